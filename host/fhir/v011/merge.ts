// v0.11's own recipe: a log read with its capabilities is a DeviceObservation. The base and `expand` both use it.
import { multiplyDecimals, parseDecimal } from '../../model/decimal.js';
import { FhirwickError } from '../../model/errors.js';
import { UCUM_SYSTEM } from '../../model/units.js';
import { commentOn, comparatorOf, isUnfinished, reliabilityOf } from '../early/flags.js';
import type { JsonObject } from '../json.js';
import { optional } from '../search/parameter.js';
import {
  type Concept,
  type Contained,
  type DeviceCapabilities,
  type DeviceLog,
  type DeviceObservation,
  type Facet,
  type Item,
  type Metric,
  metricsOf,
  type Quantity,
  type Reference,
} from './types.js';

const SAMPLE = /^(-?\d*\.?\d+|[EUL])$/;

/** What a simple device leaves to whoever reads its log. */
export interface MergeContext {
  issued: string;
  subject?: Reference;
  device?: Reference;
  /** For a log that has no instant, but whose time is known to lie in a period. */
  period?: { start?: string; end: string };
  /** What a log has no room for, of the nth item under a metric's key. It replaces the elements that the log gives. */
  more?: (key: string, nth: number) => JsonObject;
}

export function merge(capabilities: DeviceCapabilities, log: DeviceLog, context: MergeContext): DeviceObservation {
  const metrics = metricsOf(capabilities);
  const rounds = roundsOf(metrics, log);
  const name = capabilities.name ?? capabilities.manufacturer ?? capabilities.type?.text;
  const device = capabilities.identity ?? context.device ?? { type: 'Device', display: name };
  const subject = log.subject ?? context.subject ?? device;
  const carried = [...(capabilities.contained ?? []), ...(log.contained ?? [])];
  const taken = carried.map(({ id }) => id);
  const clash = taken.find((id, at) => taken.indexOf(id) !== at);
  if (clash)
    throw new FhirwickError('input', `the capabilities and the log contain two resources with the id "${clash}"`);

  let count = 0;
  const freeId = (): string => (taken.includes(`o${++count}`) ? freeId() : `o${count}`);
  const time = context.period ? { appliesPeriod: context.period } : { appliesDateTime: context.issued };
  const observations = rounds
    .flatMap((items, nth) =>
      metrics.flatMap((metric) =>
        optional(observationOf(metric, items)).map((elements) => ({
          ...elements,
          ...time,
          ...context.more?.(metric.key, nth),
        })),
      ),
    )
    .map((elements): Contained => ({ resourceType: 'Observation', id: freeId(), ...elements }));
  return {
    resourceType: 'DeviceObservation',
    contained: [...carried, ...observations],
    code: capabilities.type ?? { text: name },
    issued: context.issued,
    subject,
    device,
    measurement: observations.map(({ id }) => ({ type: 'Observation', reference: `#${id}` })),
  };
}

/** A key that comes again is another measurement of the same instant, and goes into the next round. */
function roundsOf(metrics: Metric[], log: DeviceLog): Map<string, Item>[] {
  const counts = new Map(metrics.flatMap((metric) => [metric, ...metric.facet]).map(({ key }) => [key, 0]));
  const rounds: Map<string, Item>[] = [];
  for (const item of log.item) {
    const { key } = item;
    const count = counts.get(key);
    if (count === undefined) {
      throw new FhirwickError('input', `the log has the key "${key}", which the capabilities lack`, key);
    }
    counts.set(key, count + 1);
    (rounds[count] ??= new Map()).set(key, item);
  }
  return rounds;
}

function observationOf(metric: Metric, items: Map<string, Item>): JsonObject | undefined {
  const own = items.get(metric.key);
  const facets = metric.facet.flatMap((facet) => {
    const item = items.get(facet.key);
    return item ? [{ facet, item }] : [];
  });
  const logged = [...(own ? [own] : []), ...facets.map(({ item }) => item)];
  if (logged.length === 0) return undefined;
  const flags = logged.flatMap(({ flag }) => flag);
  const hasValue = logged.some(({ value }) => value !== undefined);
  return {
    name: metric.code,
    ...(own && valueOf(metric, own)),
    comments: commentOn(flags),
    status: isUnfinished(flags) ? 'interim' : 'final',
    reliability: reliabilityOf(flags, hasValue),
    // The schema has no component without a value.
    component: facets.flatMap(({ facet, item }) => {
      const value = valueOf(facet, item);
      return value ? [{ name: facet.code, ...value }] : [];
    }),
  };
}

function valueOf({ info, scale }: Facet, { key, value, flag }: Item): JsonObject | undefined {
  const invalid = (expected: string): FhirwickError =>
    new FhirwickError('input', `the log's value for "${key}" is not ${expected}`, key);
  const scaled = (text: string): string => {
    const decimal = parseDecimal(text.trim());
    if (decimal === undefined) throw invalid('a decimal');
    return scale === undefined ? decimal : multiplyDecimals(decimal, scale);
  };
  const unit: Quantity = { units: info.units, system: info.ucum && UCUM_SYSTEM, code: info.ucum };
  const comparator = comparatorOf(flag);
  if (value === undefined)
    return comparator && info.type === 'Quantity' ? { valueQuantity: { comparator, ...unit } } : undefined;

  switch (info.type) {
    case 'Quantity':
      return { valueQuantity: { value: scaled(value), comparator, ...unit } };
    case 'Coding':
      return { valueCodeableConcept: { coding: [{ system: info.system, code: value.trim() }] } satisfies Concept };
    case 'string':
      return { valueString: value };
    case 'Range': {
      // An Observation of this release has no valueRange.
      const ends = value.split(' - ');
      if (ends.length !== 2) throw invalid('a range such as "3 - 5"');
      return { valueString: `${ends.map(scaled).join(' - ')} ${info.units ?? ''}`.trim() };
    }
    case 'Array': {
      const samples = value.trim().split(/\s+/);
      if (!samples.every((sample) => SAMPLE.test(sample))) throw invalid('a list of decimals, E, U and L');
      const factor = scale === undefined ? info.template?.factor : scaled(info.template?.factor ?? '1');
      return { valueSampledData: { ...info.template, factor, data: samples.join(' ') } };
    }
  }
}
