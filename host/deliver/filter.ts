// IHE's Device Observation Filter, but for thinning.
import { within } from '../input/problems.js';
import type { Code, Metric } from '../model/capabilities.js';
import type { DeliveryFilter } from '../model/delivery.js';
import { FhirwickError } from '../model/errors.js';
import { isMdcReferenceId, mdcTerm, metricLoinc } from '../model/mdc.js';
import type { Device, Entry, PatientRef } from '../model/timeline.js';
import { checkDetails, checkPatient, checkProvisioning } from '../model/names.js';
import { locationOf } from '../model/place.js';
import { knownAs } from './patient-names.js';

function codesOfMetric(metric: Metric): Code[] {
  const facets = metric.spec.type === 'compound' ? metric.spec.facets : [];
  return [metric.code, ...metricLoinc(metric), ...facets.map(({ code }) => code)];
}

/** Undefined for what concerns every metric: a gap, or an alert such as "sensor off". */
function codesOf(entry: Entry): Code[] | undefined {
  if (entry.kind === 'reading' || entry.kind === 'waveform') return codesOfMetric(entry.metric);
  if (entry.kind !== 'alert' || !entry.alert.limit) return undefined;
  const watched = entry.source.capabilities.metrics[entry.alert.limit.metric];
  return [entry.alert.code, ...(watched ? codesOfMetric(watched) : [])];
}

const spellings = (code: Code): (string | undefined)[] => [
  code.code,
  `${code.system}|${code.code}`,
  mdcTerm(code)?.referenceId,
];
const idOf = (location: string): string => location.replace(/^Location\//, '');

/** Catches what could never match, since such a filter would send nothing and say nothing. */
export function checkFilter({ patients = [], devices = [], locations = [], codes = [] }: DeliveryFilter): void {
  within('patients', () => patients.forEach(checkPatient));
  within('devices', () => devices.forEach((id) => checkProvisioning({ id })));
  within('locations', () => locations.forEach((each) => checkDetails({ location: `Location/${idOf(each)}` })));
  const unknown = codes.find((code) => /^MDC_/i.test(code) && !isMdcReferenceId(code));
  if (unknown) throw new FhirwickError('input', `${unknown} is not a known reference id. Give its number`, 'codes');
}

/** A ward takes in its beds. */
export function isInPlace({ locations }: DeliveryFilter, { location, place }: Device): boolean {
  if (!locations) return true;
  const ward = place?.[0];
  const names = [location && idOf(location), ward, ward && idOf(locationOf([ward]))];
  return locations.some((wanted) => names.includes(idOf(wanted)));
}

/** By any of the patient's identifiers. */
export function isOfPatients({ patients }: DeliveryFilter, patient: PatientRef | undefined, device: Device): boolean {
  return !patients || (patient !== undefined && knownAs(patient, device).some((name) => patients.includes(name)));
}

export function matcherOf(filter: DeliveryFilter): (entry: Entry, device: Device) => boolean {
  const among = (wanted: string[] | undefined): ((value: string | undefined) => boolean) => {
    const set = new Set<string | undefined>(wanted);
    return (value) => !wanted || set.has(value);
  };
  const [isKind, isDevice, isCode] = [among(filter.kinds), among(filter.devices), among(filter.codes)];
  return (entry, device) =>
    isKind(entry.kind) &&
    isDevice(device.id) &&
    isOfPatients(filter, entry.patient, device) &&
    isInPlace(filter, device) &&
    (!filter.codes || (codesOf(entry)?.flatMap(spellings).some(isCode) ?? true));
}
