import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { WaveformSpec } from '../../../host/model/capabilities.js';
import { FhirwickError } from '../../../host/model/errors.js';
import { LIMITS } from '../../../host/model/limits.js';
import { MAX_COUNT, MIN_COUNT } from '../../../host/wire/waveform-stream.js';
import { packagePath } from '../../../host/package-root.js';
import { decodeRecord } from '../../../host/wire/records.js';
import { decodeLeads, decodeWaveform, samplePeriod } from '../../../host/wire/waveform.js';
import { waveformDevice } from '../../support/uplink.js';
import { encodeWaveform, streamOf } from '../../support/waveform-encoder.js';

const spec: WaveformSpec = { type: 'Array', unit: 'mV', rate: '360', factor: '0.005', origin: '0' };
const PREDICTED = `0 00000 00000 00000 ${'00000'.repeat(6)}`;

describe('the sample period', () => {
  it.each([
    ['250', 4, 1],
    ['360', 25, 9],
    ['360.00', 25, 9],
    ['130.16', 12_500, 1627],
    ['0.5', 2000, 1],
  ])('at %s Hz is %i/%i ms', (rate, numerator, denominator) => {
    expect(samplePeriod({ rate })).toEqual({ numerator, denominator });
  });
});

describe('decodeWaveform', () => {
  it('reads what a second encoder writes, from any starting weights', () => {
    const count = fc.oneof(fc.integer({ min: MIN_COUNT, max: MAX_COUNT }), fc.integer({ min: -9, max: 9 }));
    const run = fc.tuple(fc.option(count), fc.constantFrom(1, 1, 1, 2, 12, 13, 14, 40));
    const weights = fc.array(fc.integer({ min: -16, max: 15 }), { minLength: 6, maxLength: 6 });
    const property = fc.property(fc.array(run, { minLength: 1, maxLength: 60 }), weights, (runs, start) => {
      const samples = runs.flatMap(([sample, length]) => Array<number | null>(length).fill(sample));
      expect(decodeWaveform(encodeWaveform(samples, 4, start), spec)).toEqual({ offsetMs: 4 / 9, samples });
    });
    fc.assert(property, { seed: 6, numRuns: 300 });
  });

  it('reads plain samples, signed or not, and shifted', () => {
    expect(decodeWaveform([0, streamOf('1 00000 00011 0 111 000 100')], spec).samples).toEqual([7, 0, 4]);
    expect(decodeWaveform([0, streamOf('1 00100 00011 1 111 000 100')], spec).samples).toEqual([-16, 0, -64]);
  });

  it('takes a record of the most samples, and no more', () => {
    const most = Array<number>(LIMITS.samplesPerRecord).fill(5);
    expect(decodeWaveform(encodeWaveform(most), spec).samples).toEqual(most);
    for (const extra of [5, 6, null]) {
      expect(() => decodeWaveform(encodeWaveform([...most, extra]), spec)).toThrow(/more than 16384 samples/);
    }
  });

  it.each<[string, unknown[], RegExp]>([
    ['no items', [], /a phase and a byte string/],
    ['an extra item', [...encodeWaveform([1]), 0], /a phase and a byte string/],
    ['text for bytes', [0, 'abc'], /a phase and a byte string/],
    ['a phase of a whole millisecond', encodeWaveform([1], 9), /phase below 9/],
    ['a negative phase', encodeWaveform([1], -1), /phase below 9/],
    ['no bytes', [0, Buffer.alloc(0)], /closing bit/],
    ['a zero last byte', [0, Buffer.from([0x80, 0])], /closing bit/],
    ['no sample', [0, streamOf(PREDICTED)], /no sample/],
    ['half a sample', [0, streamOf('1 00000 00011 0 111 00')], /ends inside/],
    ['plain samples of no width', [0, streamOf('1 00000 00000 0 1')], /no width/],
    ['a count that is too high', encodeWaveform([MAX_COUNT + 1]), /past 24 bits/],
    ['a count that is too low', encodeWaveform([MIN_COUNT - 1]), /past 24 bits/],
    ['a count shifted too far', [0, streamOf('1 10111 00010 0 11')], /past 24 bits/],
    ['an endless number', [0, streamOf(PREDICTED + '0'.repeat(200))], /past 26 bits/],
  ])('refuses %s', (_name, body, message) => {
    expect(() => decodeWaveform(body, spec)).toThrow(message);
  });

  it('answers any bytes with counts in range or an input error', () => {
    const property = fc.property(fc.uint8Array({ maxLength: 60, size: 'max' }), (bytes) => {
      try {
        const { samples } = decodeWaveform([0, bytes], spec);
        return samples.every((count) => count === null || (count >= MIN_COUNT && count <= MAX_COUNT));
      } catch (error) {
        return error instanceof FhirwickError && error.fault === 'input';
      }
    });
    fc.assert(property, { seed: 6, numRuns: 3000 });
  });
});

