// What the senders of one destination share while a gateway serves it.
import type { Timeline } from '../model/services.js';
import type { Claims } from './claims.js';
import type { Log, Sink } from './destination.js';
import type { RetrySchedule } from './retry-schedule.js';
import type { Selection } from './selection.js';

export interface Route {
  name: string;
  timeline: Timeline;
  sink: Sink;
  selection: Selection;
  claims: Claims;
  schedule: RetrySchedule;
  /** How much it has accepted, and until when, by `performance.now`, it has asked to be left alone. */
  pulse: { accepted: number; quietUntil: number };
  log: Log;
  /** Start nothing more. */
  stop: AbortSignal;
  /** Give up what is in flight, too. */
  abort: AbortSignal;
}
