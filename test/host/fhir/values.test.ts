// The pure parts of host/fhir: JSON, times, ids and dates in searches.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { FHIR_ID, ownersOf, parsePartId, partId } from '../../../host/fhir/ids.js';
import { exact, stringify } from '../../../host/fhir/json.js';
import { parseJson } from '../../../host/fhir/parse.js';
import { dateTest, parseDate } from '../../../host/fhir/search/dates.js';
import { instant } from '../../../host/fhir/times.js';

const seeded = { seed: 1, numRuns: 300 };

describe('JSON', () => {
  it('keeps trailing zeros, unquoted, out and in', () => {
    expect(stringify({ value: exact('36.50'), absent: undefined, none: [] })).toBe('{"value":36.50}');
    expect(stringify(parseJson('\uFEFF{"a":[36.50,1e-7],"b":null}')!)).toBe('{"a":[36.50,0.0000001]}');
  });

  it('writes any text as JSON.stringify does, plain and indented', () => {
    const text = fc.string({ unit: fc.integer({ min: 0, max: 0xffff }).map((unit) => String.fromCharCode(unit)) });
    const property = fc.property(text, fc.string(), (wide, narrow) => {
      const value = { [`k${narrow}`]: [wide, narrow, { deep: true, count: 3 }] };
      expect(stringify(value)).toBe(JSON.stringify(value));
      expect(stringify(value, '\n')).toBe(JSON.stringify(value, undefined, 2));
    });
    fc.assert(property, seeded);
  });
});

it('writes an instant as toISOString does, in any order', () => {
  const near = fc.integer({ min: 0, max: 200_000 }).map((ms) => Date.UTC(2038, 0, 19, 3, 13) + ms);
  const time = fc.oneof(near, fc.integer({ min: -1e12, max: 2e14 }));
  const same = (times: number[]) => times.every((at) => instant(at) === new Date(at).toISOString());
  fc.assert(fc.property(fc.array(time), same), seeded);
});

it('makes a legal id that leads back to its device, for any device id and key', () => {
  const deviceId = fc.stringMatching(FHIR_ID, { size: 'max' });
  const key = fc.stringMatching(/^[A-Za-z][\w/-]{0,90}$/, { size: 'max' });
  const property = fc.property(deviceId, key, (device, label) => {
    const id = partId(device, label, 'setting');
    expect(id).toMatch(FHIR_ID);
    expect(id).not.toBe(partId(device, `${label}_`, 'setting'));
    expect(device.startsWith(parsePartId(id)!.stem)).toBe(true);
    expect(ownersOf([id]) ?? [device]).toContain(device);
  });
  fc.assert(property, seeded);
});

describe('dates in searches', () => {
  it.each([
    ['2024', '2024-01-01T00:00:00.000Z', '2025-01-01T00:00:00.000Z'],
    ['2024-12', '2024-12-01T00:00:00.000Z', '2025-01-01T00:00:00.000Z'],
    ['2024-02-29', '2024-02-29T00:00:00.000Z', '2024-03-01T00:00:00.000Z'],
    ['2024-03-01T08:30', '2024-03-01T08:30:00.000Z', '2024-03-01T08:31:00.000Z'],
    ['2024-03-01T08:30:05+05:30', '2024-03-01T03:00:05.000Z', '2024-03-01T03:00:06.000Z'],
    ['2024-03-01T08:30:05 01:00', '2024-03-01T07:30:05.000Z', '2024-03-01T07:30:06.000Z'],
    ['2024-03-01T08:30:05.5-01:00', '2024-03-01T09:30:05.500Z', '2024-03-01T09:30:05.600Z'],
    ['2024-03-01T08:30:05.123456Z', '2024-03-01T08:30:05.123Z', '2024-03-01T08:30:05.124Z'],
  ])('%s covers %s to %s', (text, from, to) => {
    expect(parseDate(text, 'date')).toEqual({ from: Date.parse(from), to: Date.parse(to) });
  });

  it.each(['2023-02-29', '2024-13', '2024-01-01T24:00:00Z', '2024-01-01T10:00:00+15:00', '01/02/2024', 'xx2024', 'ge'])(
    'refuses %s',
    (text) => expect(() => dateTest(text, 'date')).toThrow(/is not a date/),
  );

  it('compares a period as FHIR says', () => {
    const straddling = { from: Date.parse('2024-03-01T23:00Z'), to: Date.parse('2024-03-02T01:00Z') };
    const prefixes = ['eq', 'ne', 'gt', 'ge', 'lt', 'le', 'sa', 'eb', 'ap'];
    const holding = (day: string) => prefixes.filter((prefix) => dateTest(prefix + day, 'date').matches(straddling));
    expect(holding('2024-02-29')).toEqual(['ne', 'gt', 'ge', 'sa']);
    expect(holding('2024-03-01')).toEqual(['ne', 'gt', 'ge', 'le', 'ap']);
    expect(holding('2024-03-03')).toEqual(['ne', 'lt', 'le', 'eb']);
    expect(holding('2024-03')).toEqual(['eq', 'ge', 'le', 'ap']);
  });
});
