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
  /** When it last accepted anything, and until when it has asked to be left alone. Both by `performance.now`. */
  pulse: { acceptedAt: number; quietUntil: number };
  log: Log;
  /** Start nothing more. */
  stop: AbortSignal;
  /** Give up what is in flight, too. */
  abort: AbortSignal;
}
