// The timeline as v0.11 resources.
import type { Capabilities, Facet, Metric, ScalarSpec, WaveformSpec } from '../../model/capabilities.js';
import { formatDecimal, toUnits } from '../../model/decimal.js';
import { nameOf } from '../../model/mdc.js';
import { boundOf } from '../../model/measured.js';
import type { Device, Measured, PatientRef, Source, Value } from '../../model/timeline.js';
import { UCUM_SYSTEM, unitDisplay } from '../../model/units.js';
import { earlyConcept, earlySystem } from '../early/elements.js';
import { valueFlags } from '../early/flags.js';
import { earlyLimit } from '../early/limits.js';
import { effectiveOf } from '../effective.js';
import { ID_SYSTEM, patientIdentifier } from '../elements.js';
import { partId } from '../ids.js';
import type { JsonObject } from '../json.js';
import { versionText } from '../definitions/model.js';
import { facetsOf, samplePeriod } from '../r4/observation.js';
import type { Measurement, Snapshot } from '../snapshots.js';
import { instant } from '../times.js';
import { merge } from './merge.js';
import type * as V from './types.js';

/** `Patient/123` is `patient/@123` in this release. */
export function pathOf(type: string, id: string): string {
  return `${type.toLowerCase()}/@${id}`;
}

export function reference(typeAndId: string): V.Reference {
  const [type = '', id = ''] = typeAndId.split('/');
  return { type, reference: pathOf(type, id) };
}

export function capabilitiesId({ id, capabilities }: Source): string {
  return partId(id, 'firmware', capabilities.hash);
}

/** A reference cannot hold an identifier, so a patient known by one is contained. */
export function patientOf(patient: PatientRef | undefined): { contained?: V.Contained[]; subject?: V.Reference } {
  if (patient === undefined) return {};
  const identifier = patientIdentifier(patient);
  if (!identifier) return { subject: reference(patient) };
  return {
    contained: [
      { resourceType: 'Patient', id: 'patient', identifier: [{ system: identifier.system, key: identifier.value }] },
    ],
    subject: { type: 'Patient', reference: '#patient' },
  };
}

function infoOf(spec: ScalarSpec | WaveformSpec): V.Info {
  if (spec.type === 'string') return { type: 'string' };
  if (spec.type === 'Coding') return { type: 'Coding', system: earlySystem(spec.system) };
  const units = unitDisplay(spec.unit);
  if (spec.type === 'Quantity') return { type: 'Quantity', units, ucum: spec.unit };
  const origin = { value: spec.origin, units, system: UCUM_SYSTEM, code: spec.unit };
  return { type: 'Array', template: { origin, period: samplePeriod(spec), factor: spec.factor, dimensions: '1' } };
}

const facetKey = (metric: Metric, facet: Facet): string => `${metric.key}.${facet.key}`;

const namedCode = (named: Metric | Facet): V.Concept => ({ ...earlyConcept(named.code), text: nameOf(named) });

export function metricOf(metric: Metric): V.Metric {
  const { key, spec } = metric;
  const code = namedCode(metric);
  if (spec.type !== 'compound') return { code, key, info: infoOf(spec), facet: [] };
  const facet = spec.facets.map((each) => ({
    code: namedCode(each),
    scale: each.spec.type === 'Quantity' ? each.spec.scale : undefined,
    key: facetKey(metric, each),
    info: infoOf(each.spec),
  }));
  // The schema wants an info even of a metric that only its facets give values for.
  return { code, key, info: facet[0]?.info ?? { type: 'string' }, facet };
}

export function deviceCapabilities({ id, capabilities }: Source): V.DeviceCapabilities {
  return {
    resourceType: 'DeviceCapabilities',
    name: capabilities.name,
    type: earlyConcept(capabilities.type),
    manufacturer: capabilities.manufacturer,
    identity: reference(`Device/${id}`),
    virtualDevice: capabilities.virtualDevices.map(({ code, channels }) => ({
      code: earlyConcept(code),
      channel: channels.map((channel) => ({ code: earlyConcept(channel.code), metric: channel.metrics.map(metricOf) })),
    })),
  };
}

/** A facet's value is logged before its scale, which the capabilities state. */
function textOf(value: Value, facet?: ScalarSpec): string | undefined {
  if (value.type === 'Coding') return value.code.code;
  if (value.type === 'string') return value.text.trim() === '' ? undefined : value.text;
  if (facet?.type !== 'Quantity' || facet.scale === undefined) return value.value;
  const units = toUnits(value.value, facet.decimals, facet.scale);
  if (units === undefined) throw new RangeError('A reading is no multiple of its scale');
  return formatDecimal(units, facet.decimals);
}

function itemsOf(entry: Measurement): V.Item[] {
  const { metric } = entry;
  if (entry.kind === 'waveform') {
    return [{ key: metric.key, value: entry.samples.map((sample) => sample ?? 'E').join(' '), flag: [] }];
  }
  const item = (key: string, measured: Measured, facet?: ScalarSpec): V.Item => {
    const bound = boundOf(measured, facet ?? metric.spec);
    // Beside the flag `under` or `over`, a value is the bound.
    const value: Value | undefined = bound ? { type: 'Quantity', ...bound } : measured.value;
    return { key, value: value && textOf(value, facet), flag: valueFlags(measured.flags) };
  };
  if (metric.spec.type !== 'compound') return [item(metric.key, entry)];
  return facetsOf(entry).map(({ facet, measured }) => item(facetKey(metric, facet), measured, facet.spec));
}

export function deviceLog({ source, when, patient, entries }: Snapshot): V.DeviceLog {
  return {
    resourceType: 'DeviceLog',
    instant: when.basis === 'bounded' ? undefined : instant(when.at),
    capabilities: reference(`DeviceCapabilities/${capabilitiesId(source)}`),
    ...patientOf(patient),
    item: entries.flatMap(itemsOf),
  };
}

/** A component has no room for a limit in this release, so a facet's is left out. */
function beyondTheLog(entry: Measurement): JsonObject {
  const { site, over } = entry.metric;
  return {
    ...(entry.kind === 'reading' && entry.pastLimit && earlyLimit(entry.pastLimit, 'v0.11')),
    ...(over && { appliesDateTime: undefined, appliesPeriod: effectiveOf(entry).effectivePeriod }),
    bodySite: site && earlyConcept(site),
  };
}

export function deviceObservation(snapshot: Snapshot): V.DeviceObservation {
  const { basis, at, earliest, latest } = snapshot.when;
  const period = { start: earliest === undefined ? undefined : instant(earliest), end: instant(latest) };
  const more = (key: string, nth: number): JsonObject =>
    beyondTheLog(snapshot.entries.filter(({ metric }) => metric.key === key)[nth]!);
  const context = { more, issued: instant(at), period: basis === 'bounded' ? period : undefined };
  return merge(deviceCapabilities(snapshot.source), deviceLog(snapshot), context);
}

export function device({ id, serialNumber, location, patient }: Device, capabilities: Capabilities): JsonObject {
  const { contained, subject } = patientOf(patient);
  return {
    resourceType: 'Device',
    contained,
    type: earlyConcept(capabilities.type),
    manufacturer: capabilities.manufacturer,
    model: capabilities.model,
    version: versionText(capabilities),
    identity: serialNumber === undefined ? undefined : { serialNumber },
    assignedId: [{ system: ID_SYSTEM, key: id }],
    location: location === undefined ? undefined : reference(location),
    patient: subject,
  };
}
