// What is said in words beside an entry, in every format.
import type { AlertReason, Entry, When } from './timeline.js';

const REASONS: Record<AlertReason, { start: string; end: string }> = {
  'hand-over': {
    start: 'The alert was already on when this wearing began.',
    end: 'Ended at the hand-over: the device changed hands while the alert was on.',
  },
  'board-replaced': { start: '', end: "Ended because another board, or an erased one, took this device's place." },
  revoked: { start: '', end: 'Ended because the device was revoked.' },
  'firmware-changed': { start: '', end: "Ended because the device's new firmware lacks this alert." },
  'records-lost': {
    start: 'The alert began at or before this time. Its own start was lost.',
    end: 'The alert ended at or before this time. Its own end was lost.',
  },
  'time-in-doubt': {
    start: 'The alert began at or before this time. The time of its own start is in doubt.',
    end: 'The device ended the alert at a time that is in doubt.',
  },
  resumed: { start: 'The alert was on when the device was heard from again.', end: '' },
};

/** Why the gateway began or ended an episode, or reports a gap, where the device did not. */
export function remarkOn(entry: Entry): string | undefined {
  if (entry.kind === 'gap' && entry.records !== undefined) {
    return `At least ${entry.records} of the device's records never arrived, or were lost in a restore. What they held is unknown.`;
  }
  if (entry.kind !== 'alert' || !entry.reason) return undefined;
  return REASONS[entry.reason][entry.state === 'inactive' ? 'end' : 'start'] || undefined;
}

/** For a board whose clock was behind the gateway's, or was put right. `format` writes a time. */
export function clockRemark(
  { boardTime, gatewayTime, future }: When,
  format: (time: number) => string,
): string | undefined {
  if (boardTime !== undefined)
    return `The device's clock was wrong, and said ${format(boardTime)}. The time is the gateway's.`;
  return gatewayTime && !future ? "The device's clock was behind the gateway's, so its time may be wrong." : undefined;
}
