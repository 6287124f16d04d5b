// The same readings in other formats. Each gets every saving that its standard allows and a reader could undo.
import { deflateRawSync, gzipSync } from 'node:zlib';
import { Encoder } from 'cbor-x';
import { MDC_SYSTEM, type Metric } from '../../../host/model/capabilities.js';

/** One metric's part of a report: evenly spaced integers from the report's time, null where there is no reading. */
export interface Series {
  metric: Metric;
  values: (number | null)[];
  /** For a waveform: the converter's width. */
  bits?: number;
}
export interface Report {
  seconds: number;
  series: Series[];
}

const encoder = new Encoder({ useRecords: false, mapsAsObjects: false, tagUint8Array: false, variableMapSize: true });
const cbor = (item: unknown): Buffer => Buffer.from(encoder.encode(item));
const smallest = (...choices: Buffer[]): Buffer => choices.reduce((a, b) => (b.length < a.length ? b : a));
const mapOf = (...pairs: [number, unknown][]): Map<number, unknown> => new Map(pairs);

/** Counts at the converter's own width, with no padding between them. */
function packed({ values, bits = 0 }: Series): Buffer {
  const text = values.map((count) => (count! >>> 0).toString(2).padStart(32, '0').slice(-bits)).join('');
  return Buffer.from(text.match(/.{1,8}/g)!.map((byte) => parseInt(byte.padEnd(8, '0'), 2)));
}

function fhirValue({ metric: { spec, periodMs }, values }: Series): object {
  const data = values.map((value) => value ?? 'E').join(' ');
  if (spec.type === 'Array') {
    const [origin, factor] = [{ value: Number(spec.origin), unit: spec.unit }, Number(spec.factor)];
    const period = Number((1000 / Number(spec.rate)).toFixed(6));
    return { valueSampledData: { origin, period, factor, dimensions: 1, data } };
  }
  if (spec.type !== 'Quantity') throw new Error('Only quantities and waveforms are compared');
  const { unit } = spec;
  if (values.length > 1)
    return { valueSampledData: { origin: { value: 0, unit }, period: periodMs, dimensions: 1, data } };
  return values[0] === null ? { dataAbsentReason: { text: 'error' } } : { valueQuantity: { value: values[0], unit } };
}

/** One Observation with only the required elements and the time. Several metrics are its components. */
function fhirJson({ seconds, series }: Report): Buffer {
  const parts = series.map((one) => ({
    code: { coding: [{ system: MDC_SYSTEM, code: one.metric.code.code }] },
    ...fhirValue(one),
  }));
  const effectiveDateTime = new Date(seconds * 1000).toISOString().replace('.000', '');
  const content = parts.length === 1 ? parts[0] : { code: { text: 'oximetry' }, component: parts };
  return Buffer.from(JSON.stringify({ resourceType: 'Observation', status: 'final', effectiveDateTime, ...content }));
}

/** RFC 8428: one-letter names, no units, base name and base time. A waveform is one packed data value. */
function senmlCbor({ seconds, series }: Report): Buffer {
  const [BASE_TIME, BASE_NAME, VALUE, TIME, DATA] = [-3, -2, 2, 6, 8];
  const records = series.flatMap((one) => {
    const own = one.bits
      ? [mapOf([DATA, packed(one)])]
      : one.values.flatMap((value, at) => {
          if (value === null) return [];
          return at === 0 ? mapOf([VALUE, value]) : mapOf([VALUE, value], [TIME, (at * one.metric.periodMs!) / 1000]);
        });
    own[0]?.set(BASE_NAME, one.metric.key[0]);
    return own;
  });
  records[0]?.set(BASE_TIME, seconds);
  return cbor(records);
}

/** LwM2M 1.2: one instance of a private object, with a time resource and one-byte resource ids. */
function lwm2mCbor({ seconds, series }: Report): Buffer {
  const PRIVATE_OBJECT = 26_241;
  const resources = series.map((one, at): [number, unknown] => {
    if (one.bits) return [at + 1, packed(one)];
    if (one.values.length === 1) return [at + 1, one.values[0]];
    return [at + 1, new Map([...one.values.entries()].filter(([, value]) => value !== null))];
  });
  return cbor(mapOf([PRIVATE_OBJECT, mapOf([0, mapOf([0, seconds], ...resources)])]));
}

function differences(values: (number | null)[]): (number | null)[] {
  let last = 0;
  return values.map((value) => (value === null ? null : -last + (last = value)));
}

/** A bare array that only its author can read: the time, then each metric's value or differences. */
function plainCbor({ seconds, series }: Report): Buffer {
  const as = (column: (one: Series) => unknown): Buffer => cbor([seconds, ...series.map(column)]);
  const stepped = as(({ values }) => (values.length === 1 ? values[0] : differences(values)));
  return series.every(({ bits }) => bits) ? smallest(stepped, as(packed)) : stepped;
}

function deflatedCbor(report: Report): Buffer {
  const stepped = cbor([report.seconds, ...report.series.map(({ values }) => differences(values))]);
  return smallest(plainCbor(report), deflateRawSync(stepped, { level: 9 }));
}

/** Each turns a report into a payload. */
export const ALTERNATIVES: Record<string, (report: Report) => Buffer> = {
  'FHIR JSON': fhirJson,
  'FHIR JSON, gzipped': (report) => gzipSync(fhirJson(report), { level: 9 }),
  'SenML-CBOR': senmlCbor,
  'LwM2M-CBOR': lwm2mCbor,
  'plain cbor-x': plainCbor,
  'plain cbor-x, deflated': deflatedCbor,
};
