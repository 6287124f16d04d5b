// Readings, waveforms, alerts and gaps as R4 Observations.
import { watchedColumn, type Code, type Facet, type Metric, type WaveformSpec } from '../../model/capabilities.js';
import { formatDecimal, type Decimal } from '../../model/decimal.js';
import {
  ALERT_ATTRIBUTES,
  categoryOf,
  isVitalSign,
  loincCodings,
  mdc,
  mdcTerm,
  metricLoinc,
  nameOf,
} from '../../model/mdc.js';
import { boundOf, countedMs } from '../../model/measured.js';
import type { AlertEvent, Entry, Gap, Measured, Reading, Value, Waveform } from '../../model/timeline.js';
import { effectiveOf } from '../effective.js';
import {
  coding,
  concept,
  hl7System,
  ID_SYSTEM,
  meta,
  namedConcept,
  ownSystem,
  patientReference,
  quantity,
} from '../elements.js';
import { componentId, metricId } from '../ids.js';
import { exact, type JsonObject } from '../json.js';
import { limitInterpretation, referenceRange } from './limits.js';
import { observationProfiles } from './pocd.js';
import { absentReason, interpretations, notesOf, observationStatus, securityLabels, timeDoubts } from './statuses.js';

export type Observed = Reading | Waveform | AlertEvent | Gap;

export const VITAL_SIGNS_PROFILE = 'http://hl7.org/fhir/StructureDefinition/vitalsigns';
export const CATEGORIES = {
  vitalSign: { system: hl7System('observation-category'), code: 'vital-signs', display: 'Vital Signs' },
  laboratory: { system: hl7System('observation-category'), code: 'laboratory', display: 'Laboratory' },
  activity: { system: hl7System('observation-category'), code: 'activity', display: 'Activity' },
  alert: { system: ownSystem('category'), code: 'alert', display: 'Alert' },
  gap: { system: ownSystem('category'), code: 'gap', display: 'Gap in the data' },
};
const ANY_ALARM = mdc('MDC_EVT_ALARM');

const own = (code: string, display: string): Code => ({ system: ownSystem('observation'), code, display });
const READINGS_LOST = own('readings-lost', 'Readings lost because the device was full');

/** With nobody assigned, a reading is not anybody's vital sign. */
function isOfVitalSignsCategory(entry: Entry): boolean {
  return entry.kind === 'reading' && entry.patient !== undefined && isVitalSign(entry.metric);
}

/** Whether it meets the vital-signs profile, whose rule vs-1 fails every period as validators evaluate it. */
export function isPatientsVitalSign(entry: Entry): boolean {
  return isOfVitalSignsCategory(entry) && entry.when.basis !== 'bounded' && !countedMs(entry);
}

/** Alerts and gaps never carry a metric's code, so a search by that code finds readings alone. */
export function codesOf(entry: Observed): [Code, ...Code[]] {
  if (entry.kind === 'gap')
    return [entry.records === undefined ? READINGS_LOST : { ...READINGS_LOST, display: 'Readings lost' }];
  if (entry.kind === 'alert') {
    const { code } = entry.alert;
    return code.system === ANY_ALARM.system && code.code === ANY_ALARM.code ? [code] : [code, ANY_ALARM];
  }
  const { metric } = entry;
  // A vital sign's LOINC code is itself a claim to the vital-signs profile.
  const withheld = mdcTerm(metric.code)?.vitalSign && !isPatientsVitalSign(entry);
  return withheld ? [metric.code] : [metric.code, ...metricLoinc(metric)];
}

/** A search by LOINC must not lose the vital signs whose time is only bounded. */
export function searchedCodesOf(entry: Observed): Code[] {
  const isVital = entry.kind === 'reading' && isOfVitalSignsCategory(entry);
  return isVital ? [entry.metric.code, ...metricLoinc(entry.metric)] : codesOf(entry);
}

function facetCodes({ code, spec }: Facet): [Code, ...Code[]] {
  return [code, ...loincCodings(code, spec.type === 'Quantity' ? spec.unit : undefined)];
}

/** The category of a metric's Observations, once they have a patient. */
export function metricCategory(metric: Metric): Code | undefined {
  const name = isVitalSign(metric) ? 'vitalSign' : categoryOf(metric.code);
  return name && CATEGORIES[name];
}

