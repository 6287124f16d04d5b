// Follows a sensor's own clock from the stamps of its calls (docs/waveforms.md, "Time").
// A skew is the true period less the described one, and a lag is a stamp less its described time. Both count 2^-20 periods.

const PERIOD_BITS = 20;
const MAX_SKEW: i32 = 1 << 16;
/** The samples over which the rate is learned. */
const MEMORY_SAMPLES = 4096;

/** What the description says of a clock. Words are paired by hand, as tables are only aligned to four bytes. */
@unmanaged
export class Pace {
  /** The period in ms, and the samples in one ms, each in units of 2^-32. */
  periodLow: u32;
  periodHigh: u32;
  rateLow: u32;
  rateHigh: u32;
  /** More than the longest record lasts. */
  longestMs: u32;
  /** How far a stamp may be from where the one before puts it. */
  jitter: i32;
  /** How far a record may put a stamped sample from its stamp. */
  error: i32;
}

@unmanaged
export class SampleClock {
  /** The time of the open record's first sample, or of the next record's: the board's counter, and 2^-32 ms. */
  startMs: u32;
  startParts: u32;
  /** The skews that keep every stamp of this record within the error. */
  leastSkew: i32;
  mostSkew: i32;
  /** The furthest sample that was stamped, counted from the start. */
  stamped: i32;
  lag: i32;
  /** What recent calls have added to the lag, over how many samples. They outlast a gap. */
  learnedLag: i32;
  learnedSamples: i32;
  isRunning: bool;
}

function paired(high: u32, low: u32): u64 {
  return (u64(high) << 32) | low;
}

function clamp(value: i32, least: i32, most: i32): i32 {
  return max(least, min(value, most));
}

/** 0 while jitter alone explains all that was learned. */
function learnedSkew(clock: SampleClock, pace: Pace): i32 {
  if (abs(clock.learnedLag) <= pace.jitter || !clock.learnedSamples) return 0;
  return clamp(clock.learnedLag / clock.learnedSamples, -MAX_SKEW, MAX_SKEW);
}

function halveLearning(clock: SampleClock): void {
  clock.learnedLag >>= 1;
  clock.learnedSamples >>= 1;
}

function allowAnySkew(clock: SampleClock): void {
  clock.leastSkew = -MAX_SKEW;
  clock.mostSkew = MAX_SKEW;
}

/** Begins a new run. It trusts the learned rate less, or a sensor whose rate had changed could never be followed. */
export function restartClock(clock: SampleClock, at: u32): void {
  clock.isRunning = true;
  clock.startMs = at;
  clock.startParts = clock.stamped = clock.lag = 0;
  allowAnySkew(clock);
  halveLearning(clock);
}

/** Takes `at` as the stamp of the sample `index` from the start. False, with nothing changed, if it cannot be. */
export function followStamp(clock: SampleClock, pace: Pace, at: u32, index: i32): bool {
  if (!clock.isRunning || at - clock.startMs + pace.longestMs > 2 * pace.longestMs) return false;
  const elapsed = i64(paired(at - clock.startMs, 0) - clock.startParts) >> 24;
  const wideLag = ((elapsed * i64(paired(pace.rateHigh, pace.rateLow))) >> 20) - (i64(index) << PERIOD_BITS);
  // No lag in a record passes 5 × 2^28, so these sums stay within 32 bits.
  if (u64(wideLag + 0x5000_0000) > 0xa000_0000) return false;
  const lag = i32(wideLag);
  if (lag < index * clock.leastSkew - pace.error || lag > index * clock.mostSkew + pace.error) return false;

  // A loss shows as a step from the last stamp, which a slope through the whole record could hide.
  const samples = index - clock.stamped;
  const surprise = u32(abs(lag - clock.lag - (samples ? samples * learnedSkew(clock, pace) : 0)));
  if (surprise > u32(pace.jitter)) {
    const doubt = min((2 * pace.jitter) / (clock.learnedSamples + 1), 2 * MAX_SKEW);
    if (surprise > u32(pace.jitter + abs(samples) * doubt)) return false;
  }

  if (lag - pace.error > index * clock.leastSkew) clock.leastSkew = (lag - pace.error) / index;
  if (lag + pace.error < index * clock.mostSkew) clock.mostSkew = (lag + pace.error) / index;
  if (samples > 0) {
    clock.learnedLag += lag - clock.lag;
    if ((clock.learnedSamples += samples) > MEMORY_SAMPLES) halveLearning(clock);
    clock.stamped = index;
    clock.lag = lag;
  }
  return true;
}

/** The board's counter at the start, to the nearest tick. */
export function startOf(clock: SampleClock): u32 {
  return clock.startMs + (clock.startParts >> 31);
}

/** For a record of `samples`: the described rate if it serves, or the learned one, or one that ends on the stamps. */
export function chooseSkew(clock: SampleClock, pace: Pace, samples: i32): i32 {
  let skew = learnedSkew(clock, pace);
  const miss = clock.lag - clock.stamped * skew;
  if (abs(miss) > pace.error >> 1) skew += miss / samples;
  return clamp(skew, clock.leastSkew, clock.mostSkew);
}

/** Moves the start past a record. Returns the milliseconds from its first sample to its last. */
export function passRecord(clock: SampleClock, pace: Pace, samples: i32, skew: i32): u32 {
  const described = paired(pace.periodHigh, pace.periodLow);
  const period = described + u64(i64(described >> 8) * skew >> (PERIOD_BITS - 8));
  const length = period * u64(samples - 1);
  const start = paired(clock.startMs, clock.startParts) + length + period;
  clock.startMs = u32(start >> 32);
  clock.startParts = u32(start);
  clock.stamped -= samples;
  clock.lag -= samples * skew;
  allowAnySkew(clock);
  return u32(length >> 32);
}
