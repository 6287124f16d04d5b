// What a consumer holds, read from what it has accepted and from nothing else.
import { named, type Segments } from '../../../support/consumers.js';
import { isAlert } from '../../../support/ward.js';
import { FhirPeer, type MllpPeer } from './network.js';

export interface Chart {
  /** Each as `DEVICE CODE TIME PATIENT`. */
  readings: string[];
  /** In the order in which they stand. */
  events: { episode: string; patient: string; isEnd: boolean }[];
}

export const NOBODY = 'nobody';
export const isAlertMessage = (message: Segments) => message[0]![8]!.includes('R40');
export const patientIn = (message: Segments) => {
  const id = named(message, 'PID')[0]?.[3]!.split('^')[0];
  return id ? `Patient/${id}` : NOBODY;
};
/** Each PCD-04 as its patient, phase and status. */
export const alertsIn = (messages: Segments[]) =>
  messages.filter(isAlertMessage).map((message) => {
    const phase = named(message, 'OBX')[2]!;
    return `${patientIn(message).replace('Patient/', '')} ${phase[5]} ${phase[11]}`;
  });

const timeOf = (dtm: string) =>
  Date.parse(dtm.replace(/^(....)(..)(..)(..)(..)([\d.]+)([+-]..)(..)$/, '$1-$2-$3T$4:$5:$6$7:$8'));

function mllpChart({ accepted }: MllpPeer): Chart {
  const [readings, events] = [new Set<string>(), new Map<string, Chart['events'][number]>()];
  for (const message of accepted) {
    const [patient, rows] = [patientIn(message), named(message, 'OBX')];
    if (isAlertMessage(message)) {
      const obr = named(message, 'OBR')[0]!;
      const id = obr[3]!.split('^')[0]!;
      events.delete(`${id} ${patient}`);
      const event = { episode: obr[29]?.split(/[&^]/)[1] ?? id, patient, isEnd: rows[3]![5] === 'inactive' };
      if (rows[0]![11] !== 'W') events.set(`${id} ${patient}`, event);
      continue;
    }
    for (const row of rows.filter((each) => each[14]))
      readings[row[11] === 'W' ? 'delete' : 'add'](
        `${rows[0]![18]!.split('^')[0]} ${row[3]!.split('^')[0]} ${timeOf(row[14]!)} ${patient}`,
      );
  }
  return { readings: [...readings], events: [...events.values()] };
}

function fhirChart({ held, resources }: FhirPeer): Chart {
  const standing = held().filter(({ status, valueDateTime: ofClock }) => status !== 'entered-in-error' && !ofClock);
  const patientOf = ({ subject }: any): string =>
    subject.reference?.startsWith('Patient/') ? subject.reference : NOBODY;
  const deviceOf = ({ device }: any) =>
    (device.identifier ?? [resources.get(device.reference).identifier].flat()[0]).value.split('.')[0];
  const readings = standing
    .filter((each) => !isAlert(each))
    .map(
      (each) =>
        `${deviceOf(each)} ${each.code.coding[0].code} ${Date.parse(each.effectiveDateTime)} ${patientOf(each)}`,
    );
  const events = standing.filter(isAlert).map((each) => ({
    episode: each.identifier[1].value,
    patient: patientOf(each),
    isEnd: JSON.stringify(each.component).includes('"inactive"'),
  }));
  // A FHIR server keeps no order of arrival.
  return { readings, events: events.sort((a, b) => Number(a.isEnd) - Number(b.isEnd)) };
}

export const chartOf = (peer: FhirPeer | MllpPeer): Chart =>
  peer instanceof FhirPeer ? fhirChart(peer) : mllpChart(peer);

export function openEpisodesOf(peer: FhirPeer | MllpPeer): string[] {
  const lastWords = new Map(chartOf(peer).events.map((event) => [event.episode, event]));
  return [...lastWords.values()].filter(({ isEnd }) => !isEnd).map(({ episode, patient }) => `${episode} ${patient}`);
}

/** How many readings stand under each patient. */
export function countsOf(peer: FhirPeer | MllpPeer): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const patient of chartOf(peer).readings.map((reading) => reading.split(' ')[3]!))
    counts[patient] = (counts[patient] ?? 0) + 1;
  return counts;
}