export function categoriesOf(entry: Observed): Code[] {
  if (entry.kind === 'alert' || entry.kind === 'gap') return [CATEGORIES[entry.kind]];
  const category = metricCategory(entry.metric);
  return !category || (category === CATEGORIES.vitalSign && entry.patient === undefined) ? [] : [category];
}

export function identifiersOf(entry: Observed): { system: string; value: string }[] {
  const id = { system: ID_SYSTEM, value: entry.id };
  return entry.kind === 'alert' ? [id, { system: ownSystem('alert-episode'), value: entry.episode }] : [id];
}

/** The DeviceMetric of a measurement, and otherwise the Device. */
export function deviceOf(entry: Observed): string {
  const { id } = entry.source;
  return 'metric' in entry ? `DeviceMetric/${metricId(id, entry.metric)}` : `Device/${id}`;
}

/** The metric or component that an alert is about. */
export function focusOf({ source, alert }: AlertEvent): string {
  const metric = source.capabilities.metrics.find(({ path }) => path === alert.component);
  return metric ? `DeviceMetric/${metricId(source.id, metric)}` : `Device/${componentId(source.id, alert.component)}`;
}

function valueOf(value: Value): JsonObject {
  if (value.type === 'Quantity') return { valueQuantity: quantity(value.value, value.unit) };
  if (value.type === 'Coding') return { valueCodeableConcept: concept(value.code) };
  if (value.text.trim() !== '') return { valueString: value.text };
  // FHIR has no blank string.
  return {
    dataAbsentReason: { ...concept({ system: hl7System('data-absent-reason'), code: 'unknown' }), text: 'Blank text' },
  };
}

function withoutValue(measured: Measured, spec: Metric['spec']): JsonObject {
  const bound = boundOf(measured, spec);
  if (!bound) return { dataAbsentReason: absentReason(measured.flags) };
  return { valueQuantity: { ...quantity(bound.value, bound.unit), comparator: bound.comparator } };
}

/** A value, its bound or the reason for its absence; what the sensor said of it; and the limit that it is past. */
function resultOf(measured: Measured, spec: Metric['spec']): JsonObject {
  const { value, flags, pastLimit } = measured;
  const said = interpretations(flags);
  return {
    ...(value ? valueOf(value) : withoutValue(measured, spec)),
    interpretation: (pastLimit ? [limitInterpretation(pastLimit), ...said] : said).map((code) => concept(code)),
    referenceRange: pastLimit && [referenceRange(pastLimit)],
  };
}

/** Each facet of a compound reading with what was measured for it. */
export function facetsOf({ metric: { spec }, facets = [] }: Reading): { facet: Facet; measured: Measured }[] {
  if (spec.type !== 'compound') return [];
  return spec.facets.map((facet, at) => ({ facet, measured: facets[at] ?? { flags: ['unavailable'] } }));
}

const PERIOD_DECIMALS = 9;

/** Milliseconds between samples. The rounding moves no sample by a microsecond, as each Observation has its own start. */
export function samplePeriod({ rate }: WaveformSpec): Decimal {
  const units = Math.round((1000 * 10 ** PERIOD_DECIMALS) / Number(rate));
  return formatDecimal(BigInt(units), PERIOD_DECIMALS).replace(/\.?0+$/, '');
}

function sampledData({ metric: { spec }, samples }: Waveform): JsonObject | undefined {
  if (spec.type !== 'Array') return undefined;
  return {
    origin: quantity(spec.origin, spec.unit),
    period: exact(samplePeriod(spec)),
    factor: exact(spec.factor),
    dimensions: 1,
    data: samples.map((sample) => sample ?? 'E').join(' '),
  };
}

/** The unit of the value that a limit alert watches. */
export function watchedUnit({ source, alert: { limit } }: AlertEvent): string | undefined {
  const watched = watchedColumn(source.capabilities, limit)?.spec;
  return watched?.type === 'Quantity' ? watched.unit : undefined;
}

