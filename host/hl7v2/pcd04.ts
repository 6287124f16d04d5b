// PCD-04, Report Alert: one change of one alert as ORU^R40.
import { watchedColumn, type AlertKind, type Code, type Priority } from '../model/capabilities.js';
import type { OutgoingEntry } from '../model/delivery.js';
import { ALERT_ATTRIBUTES, codeText, mdc } from '../model/mdc.js';
import { remarkOn } from '../model/remarks.js';
import type { AlertEvent, AlertPhase } from '../model/timeline.js';
import { segment, timestamp } from './encoding.js';
import { message, patientSegments, senderOf, shortId, TRANSACTIONS, type Envelope, type Place } from './header.js';
import {
  coded,
  exactTime,
  isMetric,
  lineage,
  numbered,
  resultStatus,
  timeNotes,
  unitOf,
  type Node,
  type Row,
} from './rows.js';

const ALARM = coded(mdc('MDC_EVT_ALARM'));
const PRIORITIES: Record<Priority, string> = { none: 'PN', low: 'PL', medium: 'PM', high: 'PH' };
const KINDS: Record<AlertKind, string> = { physiological: 'SP', technical: 'ST', advisory: 'SA' };

function phaseOf({ phase, inactivation }: AlertEvent): AlertPhase | 'acknowledged' {
  if (phase === 'latch') return 'update';
  return phase === 'inactivate' && inactivation === 'acknowledged' ? 'acknowledged' : phase;
}

function eventFacet({ alert, when }: AlertEvent): Row {
  const time = exactTime(when);
  if (alert.kind !== 'physiological') return { 2: 'CWE', 3: ALARM, 5: coded(alert.code), 14: time };
  return { 2: 'ST', 3: coded(alert.code), 5: codeText(alert.code), 14: time };
}

/** The watched value and its limit, or else the part of the device that the alert is about. */
function sourceFacet({ entry, withdrawn }: OutgoingEntry<AlertEvent>, component: Node): Row {
  const {
    alert: { limit },
    source,
    cause,
    threshold,
    when,
  } = entry;
  const watched = watchedColumn(source.capabilities, limit);
  if (!limit || watched?.spec.type !== 'Quantity') {
    return { 2: 'CWE', 3: coded(ALERT_ATTRIBUTES.source), 5: coded(component.code) };
  }
  if (withdrawn) return { 2: 'NM', 3: coded(watched.code) };
  const range = threshold && `${limit.direction === 'below' ? '>' : '<'}${threshold}`;
  const value = cause ? { 5: cause.value, 14: exactTime(when) } : { 11: 'X' };
  return { 2: 'NM', 3: coded(watched.code), 6: unitOf(watched.code, watched.spec.unit), 7: range, ...value };
}

export function renderPcd04(outgoing: OutgoingEntry<AlertEvent>, place: Place | undefined, envelope: Envelope): string {
  const { entry } = outgoing;
  const sender = senderOf(envelope);
  const onset = [shortId(entry.episode), ...sender];
  const isOnset = entry.phase === 'start';
  const id = isOnset ? onset : [shortId(entry.id), ...sender];
  const obr = segment('OBR', {
    1: 1,
    2: id,
    3: id,
    4: ALARM,
    7: timestamp(envelope.now, envelope.zone),
    29: isOnset ? '' : ['', onset],
  });

  const nodes = lineage(entry.source.capabilities, entry.alert.component);
  const component = (nodes.filter(isMetric)[entry.alert.limit?.facet ?? 0] ?? nodes.at(-1)) as Node;
  const attribute = (code: Code, value: string): Row => ({ 2: 'ST', 3: coded(code), 5: value });
  const facets = [
    { ...eventFacet(entry), 18: [entry.source.id, ...sender] },
    sourceFacet(outgoing, component),
    attribute(ALERT_ATTRIBUTES.phase, phaseOf(entry)),
    attribute(ALERT_ATTRIBUTES.state, entry.state),
    attribute(ALERT_ATTRIBUTES.inactivation, entry.inactivation),
    attribute(ALERT_ATTRIBUTES.priority, PRIORITIES[entry.priority]),
    attribute(ALERT_ATTRIBUTES.kind, KINDS[entry.alert.kind]),
  ].map((facet, at) => ({ 4: `${component.position}.${at + 1}`, 11: resultStatus(outgoing, 'F'), ...facet }));

  const patient = patientSegments(entry.patient, place, envelope, outgoing.visit);
  return message(TRANSACTIONS.pcd04, envelope, [
    ...patient,
    obr,
    ...timeNotes(entry.when, envelope.zone, remarkOn(entry)),
    ...numbered(facets, 1, envelope.zone),
  ]);
}
