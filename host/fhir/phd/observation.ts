import type { Code, Metric } from '../../model/capabilities.js';
import { formatDecimal } from '../../model/decimal.js';
import { mdc } from '../../model/mdc.js';
import { countedMs } from '../../model/measured.js';
import type { StatusFlag } from '../../model/status.js';
import { GATEWAY_ID, type Device, type Measured } from '../../model/timeline.js';
import { concept, hl7System, ID_SYSTEM, meta, namedConcept, patientIdentifier, reference } from '../elements.js';
import { objectsOf, type JsonObject } from '../json.js';
import type { Part } from '../parts.js';
import * as r4 from '../r4/observation.js';
import { interpretations, observationStatus, securityLabels } from '../r4/statuses.js';
import type { Measurement } from '../snapshots.js';
import { instant } from '../times.js';
import { eui64Of, phdProfile } from './device.js';

const CATEGORY: Code = { system: 'http://hl7.org/fhir/uv/phd/CodeSystem/PhdObservationCategories', code: 'phd' };
const MEASUREMENT_STATUS = 'http://hl7.org/fhir/uv/pocd/CodeSystem/measurement-status';
const GATEWAY_EXTENSION = 'http://hl7.org/fhir/StructureDefinition/observation-gatewayDevice';
const YEAR_2000 = Date.UTC(2000, 0, 1);

export const DEVICE_CLOCK: Code = { ...mdc(67975), display: 'MDC_ATTR_TIME_ABS' };

export const MEASUREMENT_PROFILES = {
  Quantity: phdProfile('PhdNumericObservation'),
  Coding: phdProfile('PhdCodedEnumerationObservation'),
  string: phdProfile('PhdStringObservation'),
  Array: phdProfile('PhdRtsaObservation'),
  compound: phdProfile('PhdCompoundObservation'),
  numericCompound: phdProfile('PhdCompoundNumericObservation'),
};

function profileOf({ spec }: Metric): string {
  const numeric = spec.type === 'compound' && spec.facets.every((facet) => facet.spec.type === 'Quantity');
  return MEASUREMENT_PROFILES[numeric ? 'numericCompound' : spec.type];
}

/** The guide's `device-patient-type-timestamp[-duration]`, by which a server knows a measurement that it already has. */
function duplicateGuard(entry: Measurement): string {
  const { source, patient, metric, when } = entry;
  const duration = metric.over && formatDecimal(countedMs(entry), 3);
  const identifier = patient === undefined ? undefined : patientIdentifier(patient);
  const wearer = identifier ? `${identifier.value}-${identifier.system}` : patient?.replace('Patient/', '');
  const parts = [eui64Of(source.id) ?? source.id, wearer, metric.code.code, formatDecimal(when.at - YEAR_2000, 3)];
  // Without the key, a server would take one of two such metrics for a duplicate of the other.
  const sharesCode = source.capabilities.metrics.some(
    ({ key, code }) => key !== metric.key && code.code === metric.code.code,
  );
  return [...parts, duration, sharesCode ? metric.key : undefined].filter((part) => part !== undefined).join('-');
}

export function identifiersOf(entry: r4.Observed): { system: string; value: string }[] {
  const guarded = 'metric' in entry && entry.when.basis !== 'bounded';
  const guard = guarded ? [{ system: phdProfile('PhdBaseObservation'), value: duplicateGuard(entry) }] : [];
  return [...r4.identifiersOf(entry), ...guard];
}

export function categoriesOf(entry: r4.Observed): Code[] {
  return [...r4.categoriesOf(entry), ...('metric' in entry ? [CATEGORY] : [])];
}

export function statusOf(entry: r4.Observed): string {
  return entry.kind === 'reading' && entry.flags.includes('invalid') ? 'entered-in-error' : observationStatus(entry);
}

/** The guide uses only the label for test data. */
export function labelsOf(entry: r4.Observed): Code[] {
  return securityLabels(entry).filter(({ code }) => code === 'HTEST');
}

const OFF_SCALE: Partial<Record<StatusFlag, string>> = { under: 'negative-infinity', over: 'positive-infinity' };

/** Every interpretation must be a measurement status, so a value off the scale is told by its bound or absent reason. */
function withGuidesStatuses(result: JsonObject, { flags }: Measured): JsonObject {
  const [offScale] = flags.flatMap((flag) => OFF_SCALE[flag] ?? []);
  const [reason] = objectsOf(result.dataAbsentReason);
  return {
    ...result,
    dataAbsentReason:
      offScale && reason
        ? { ...reason, ...concept({ system: hl7System('data-absent-reason'), code: offScale }) }
        : reason,
    interpretation: interpretations(flags.filter((flag) => !OFF_SCALE[flag])).map(({ code }) =>
      concept({ system: MEASUREMENT_STATUS, code }),
    ),
  };
}

function measurement(entry: Measurement, body: JsonObject): JsonObject {
  const profile = [profileOf(entry.metric), ...(r4.isPatientsVitalSign(entry) ? [r4.VITAL_SIGNS_PROFILE] : [])];
  const security = labelsOf(entry).map((label) => ({ ...label }));
  const claimed = { ...body, meta: { ...r4.observationMeta(entry, profile), security } };
  if (entry.kind === 'waveform') return claimed;
  const components = objectsOf(body.component);
  return {
    ...withGuidesStatuses(claimed, entry),
    component: r4.facetsOf(entry).map(({ measured }, at) => withGuidesStatuses(components[at] ?? {}, measured)),
  };
}

/** The guide's subject must be a literal reference, so a patient known by an identifier is contained. */
function containedPatient({ patient }: r4.Observed): JsonObject {
  const identifier = patient === undefined ? undefined : patientIdentifier(patient);
  if (!identifier) return {};
  const contained = [{ resourceType: 'Patient', id: 'patient', identifier: [identifier] }];
  return { contained, subject: { reference: '#patient', identifier } };
}

/** The guide has no profile for an alert or a gap, so those claim none. */
export function observation(entry: r4.Observed): JsonObject {
  const device = reference('Device', entry.source.id);
  const body = {
    ...r4.observation(entry),
    ...containedPatient(entry),
    extension: [{ url: GATEWAY_EXTENSION, valueReference: reference('Device', GATEWAY_ID) }],
    identifier: identifiersOf(entry),
    status: statusOf(entry),
    category: categoriesOf(entry).map((category) => concept(category)),
    focus: entry.kind === 'alert' ? [device] : undefined,
    device,
  };
  return 'metric' in entry ? measurement(entry, body) : body;
}

export type ClockPairing = Part & NonNullable<Device['clock']>;

export function coincidentTimeStamp(pairing: ClockPairing): JsonObject {
  const { id, device, boardTime, gatewayTime } = pairing;
  return {
    resourceType: 'Observation',
    id,
    meta: meta(pairing, { profile: [phdProfile('PhdCoincidentTimeStampObservation')] }),
    identifier: [{ system: ID_SYSTEM, value: id }],
    status: 'final',
    code: { ...namedConcept(DEVICE_CLOCK), text: 'Absolute time' },
    subject: reference('Device', device.id),
    effectiveDateTime: instant(gatewayTime),
    valueDateTime: instant(boardTime),
    device: reference('Device', GATEWAY_ID),
  };
}
