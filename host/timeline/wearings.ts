// Who wore a device when, from the assignments made so far. Pure.
import type { When } from '../model/timeline.js';
import type { Assignment } from '../store/state.js';

/** Half-open. `made` is the position of the assignment that began it, and a half more for the rest of one cut in two. */
export interface WearingSpan {
  patient: string;
  erased?: true;
  from: number;
  to: number;
  made: number;
}

function addJoined(wearings: WearingSpan[], next: WearingSpan): void {
  const last = wearings.at(-1);
  if (last?.patient === next.patient && last.to >= next.from) last.to = next.to;
  else wearings.push(next);
}

/** What an assignment leaves of the wearings from its end onwards. One that it cuts in two is two wearings. */
function remainders(wearings: WearingSpan[], from: number, until: number, made: number): WearingSpan[] {
  if (until === Infinity) return [];
  return wearings
    .filter(({ to }) => to > until)
    .map((each) => ({ ...each, from: Math.max(each.from, until), made: each.from < from ? made + 0.5 : each.made }));
}

/** Oldest first. Neighbouring wearings of one patient are joined. */
export function wearingsOf(assignments: Assignment[]): WearingSpan[] {
  const wearings: WearingSpan[] = [];
  for (const [made, assignment] of assignments.entries()) {
    const { from = -Infinity, until = Infinity, patient, erased, renames, secondBoard } = assignment;
    if (secondBoard) continue;
    if (renames !== undefined) {
      for (const each of wearings.splice(0))
        addJoined(wearings, each.patient === renames ? { ...each, patient: patient!, erased } : each);
      continue;
    }
    const after = remainders(wearings, from, until, made);
    let same: WearingSpan | undefined;
    while (wearings.length > 0 && wearings.at(-1)!.from >= from) same = wearings.pop();
    const last = wearings.at(-1);
    if (last) last.to = Math.min(last.to, from);
    // Saying the same again keeps the wearing's identity.
    const kept = same?.patient === patient && same?.from === from ? same.made : made;
    if (patient !== undefined) addJoined(wearings, { patient, erased, from, to: until, made: kept });
    for (const each of after) addJoined(wearings, each);
  }
  return wearings;
}

/** The latest of a patient's visits that the wearing meets. One with no end lasts until the next. */
export function visitOf<Visit extends { from: number; to?: number }>(
  visits: Visit[],
  wearing: Pick<WearingSpan, 'from' | 'to'>,
): Visit | undefined {
  return visits.findLast(
    ({ from, to }, at) => from < wearing.to && (to ?? visits[at + 1]?.from ?? Infinity) > wearing.from,
  );
}

/** The wearing that holds all of `earliest` to `latest`. What spans two belongs to neither. */
export function wearingOver(wearings: WearingSpan[], earliest: number, latest: number): WearingSpan | undefined {
  for (let at = wearings.length - 1; at >= 0; at--) {
    const wearing = wearings[at]!;
    if (wearing.from <= earliest) return latest < wearing.to ? wearing : undefined;
  }
  return undefined;
}

/** Who wore it from `when` until `lengthMs` after `until`. Where the two clocks differ, both must give that patient. */
export function wearerOver(wearings: WearingSpan[], when: When, until = when, lengthMs = 0): WearingSpan | undefined {
  const wearing = wearingOver(wearings, when.earliest ?? -Infinity, until.latest + lengthMs);
  if (!wearing || !(when.gatewayTime ?? until.gatewayTime)) return wearing;
  const [first, last] = [when.gatewayTime ?? when, until.gatewayTime ?? until];
  const other = wearingOver(
    wearings,
    Math.min(first.earliest ?? -Infinity, last.latest),
    Math.max(first.latest, last.latest) + lengthMs,
  );
  return other?.patient === wearing.patient ? wearing : undefined;
}

/** Whether a time belongs to nobody although somebody may have worn the device then. */
export function isWearerInDoubt(wearings: WearingSpan[], when: When): boolean {
  if (wearerOver(wearings, when)) return false;
  return [when, when.gatewayTime ?? when].some(({ earliest = -Infinity, latest }) =>
    wearings.some(({ from, to }) => from <= latest && to > earliest),
  );
}

/** The times at which a wearing begins or ends, in order. */
export function handOversOf(wearings: WearingSpan[]): number[] {
  return [...new Set(wearings.flatMap(({ from, to }) => [from, to]))].filter(Number.isFinite);
}

/** From the start of the first wearing of any of `patients` to the end of the last. */
export function hullOf(wearings: WearingSpan[], patients: unknown[]): { from?: number; to?: number } | undefined {
  const theirs = wearings.filter(({ patient }) => patients.includes(patient));
  const finite = (time: number): number | undefined => (Number.isFinite(time) ? time : undefined);
  return theirs[0] && { from: finite(theirs[0].from), to: finite(theirs.at(-1)!.to) };
}
