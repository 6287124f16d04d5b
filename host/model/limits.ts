/** What a device may describe and send. The description checker and the gateway hold to the same figures. */
export const LIMITS = {
  minMtuBytes: 128,
  datagramBytes: 1280,
  capabilitiesBytes: 8192,
  cborDepth: 16,
  cborItems: 8192,
  metrics: 64,
  columns: 64,
  settings: 24,
  alerts: 16,
  textBytes: 64,
  missingValues: 4,
  decimals: 9,
  /** Every duration in a description: the core compares 32-bit ticks. */
  durationMs: 7 * 86_400_000,
  readingsPerRecord: 4096,
  samplesPerRecord: 16_384,
} as const;

/** As on the interpreter's board and in the simulator. */
export const DEFAULT_MTU = 1024;
