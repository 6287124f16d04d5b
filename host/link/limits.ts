/** What the link spends on its peers. The limits of the wire format are in model/limits.ts. */
export const LINK_LIMITS = {
  /** The records that fit one datagram under the longest headers. A refusal for size offers this figure. */
  postBytes: 1200,
  minIdContextBytes: 8,
  maxIdContextBytes: 32,
  /** Requests that wait for the store. */
  inFlight: 2048,
  /** Datagrams that wait for the processor, and for how long. The wait stays well below a device's first timeout. */
  queued: 8192,
  queuedMs: 500,
  requestsPerDevicePerSecond: 5000,
  /** Devices whose derived keys and last replies are in memory. One that drops out costs a key derivation. */
  sessions: 100_000,
  contextsPerSession: 8,
  repliesPerSession: 2,
  /** EXCHANGE_LIFETIME in RFC 7252. */
  replyLifetimeMs: 247_000,
  /** How often requests that do not decrypt may send the gateway back to the store for a device's contexts. */
  refreshEveryMs: 1000,
} as const;
