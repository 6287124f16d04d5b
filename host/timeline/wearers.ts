// Who wore a device when, from the assignments made so far. Pure.
import type { Assignment } from '../store/state.js';

/** Half-open. `made` is the position of the assignment that began it. */
export interface Stretch {
  patient: string;
  erased?: true;
  from: number;
  to: number;
  made: number;
}

/** Oldest first. Neighbouring stretches of one patient are joined. */
export function stretchesOf(assignments: Assignment[]): Stretch[] {
  const stretches: Stretch[] = [];
  for (const [made, { from = -Infinity, patient, erased }] of assignments.entries()) {
    let same: Stretch | undefined;
    while (stretches.length > 0 && stretches.at(-1)!.from >= from) same = stretches.pop();
    const last = stretches.at(-1);
    if (last && last.patient === patient && last.to >= from) last.to = Infinity;
    else {
      if (last) last.to = Math.min(last.to, from);
      // Saying the same again keeps the stretch's identity.
      const kept = same?.patient === patient && same?.from === from ? same.made : made;
      if (patient !== undefined) stretches.push({ patient, erased, from, to: Infinity, made: kept });
    }
  }
  return stretches;
}

/** The stretch that holds all of `earliest` to `latest`. What spans two belongs to neither. */
export function stretchOver(stretches: Stretch[], earliest: number, latest: number): Stretch | undefined {
  for (let at = stretches.length - 1; at >= 0; at--) {
    const stretch = stretches[at]!;
    if (stretch.from <= earliest) return latest < stretch.to ? stretch : undefined;
  }
  return undefined;
}

/** From the start of the first stretch of any of `patients` to the end of the last. */
export function hullOf(stretches: Stretch[], patients: unknown[]): { from?: number; to?: number } | undefined {
  const theirs = stretches.filter(({ patient }) => patients.includes(patient));
  const finite = (time: number): number | undefined => (Number.isFinite(time) ? time : undefined);
  return theirs[0] && { from: finite(theirs[0].from), to: finite(theirs.at(-1)!.to) };
}
