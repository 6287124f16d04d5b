import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { loadDescription, parseDescription } from '../../../host/description/load.js';
import { FhirwickError } from '../../../host/model/errors.js';
import { decodeCapabilities, encodeCapabilities } from '../../../host/wire/capabilities.js';
import { decodeCbor, encodeCbor, type Cbor } from '../../../host/wire/cbor.js';

const golden = (name: string): Buffer => readFileSync(`test/golden/capabilities/${name}`);
const GOLDEN = Buffer.from(golden('v1.hex').toString().replace(/\s/g, ''), 'hex');
const oximeter = encodeCapabilities(await loadDescription('examples/oximeter.yaml'));

function changed(bytes: Uint8Array, path: number[], value: Cbor): Uint8Array {
  const document = decodeCbor(bytes);
  path.slice(0, -1).reduce((node: any, at) => node[at], document)[path.at(-1)!] = value;
  return encodeCbor(document);
}

const pathsIn = (node: Cbor): number[][] =>
  Array.isArray(node) ? node.flatMap((item, at) => [[at], ...pathsIn(item).map((path) => [at, ...path])]) : [];

describe('the capabilities document', () => {
  it('holds its deepest part, a coded facet with a display', () => {
    const facet = '{ key: arm, code: 150023, type: Coding, system: "urn:x", codes: [{ code: l, display: Left }] }';
    const cuff = readFileSync('examples/blood-pressure-cuff.yaml', 'utf8').replace(/\{ key: mean.*/, facet);
    expect(JSON.stringify(decodeCapabilities(encodeCapabilities(parseDescription(cuff, 'cuff'))))).toContain('Left');
  });

  it('opens the golden file of version 1, and writes it again byte for byte', () => {
    const capabilities = decodeCapabilities(GOLDEN);
    const { metrics, ...stored } = capabilities;
    expect(stored).toEqual(JSON.parse(golden('v1.json').toString()));
    expect(metrics).toEqual(stored.virtualDevices.flatMap((vmd) => vmd.channels.flatMap((channel) => channel.metrics)));
    expect(capabilities.hash).toBe(createHash('sha256').update(GOLDEN).digest('hex').slice(0, 16));
    expect(Buffer.from(encodeCapabilities(capabilities))).toEqual(GOLDEN);
  });

  it('opens the golden file of version 2, and writes it again byte for byte', () => {
    const bytes = Buffer.from(golden('v2.hex').toString().replace(/\s/g, ''), 'hex');
    const capabilities = decodeCapabilities(bytes);
    const { metrics, ...stored } = capabilities;
    expect(stored).toEqual(JSON.parse(golden('v2.json').toString()));
    expect(Buffer.from(encodeCapabilities(capabilities))).toEqual(bytes);
  });

  it.each([
    ['147240', 147240],
    [`{ system: "urn:iso:std:iso:11073:10101", code: "147240", display: RR }`, [147240, 'RR']],
  ])('writes the code %s as the first release did, which did not know it', (code, written) => {
    const text = readFileSync('test/golden/descriptions/v1/oximeter.yaml', 'utf8').replace(
      'MDC_PULS_OXIM_PULS_RATE',
      code,
    );
    const document: any = decodeCbor(encodeCapabilities(parseDescription(text, 'rr.yaml')));
    expect(document[6][0][2][0][2][1][1]).toEqual(written);
  });

  it('is, for the oximeter, what the docs show', () => {
    const page = readFileSync('docs/protocol.md', 'utf8');
    expect(decodeCbor(oximeter)).toEqual([...JSON.parse(page.split('```')[1]!), new Map([[5, 0]])]);
    expect(page).toContain(`these ${oximeter.length} bytes`);
  });

  it('ignores details that a later writer may add', () => {
    const details = new Map<number, Cbor>([[4, 'nb']]).set(99, [1, 2]);
    expect(decodeCapabilities(changed(oximeter, [9], details)).language).toBe('nb');
  });

  const spo2 = [6, 0, 2, 0, 2, 0];
  it.each<[string, number[], Cbor, RegExp]>([
    ['another version', [0], 3, /version is not 1 or 2/],
    ['a control character', [1], 'a\u0001b', /control character/],
    ['a name that XML cannot hold', [1], 'a\uffff', /control character/],
    ['an empty name', [2], '', /manufacturer is empty/],
    ['a negative MDC code', [4], -5, /no MDC number/],
    ['a system that is no URI', [4], ['not a uri', 'x'], /no URI/],
    ['no report interval', [5, 0], 0, /every must be from/],
    ['no virtual device', [6], [], /component is not a number below/],
    ['a key that would break out of C', [...spo2, 0], 'a*/b', /must be at most 32 letters/],
    ['a key that would break out of a path', [6, 0, 0], '../x', /must be at most 32 letters/],
    ['keys that differ only in case', [...spo2, 0], 'PULSE', /only in case/],
    ['too many decimals', [...spo2, 2, 2], 10, /decimals must be/],
    ['a scale with an exponent', [...spo2, 2, 3], '1e999', /plain decimal/],
    ['a rate that the core cannot keep', [...spo2, 2], [3, 'mV', '1001', '1', '0'], /rate must be/],
    ["a setting's type on a metric", [...spo2, 2], [5], /boolean is not one of/],
    ['a component that is not there', [7, 0, 1], 5, /component/],
    ['a default outside the range', [7, 0, 5], 100, /outside the range/],
    ['an alarm status with a seventh value', [7, 1, 4], 6, /all its values/],
    ['a limit on a metric that is not there', [8, 0, 6, 0], 2, /must watch/],
    ['a threshold in another unit', [8, 0, 6, 0], 1, /has unit %, but "pulse" has \/min/],
    ['silencing by a threshold', [8, 0, 7], 0, /alarmStatus/],
  ])('refuses %s', (_, path, value, cause) => {
    expect(() => decodeCapabilities(changed(oximeter, path, value))).toThrow(cause);
  });

  it('refuses more bytes than a device may hold', () => {
    expect(() => decodeCapabilities(changed(oximeter, [1], 'x'.repeat(9000)))).toThrow(/at most 8192 B/);
  });

  it('meets any changed item or byte with an expected error, or with capabilities that encode again', () => {
    const leaf = fc.oneof(
      fc.integer({ min: -2, max: 8 }),
      fc.maxSafeInteger(),
      fc.string({ unit: 'binary' }),
      fc.constantFrom(null, true),
    );
    const items = fc.tuple(fc.constantFrom(...pathsIn(decodeCbor(GOLDEN))), fc.oneof(leaf, fc.array(leaf)));
    const bytes = fc
      .tuple(fc.nat(GOLDEN.length - 1), fc.nat(255))
      .map(([at, byte]) => Uint8Array.from(GOLDEN).with(at, byte));
    let accepted = 0;
    const property = fc.property(
      fc.oneof(
        bytes,
        items.map(([path, value]) => changed(GOLDEN, path, value)),
      ),
      (document) => {
        let capabilities;
        try {
          capabilities = decodeCapabilities(document);
        } catch (error) {
          return void expect(error).toBeInstanceOf(FhirwickError);
        }
        accepted++;
        expect({ ...decodeCapabilities(encodeCapabilities(capabilities)), hash: capabilities.hash }).toEqual(
          capabilities,
        );
      },
    );
    fc.assert(property, { seed: 1, numRuns: 1000 });
    expect(accepted).toBeGreaterThan(20);
  });
});
