/** docs/fhir.md states these. */
export const HTTP_LIMITS = {
  bodyBytes: 1 << 20,
  /** The query string, with any posted form. */
  queryBytes: 8192,
  /** Above the query's limit, so that a long query gets a refusal that names it. */
  headerBytes: 32_768,
  defaultCount: 100,
  maxCount: 1000,
  /** The `max` of a `$lastn` that names no patient or device. */
  fleetLastn: 10,
  receiveMs: 30_000,
} as const;
