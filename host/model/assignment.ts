// What an assignment will do, in figures and in words, for the command and the page alike.
import type { AlarmStatus } from './capabilities.js';
import type { Decimal } from './decimal.js';
import type { PatientRef, Wearing } from './timeline.js';

export interface Assignment {
  /** Null for nobody. */
  patient: PatientRef | null;
  /** Absent for the present. */
  from?: number;
  keepSettings?: boolean;
}

export interface AssignmentPreview {
  patient: PatientRef | null;
  from: number;
  isFuture: boolean;
  /** False where that patient already wears the device from then on. */
  changesWearer: boolean;
  moves: { from: PatientRef | null; to: PatientRef | null; readings: number; waveforms: number }[];
  resets: { limits: number; alarms: number };
  droppedRequests: number;
  endedAlerts: number;
  /** Other patients' wearings that begin at or after `from`, and go. */
  replaces: Wearing[];
  /** Names the wearings that this was worked out from. */
  basis: string;
}

/** What puts a device back as it was before an assignment. */
export interface AssignmentUndo {
  /** Names the wearings as the assignment left them. */
  basis: string;
  steps: { patient: PatientRef | null; from: number }[];
  limits: { key: string; value: Decimal; unit: string }[];
  alarms: { key: string; status: AlarmStatus }[];
  /** The last wearer's, as the hospital's messages gave it. */
  place?: string[];
}

export interface Wording {
  count(count: number, noun: string): string;
  patient(patient: PatientRef): string;
}

/** Such as `moves 1,240 readings from A to B, and resets 2 limits`. */
export function effectsOf(preview: AssignmentPreview, { count, patient }: Wording): string {
  const { moves, resets, droppedRequests, endedAlerts } = preview;
  const name = (who: PatientRef | null): string => (who === null ? 'nobody' : patient(who));
  const some = (...counts: [number, string][]): string =>
    counts.flatMap(([number, noun]) => (number > 0 ? count(number, noun) : [])).join(' and ');
  const moved = moves.map(
    ({ from, to, readings, waveforms }) =>
      `moves ${some([readings, 'reading'], [waveforms, 'waveform block'])} from ${name(from)} to ${name(to)}`,
  );
  const others = Object.entries({
    resets: some([resets.limits, 'limit'], [resets.alarms, 'alarm setting']),
    drops: some([droppedRequests, 'pending change']),
    ends: endedAlerts > 0 && `${count(endedAlerts, 'alert')} for the last wearer`,
  }).flatMap(([verb, what]) => (what ? `${verb} ${what}` : []));
  const all = [...(moved.length > 0 ? moved : ['moves no readings']), ...others];
  return all.length > 1 ? `${all.slice(0, -1).join(', ')}, and ${all.at(-1)}` : all[0]!;
}
