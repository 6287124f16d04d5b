// What kind of value a metric, a facet or a setting has.
import { refuse } from '../input/problems.js';
import { MDC_SYSTEM, type CodingSpec, type Metric, type QuantitySpec, type ScalarSpec } from '../model/capabilities.js';
import { LIMITS } from '../model/limits.js';
import { isMdcReferenceId } from '../model/mdc.js';
import type { MetricEntry, ValueEntry } from './description.js';
import { readCode, readDecimal, readSystem, readUnits } from './fields.js';
import { readUnit } from './ucum.js';

const DEFAULT_TEXT_BYTES = 32;

const FIELDS_OF_TYPES: Record<string, string[]> = {
  unit: ['Quantity', 'Array'],
  decimals: ['Quantity'],
  scale: ['Quantity'],
  range: ['Quantity'],
  missing: ['Quantity'],
  over: ['Quantity'],
  system: ['Coding'],
  codes: ['Coding'],
  maxBytes: ['string'],
  rate: ['Array'],
  factor: ['Array'],
  origin: ['Array'],
  bits: ['Array'],
  period: ['Quantity', 'Coding', 'string'],
  pause: ['alarmStatus'],
};

/** The entry's type, having refused any field that this type would ignore. */
export function typeOf(entry: ValueEntry, at: string, fallback = 'Quantity'): string {
  const type = entry.type ?? (entry.codes ? 'Coding' : entry.rate === undefined ? fallback : 'Array');
  for (const field of Object.keys(entry)) {
    const types = FIELDS_OF_TYPES[field];
    if (types?.includes(type) === false)
      refuse(`${at}/${field}`, `"${field}" is for type ${types.join(' or ')}, not ${type}`);
  }
  return type;
}

function unitOf({ unit }: ValueEntry, at: string): string {
  return readUnit(unit ?? refuse(at, 'this needs a "unit" in UCUM. A plain number has the unit "1"'), `${at}/unit`);
}

export function readQuantity(entry: ValueEntry, at: string): QuantitySpec {
  const decimals = Number(entry.decimals ?? 0);
  // Checked early, as thresholds and ranges are scaled by these.
  if (decimals < 0 || decimals > LIMITS.decimals)
    refuse(`${at}/decimals`, `decimals must be from 0 to ${LIMITS.decimals}`);
  const scale = readDecimal(entry.scale ?? '1', `${at}/scale`);
  if (Number(scale) <= 0) refuse(`${at}/scale`, 'scale must be above 0');
  return { type: 'Quantity', unit: unitOf(entry, at), decimals, ...(Number(scale) !== 1 && { scale }) };
}

export function readCoding(entry: ValueEntry, at: string): CodingSpec {
  const choices = (entry.codes ?? refuse(at, 'type Coding needs "codes"')).map((choice) =>
    typeof choice === 'object' ? { ...choice, code: String(choice.code) } : { code: String(choice) },
  );
  const implied = choices.some(({ code }) => isMdcReferenceId(code)) ? MDC_SYSTEM : choices[0]?.system;
  const system = readSystem(
    entry.system ?? implied ?? refuse(at, 'type Coding needs the "system" of its codes: a URI'),
  );
  const codes = choices.map((choice, index) => {
    const field = `${at}/codes/${index}`;
    if (readSystem(choice.system ?? system) !== system) refuse(field, `all of these codes must be from ${system}`);
    return readCode({ ...choice, system }, field);
  });
  return { type: 'Coding', system, codes };
}

/** A quantity, with what its sensor can measure and what it gives in place of a reading. */
function readSensed(entry: ValueEntry, at: string): QuantitySpec {
  const spec = readQuantity(entry, at);
  const { range, missing } = entry;
  const units = (field: string) => (text: string) => readUnits(text, spec, `${at}/${field}`);
  return {
    ...spec,
    ...(range && { range: range.map(units('range')) as [number, number] }),
    ...(missing !== undefined && { missing: [missing].flat().map(units('missing')) }),
  };
}

function readScalar(type: string, entry: ValueEntry, at: string): ScalarSpec {
  if (type === 'string') return { type, maxBytes: Number(entry.maxBytes ?? DEFAULT_TEXT_BYTES) };
  return type === 'Coding' ? readCoding(entry, at) : readSensed(entry, at);
}

export function readMetricSpec(entry: MetricEntry, at: string): Metric['spec'] {
  const type = typeOf(entry, at);
  if (type === 'Array') {
    if (entry.facets) refuse(`${at}/facets`, 'a waveform has no facets. Make each lead a metric of its own');
    const rate = entry.rate ?? refuse(at, 'a waveform needs "rate", in samples a second');
    return {
      type,
      unit: unitOf(entry, at),
      rate: readDecimal(rate.replace(/\s*Hz$/i, ''), `${at}/rate`),
      factor: readDecimal(entry.factor ?? '1', `${at}/factor`),
      origin: readDecimal(entry.origin ?? '0', `${at}/origin`),
    };
  }
  if (!entry.facets) return readScalar(type, entry, at);
  const unit = entry.unit === undefined ? {} : { unit: unitOf(entry, at) };
  const facets = entry.facets.map((facet, index) => {
    const field = `${at}/facets/${index}`;
    const spec = readScalar(typeOf(facet, field, type), { ...entry, ...facet }, field);
    return { key: facet.key, label: facet.label, code: readCode(facet.code, `${field}/code`), spec };
  });
  return { type: 'compound', ...unit, facets };
}
