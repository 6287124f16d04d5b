// Replay protection (RFC 8613, section 7.4). Pure.
import type { Context, DeviceState } from '../store/state.js';

const WINDOW = 32;
/** Of each sort: so openings that are replayed, or never followed up, cannot push out a context that is in use. */
const CONTEXTS_KEPT = 3;

function slide(context: Context, sequenceNumber: number): boolean {
  const behind = context.high - sequenceNumber;
  if (behind >= WINDOW || (behind >= 0 && (context.seen >>> behind) & 1)) return false;
  if (behind >= 0) context.seen |= 1 << behind;
  else context.seen = (-behind < WINDOW ? context.seen << -behind : 0) | 1;
  context.high = Math.max(context.high, sequenceNumber);
  return true;
}

/** A request has gone missing, or the device has had to open again. */
export function noteBreak(context: Context, now: number): void {
  context.unbrokenSince = now;
  context.inTurn = 0;
}

/** Enters a request in its context's window, and counts its response. Undefined for a replay. */
export function admit(
  state: DeviceState,
  key: number,
  id: string,
  sequenceNumber: number,
  now: number,
): Context | undefined {
  const response = state.response + 1;
  const known = state.contexts.find((context) => context.id === id && context.key === key);
  const context = known ?? { key, id, born: response, high: -1, seen: 0 };
  const follows = sequenceNumber === context.high + 1;
  if (!slide(context, sequenceNumber)) return undefined;
  state.response = response;
  if (!follows && sequenceNumber === context.high) noteBreak(context, now);
  if (context !== state.contexts[0]) state.contexts = [context, ...state.contexts.filter((other) => other !== context)];
  return context;
}

export function forgetOldContexts(state: DeviceState): void {
  if (state.contexts.length <= CONTEXTS_KEPT) return;
  const counts = [0, 0];
  state.contexts = state.contexts.filter(({ proven }) => ++counts[proven ?? 0]! <= CONTEXTS_KEPT);
}
