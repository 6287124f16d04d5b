// Observation, and the two reports that point at Observations.
import type { AlertEvent } from '../../model/timeline.js';
import { fromEntries, type EntryType, type SnapshotType } from '../base.js';
import { coding, meta } from '../elements.js';
import type { JsonObject } from '../json.js';
import { observation, observationMeta, watchedUnit, type Observed } from '../r4/observation.js';
import { OBSERVATION_PARAMETERS } from '../r4/parameters.js';
import { optional, PATIENT, SOURCE_DEVICE, SUBJECT, type Parameter } from '../search/parameter.js';
import { rangeOfWhen } from '../times.js';
import { amount, settingLink, subjectLink, timeOf, timeTags } from './elements.js';

function pathOf(entry: Observed): string | undefined {
  if (entry.kind === 'gap') return undefined;
  return (entry.kind === 'alert' ? entry.alert.component : entry.metric.path) || undefined;
}

const causeLink = (entry: Observed): string | undefined =>
  entry.kind === 'alert' && entry.cause ? `Observation/${entry.cause.readingId}` : undefined;

const tokens = (code: string | undefined) => optional(code).map((text) => ({ code: text }));

const { focus, ...R4_PARAMETERS } = OBSERVATION_PARAMETERS;

export const OBSERVATION: EntryType<Observed> = {
  type: 'Observation',
  ...fromEntries('reading', 'waveform', 'alert', 'gap'),
  parameters: {
    ...R4_PARAMETERS,
    device: SOURCE_DEVICE,
    path: { type: 'token', of: (entry) => tokens(pathOf(entry)) },
  },
  lastn: true,
  templated: true,
  render: (entry) => ({
    ...observation(entry),
    meta: observationMeta(entry),
    subject: subjectLink(entry),
    focus: undefined,
    derivedFrom: optional(causeLink(entry)),
    device: `Device/${entry.source.id}`,
    // `component` is taken: an Observation has its facets there.
    path: pathOf(entry),
  }),
};

const OF_EVERY_REPORT = {
  device: SOURCE_DEVICE,
  patient: PATIENT,
  subject: SUBJECT,
  date: { type: 'date', index: 'time', of: ({ when }) => rangeOfWhen(when) },
} satisfies Record<string, Parameter<Pick<AlertEvent, 'source' | 'when' | 'patient'>>>;

export const OBSERVATION_REPORT: SnapshotType = {
  type: 'DeviceObservationReport',
  from: 'snapshots',
  kinds: ['reading', 'waveform'],
  parameters: {
    ...OF_EVERY_REPORT,
    component: { type: 'token', of: ({ entries }) => entries.map(({ metric }) => ({ code: metric.path })) },
    observation: {
      type: 'reference',
      targets: ['Observation'],
      index: 'entry',
      of: ({ entries }) => entries.map(({ id }) => `Observation/${id}`),
    },
  },
  render: (snapshot) => ({
    resourceType: 'DeviceObservationReport',
    id: snapshot.id,
    meta: meta(snapshot, timeTags(snapshot.when)),
    device: `Device/${snapshot.source.id}`,
    ...timeOf(snapshot.when),
    subject: subjectLink(snapshot),
    observation: snapshot.entries.map(({ id, metric }) => ({
      component: metric.path,
      observation: `Observation/${id}`,
    })),
  }),
};

function triggerLink({ source, alert: { limit } }: AlertEvent): string | undefined {
  return settingLink(source, limit && 'setting' in limit.threshold ? limit.threshold.setting : undefined);
}

const disableLink = ({ source, alert }: AlertEvent): string | undefined => settingLink(source, alert.disableWith);

function alertOf(event: AlertEvent): JsonObject {
  const { id, alert, episode, phase, state, priority, inactivation, threshold, cause } = event;
  const unit = watchedUnit(event);
  return {
    component: pathOf(event),
    observation: `Observation/${id}`,
    wasTriggeredBy: triggerLink(event),
    canDisableWith: disableLink(event),
    ...{ phase, priority, kind: alert.kind, episode, state, inactivation, key: alert.key },
    code: coding(alert.code),
    threshold: threshold && unit && amount(threshold, unit),
    value: cause && unit && amount(cause.value, unit),
    reading: causeLink(event),
    reason: event.reason,
  };
}

const byText = (of: (event: AlertEvent) => string | undefined): Parameter<AlertEvent> => ({
  type: 'token',
  of: (event) => tokens(of(event)),
});
const bySetting = (of: (event: AlertEvent) => string | undefined): Parameter<AlertEvent> => ({
  type: 'reference',
  targets: ['DeviceSetting'],
  index: 'device',
  of: (event) => optional(of(event)),
});

export const ALERT_REPORT: EntryType<AlertEvent> = {
  type: 'DeviceAlertReport',
  ...fromEntries('alert'),
  parameters: {
    ...OF_EVERY_REPORT,
    code: { type: 'token', of: ({ alert }) => [alert.code] },
    component: byText(pathOf),
    key: byText(({ alert }) => alert.key),
    kind: byText(({ alert }) => alert.kind),
    episode: byText(({ episode }) => episode),
    phase: byText(({ phase }) => phase),
    state: byText(({ state }) => state),
    priority: byText(({ priority }) => priority),
    observation: { type: 'reference', targets: ['Observation'], index: 'entry', of: ({ id }) => [`Observation/${id}`] },
    reading: { type: 'reference', targets: ['Observation'], of: (event) => optional(causeLink(event)) },
    'was-triggered-by': bySetting(triggerLink),
    'can-disable-with': bySetting(disableLink),
  },
  render: (event) => ({
    resourceType: 'DeviceAlertReport',
    id: event.id,
    meta: meta(event, timeTags(event.when)),
    device: `Device/${event.source.id}`,
    ...timeOf(event.when),
    subject: subjectLink(event),
    alert: [alertOf(event)],
  }),
};
