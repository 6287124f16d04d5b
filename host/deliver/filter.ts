// IHE's Device Observation Filter, but for thinning.
import { within } from '../input/problems.js';
import type { Code, Metric } from '../model/capabilities.js';
import type { DeliveryFilter } from '../model/delivery.js';
import { FhirwickError } from '../model/errors.js';
import { isMdcReferenceId, mdcTerm, metricLoinc } from '../model/mdc.js';
import type { Device, Entry } from '../model/timeline.js';
import { checkDetails, checkPatient, checkProvisioning } from '../model/names.js';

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
const placeOf = (location: string): string => location.replace(/^Location\//, '');

/** Catches what could never match, since such a filter would send nothing and say nothing. */
export function checkFilter({ patients = [], devices = [], locations = [], codes = [] }: DeliveryFilter): void {
  within('patients', () => patients.forEach(checkPatient));
  within('devices', () => devices.forEach((id) => checkProvisioning({ id })));
  within('locations', () => locations.forEach((place) => checkDetails({ location: `Location/${placeOf(place)}` })));
  const unknown = codes.find((code) => /^MDC_/i.test(code) && !isMdcReferenceId(code));
  if (unknown) throw new FhirwickError('input', `${unknown} is not a known reference id. Give its number`, 'codes');
}

export function isInPlace({ locations }: DeliveryFilter, { location }: Device): boolean {
  return !locations || (location !== undefined && locations.some((place) => placeOf(place) === placeOf(location)));
}

export function matcherOf(filter: DeliveryFilter): (entry: Entry, device: Device) => boolean {
  const among = (wanted: string[] | undefined): ((value: string | undefined) => boolean) => {
    const set = new Set<string | undefined>(wanted);
    return (value) => !wanted || set.has(value);
  };
  const [isKind, isPatient, isDevice] = [among(filter.kinds), among(filter.patients), among(filter.devices)];
  const [isPlace, isCode] = [among(filter.locations?.map(placeOf)), among(filter.codes)];
  return (entry, { id, location }) =>
    isKind(entry.kind) &&
    isPatient(entry.patient) &&
    isDevice(id) &&
    isPlace(location && placeOf(location)) &&
    (!filter.codes || (codesOf(entry)?.flatMap(spellings).some(isCode) ?? true));
}