describe('decodeLeads', () => {
  const device = waveformDevice([[360, 360, 360], 52]);
  const decode = (...body: unknown[]) => decodeLeads({ waveform: 0, body }, device);
  /** A short filter of order 1, and a lead of plain 3-bit values. */
  const [HEAD, PLAIN] = ['0 00', '1 1 00011 0'];
  const THREE = streamOf(`${HEAD} ${PLAIN} 0 011`);

  it('reads the golden records of version 1', () => {
    const golden = JSON.parse(readFileSync(packagePath('test', 'golden', 'waveform-v1.json'), 'utf8'));
    const decoded = golden.records.map((hex: string) => decode(...(decodeRecord(Buffer.from(hex, 'hex')) as any).body));
    expect(decoded.flatMap(({ leads }: any) => leads[0].samples)).toEqual(golden.samples);
  });

  it('reads the example of docs/waveforms.md', () => {
    expect(decode(Buffer.from('092800088078', 'hex')).leads[0]!.samples).toEqual([5, 7, null, null, null]);
  });

  it('gives each lead to its metric, and the true rate where there is a skew', () => {
    const { leads, rate } = decode(streamOf(`${HEAD} ${PLAIN} 1 010 ${PLAIN} 0 001 010 011 100`), -65_536);
    expect(leads.map(({ metric, samples }) => [metric.key, ...samples])).toEqual([
      ['lead0', 1, 3],
      ['lead2', 2, 4],
    ]);
    expect([rate, decode(THREE).rate]).toEqual(['384', undefined]);
  });

  it.each<[string, unknown[], RegExp]>([
    ['a skew past a sixteenth', [THREE, 65_537], /skew of up to/],
    ['an extra item', [THREE, 0, 0], /skew of up to/],
    ['no frame', [streamOf(`${HEAD} ${PLAIN} 0`)], /no sample/],
    ['half a frame', [streamOf(`${HEAD} ${PLAIN} 1 1 ${PLAIN} 0 001`)], /ends inside/],
    ['a lead of another rate', [streamOf(`${HEAD} ${PLAIN} 1 011 ${PLAIN} 0 001 001`)], /different rates/],
    ['a lead past the last', [streamOf(`${HEAD} ${PLAIN} 1 00100 ${PLAIN} 0 001 001`)], /capabilities lack/],
    [
      'a run past the limit',
      [streamOf(`${HEAD} ${PLAIN} 0 ${'001'.repeat(13)} ${'0'.repeat(24)}${'1'.repeat(25)}`)],
      /more than 16384/,
    ],
  ])('refuses %s', (_name, body, message) => {
    expect(() => decode(...body)).toThrow(message);
  });

  it('answers any bytes with counts in range or an input error', () => {
    const property = fc.property(fc.uint8Array({ maxLength: 60, size: 'max' }), (bytes) => {
      try {
        const counts = decode(bytes).leads.flatMap(({ samples }) => samples);
        return counts.every((count) => count === null || (count >= MIN_COUNT && count <= MAX_COUNT));
      } catch (error) {
        return error instanceof FhirwickError && error.fault === 'input';
      }
    });
    fc.assert(property, { seed: 6, numRuns: 3000 });
  });
});
