// What the Point-of-Care Device guide makes of a measurement status, and what we say of a doubtful time.
import type { Code } from '../../model/capabilities.js';
import { clockRemark, remarkOn } from '../../model/remarks.js';
import type { StatusFlag } from '../../model/status.js';
import type { Entry, When } from '../../model/timeline.js';
import { concept, hl7System, ownSystem } from '../elements.js';
import type { JsonObject } from '../json.js';
import { instant } from '../times.js';

const inSystem = (name: string) => (code: string) => ({ system: hl7System(name), code });
const absent = inSystem('data-absent-reason');
const status = inSystem('measurement-status');
const offScale = inSystem('v3-ObservationInterpretation');
const integrity = inSystem('v3-ObservationValue');
const TEST_DATA = inSystem('v3-ActReason')('HTEST');

interface Meaning {
  absent?: { code: Code; text: string };
  interpretation?: Code;
  security?: Code;
}

const MEANINGS: Record<StatusFlag, Meaning> = {
  invalid: { absent: { code: absent('error'), text: 'Invalid measurement' }, security: integrity('UNRELIABLE') },
  unavailable: { absent: { code: absent('not-performed'), text: 'No measurement available' } },
  ongoing: { absent: { code: absent('temp-unknown'), text: 'Being measured' }, interpretation: status('msmt-ongoing') },
  under: { absent: { code: absent('unknown'), text: 'Below the measuring range' }, interpretation: offScale('<') },
  over: { absent: { code: absent('unknown'), text: 'Above the measuring range' }, interpretation: offScale('>') },
  questionable: { interpretation: status('questionable'), security: integrity('UNCERTREL') },
  calibrating: { interpretation: status('calibration-ongoing'), security: integrity('UNCERTREL') },
  early: { interpretation: status('early-indication') },
  test: { security: TEST_DATA },
  demo: { security: TEST_DATA },
  validated: { interpretation: status('validated-data'), security: integrity('HRELIABLE') },
  alarm: { interpretation: status('in-alarm') },
  'alarm-off': { interpretation: status('alarm-inhibited') },
};

export function absentReason(flags: readonly StatusFlag[]): JsonObject | undefined {
  const [reason] = flags.flatMap((flag) => MEANINGS[flag].absent ?? []);
  return reason && { ...concept(reason.code), text: reason.text };
}

export function interpretations(flags: readonly StatusFlag[]): Code[] {
  return flags.flatMap((flag) => MEANINGS[flag].interpretation ?? []);
}

/** The reading's own flags and its facets'. */
function flagsOf(entry: Entry): readonly StatusFlag[] {
  if (entry.kind !== 'reading') return [];
  return entry.facets ? [...entry.flags, ...entry.facets.flatMap(({ flags }) => flags)] : entry.flags;
}

export function securityLabels(entry: Entry): Code[] {
  const labels = flagsOf(entry).flatMap((flag) => MEANINGS[flag].security ?? []);
  return labels.filter(({ code }, at) => labels.findIndex((other) => other.code === code) === at);
}

export function observationStatus(entry: Entry): 'preliminary' | 'final' | 'corrected' {
  if (flagsOf(entry).some((flag) => flag === 'early' || flag === 'ongoing')) return 'preliminary';
  return entry.version > 1 ? 'corrected' : 'final';
}

export interface TimeDoubt {
  tag: Code;
  note: string;
}

const BOUNDED: TimeDoubt = {
  tag: { system: ownSystem('time'), code: 'bounded', display: 'Time known only within a period' },
  note: 'The device had no clock and restarted before it reached the gateway. The true time lies within the period given.',
};
const FUTURE: TimeDoubt = {
  tag: { system: ownSystem('time'), code: 'future', display: 'Device clock in the future' },
  note: "The device's clock was ahead of the gateway's when this arrived, so its time may be wrong.",
};

const BEHIND = { system: ownSystem('time'), code: 'behind', display: 'Device clock behind' };
const CORRECTED = { system: ownSystem('time'), code: 'corrected', display: "Time put right by the gateway's clock" };

export function timeDoubts(when: When): TimeDoubt[] {
  const note = clockRemark(when, instant);
  const wrong = note ? [{ tag: when.boardTime === undefined ? BEHIND : CORRECTED, note }] : [];
  return [...(when.basis === 'bounded' ? [BOUNDED] : []), ...(when.future ? [FUTURE] : []), ...wrong];
}

/** All that is said in words beside an entry. */
export function notesOf(entry: Entry): string[] {
  return [remarkOn(entry) ?? [], timeDoubts(entry.when).map(({ note }) => note)].flat();
}