const ALERT_FACETS: [name: keyof typeof ALERT_ATTRIBUTES, of: (event: AlertEvent) => string][] = [
  ['phase', ({ phase }) => phase],
  ['state', ({ state }) => state],
  ['inactivation', ({ inactivation }) => inactivation],
  ['priority', ({ priority }) => priority],
  ['kind', ({ alert }) => alert.kind],
];
const THRESHOLD = own('alert-threshold', 'Threshold in force');

function alertDetails(event: AlertEvent): JsonObject {
  const { threshold, cause, alert } = event;
  const unit = watchedUnit(event);
  const facets = ALERT_FACETS.map(([name, of]) => ({
    code: concept(ALERT_ATTRIBUTES[name]),
    valueCodeableConcept: concept({ system: ownSystem(`alert-${name}`), code: of(event) }),
  }));
  const limit = threshold && unit ? [{ code: concept(THRESHOLD), valueQuantity: quantity(threshold, unit) }] : [];
  return {
    focus: [{ reference: focusOf(event) }],
    valueCodeableConcept: concept({ system: ownSystem('alert'), code: alert.key }),
    derivedFrom: cause && [{ reference: `Observation/${cause.readingId}` }],
    component: [...facets, ...limit],
  };
}

const RECORDS_LOST = own('records-lost', 'Records lost, at least');
const EVENTS_LOST = own('events-lost', 'Alerts, settings and statuses lost');

export function detailsOf(entry: Observed): JsonObject {
  switch (entry.kind) {
    case 'reading':
      return {
        ...resultOf(entry, entry.metric.spec),
        component: facetsOf(entry).map(({ facet, measured }) => ({
          code: { ...concept(...facetCodes(facet)), text: nameOf(facet) },
          ...resultOf(measured, facet.spec),
        })),
      };
    case 'waveform':
      return { valueSampledData: sampledData(entry) };
    case 'alert':
      return alertDetails(entry);
    case 'gap':
      if (entry.records !== undefined) {
        return {
          dataAbsentReason: concept({ system: hl7System('data-absent-reason'), code: 'unknown' }),
          component: [{ code: concept(RECORDS_LOST), valueQuantity: quantity(String(entry.records), '{records}') }],
        };
      }
      return {
        valueQuantity: quantity(String(entry.readings), '{readings}'),
        component: [{ code: concept(EVENTS_LOST), valueQuantity: quantity(String(entry.events), '{events}') }],
      };
  }
}

export function componentCodesOf(entry: Observed): Code[] {
  if (entry.kind === 'reading') return facetsOf(entry).flatMap(({ facet }) => facetCodes(facet));
  if (entry.kind === 'alert')
    return [...ALERT_FACETS.map(([name]) => ALERT_ATTRIBUTES[name]), ...(entry.threshold ? [THRESHOLD] : [])];
  return entry.kind === 'gap' ? [entry.records === undefined ? EVENTS_LOST : RECORDS_LOST] : [];
}

function profilesOf(entry: Observed): string[] {
  if (!('metric' in entry)) return [];
  return [...observationProfiles(entry.metric), ...(isPatientsVitalSign(entry) ? [VITAL_SIGNS_PROFILE] : [])];
}

export function observationMeta(entry: Entry, profile?: string[]): JsonObject {
  const tag = timeDoubts(entry.when).map((doubt) => coding(doubt.tag));
  return meta(entry, { profile, security: securityLabels(entry).map(coding), tag });
}

export function observation(entry: Observed): JsonObject {
  const { id, source, patient } = entry;
  const metric = 'metric' in entry ? entry.metric : undefined;
  return {
    resourceType: 'Observation',
    id,
    meta: observationMeta(entry, profilesOf(entry)),
    identifier: identifiersOf(entry),
    status: observationStatus(entry),
    category: categoriesOf(entry).map((category) => concept(category)),
    code: metric ? { ...concept(...codesOf(entry)), text: nameOf(metric) } : namedConcept(...codesOf(entry)),
    subject: patient === undefined ? { reference: `Device/${source.id}` } : patientReference(patient),
    ...effectiveOf(entry),
    ...detailsOf(entry),
    note: notesOf(entry).map((text) => ({ text })),
    bodySite: metric?.site && namedConcept(metric.site),
    device: { reference: deviceOf(entry) },
  };
}
