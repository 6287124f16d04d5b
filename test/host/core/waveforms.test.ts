import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { buildCore } from '../../../host/description/core-build.js';
import { waveformsOf } from '../../../host/model/capabilities.js';
import { LIMITS } from '../../../host/model/limits.js';
import { packagePath } from '../../../host/package-root.js';
import { BenchPeer } from '../../../host/simulator/bench-peer.js';
import { Board } from '../../../host/simulator/board.js';
import { Flash } from '../../../host/simulator/flash.js';
import { seededRandom } from '../../../host/simulator/random.js';
import { decodeRecord } from '../../../host/wire/records.js';
import { MAX_COUNT, MIN_COUNT } from '../../../host/wire/waveform-stream.js';
import { decodeWaveform } from '../../../host/wire/waveform.js';
import { runsOf, sampleSignal, START, total, uplinkOf, waveformDevice, type Counts } from '../../support/uplink.js';

const RATES = [1000, 360, 130.16];
const [FAST, ECG, ODD] = [0, 1, 2];
const device = waveformDevice(RATES);
const slowReporter = waveformDevice(RATES, '10min');

async function send(counts: Counts, waveform = FAST, perCall = 32) {
  const datagrams = await uplinkOf(device, sampleSignal(counts, RATES[waveform]!, waveform, perCall));
  const runs = runsOf(device, datagrams, waveform);
  expect(runs.flatMap(({ samples }) => samples)).toEqual(counts);
  return { runs, recordBytes: total(runs.map(({ bytes }) => bytes.length)) };
}

function noise(length: number, bits: number, lowest = 0, seed = bits): number[] {
  const random = seededRandom(seed);
  return Array.from({ length }, () => lowest + Math.floor(random() * 2 ** bits));
}

const wave = (length: number, height = 900): number[] =>
  noise(length, 2).map((jitter, at) => jitter + Math.round(height * Math.sin(at / 23) ** 9));

/** Stretches of noise, waves, flat lines, lead-off and full-scale swings, of any width. */
const anySignal = fc
  .array(fc.tuple(fc.nat(5), fc.integer({ min: 1, max: 24 }), fc.integer({ min: 1, max: 500 }), fc.nat()), {
    minLength: 1,
    maxLength: 6,
  })
  .map((wearings) =>
    wearings.flatMap(([kind, bits, length, seed]): Counts => {
      const half = 2 ** (bits - 1);
      if (kind < 2) return noise(length, bits, kind ? -half : 0, seed);
      if (kind === 2) return wave(length).map((count) => count * 2 ** (bits >> 1));
      if (kind === 3) return Array(length).fill(seed % 2 ? null : half);
      if (kind === 4) return noise(length, 1, 0, seed).map((high) => (high ? MAX_COUNT : MIN_COUNT));
      return noise(length, bits, 0, seed).map((count) => (count % 7 === 0 ? null : count));
    }),
  );

describe('waveforms through the core', () => {
  it.each([
    [1024, device],
    [LIMITS.minMtuBytes, slowReporter],
  ])('keep every sample of several leads, and its time, at an MTU of %i', async (mtu, leads) => {
    const lead = fc.tuple(anySignal, fc.constantFrom(1, 7, 32));
    const property = fc.asyncProperty(fc.tuple(lead, lead, lead), async (signals) => {
      const events = signals.flatMap(([counts, perCall], at) => sampleSignal(counts, RATES[at]!, at, perCall));
      const datagrams = await uplinkOf(
        leads,
        events.sort((a, b) => a.time - b.time),
        mtu,
      );
      expect(Math.max(...datagrams.map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(mtu);
      signals.forEach(([counts], waveform) => {
        const received: Counts = [];
        for (const { at, samples } of runsOf(leads, datagrams, waveform)) {
          expect(at).toBeCloseTo((received.length * 1000) / RATES[waveform]!, 6);
          received.push(...samples);
        }
        expect(received).toEqual(counts);
      });
    });
    await fc.assert(property, { seed: 6, numRuns: 40 });
  });

  it.each([
    [8, 0],
    [12, -2048],
    [16, 0],
    [24, MIN_COUNT],
    [24, 0],
  ])('let %i-bit noise from %i grow by at most 2 %, with the records’ heads', async (bits, lowest) => {
    const counts = noise(30_000, bits, lowest);
    expect((await send(counts)).recordBytes).toBeLessThanOrEqual((1.02 * counts.length * bits) / 8);
  });

  it('compress again once noise has passed', async () => {
    const [before, after] = [noise(3000, 12, -2048), wave(20_000)];
    const apart = (await send(before)).recordBytes + (await send(after)).recordBytes;
    expect((await send([...before, ...after])).recordBytes).toBeLessThan(1.02 * apart);
  });

  it.each([0, 1, -777, MAX_COUNT, null])('send a minute of a flat %s in a few bytes a report', async (count) => {
    const { runs, recordBytes } = await send(Array(60_000).fill(count));
    expect(runs.length).toBeLessThanOrEqual(8);
    expect(recordBytes).toBeLessThan(300);
  });

  it('do not send low bits that the converter leaves zero', async () => {
    const counts = wave(60_000);
    const shifted = await send(counts.map((count) => count * 16));
    expect(shifted.recordBytes).toBeLessThan(1.04 * (await send(counts)).recordBytes);
  });

  it('close a record at the report interval, whatever the size of the calls', async () => {
    const counts = wave(3905, 9);
    const [single, batched] = [await send(counts, ODD, 1), await send(counts, ODD, 32)];
    expect(single.runs.map(({ samples }) => samples.length)).toEqual([1302, 1302, 1301]);
    expect(batched.runs.map(({ samples }) => samples.length)).toEqual([1312, 1312, 1281]);
  });

  it('do not drift over a day at 130.16 Hz', async () => {
    const [waveform, rate] = [ODD, RATES[ODD]!];
    const calls = Math.ceil((86_400 * rate) / 32);
    const counts = Array(32).fill(5);
    function* day() {
      for (let call = 0; call < calls; call++)
        yield { time: START + Math.round((call * 32_000) / rate), waveform, counts };
    }
    const runs = runsOf(slowReporter, await uplinkOf(slowReporter, day(), LIMITS.minMtuBytes), waveform);
    let sent = 0;
    for (const { at, samples } of runs) {
      expect(at).toBeCloseTo((sent * 1000) / rate, 6);
      sent += samples.length;
    }
    expect(sent).toBe(calls * 32);
    expect(runs[1]!.samples.length).toBe(LIMITS.samplesPerRecord);
  });

  it.each([
    ['within half a period', 3, [0]],
    ['one sample late', 8, [0, 253]],
    ['an hour late', 3_600_000, [0, 3_600_245]],
    ['early', -4, [0, 241]],
  ])('follow a call that is %s', async (_name, offMs, starts) => {
    const events = [0, 245 + offMs].map((ms) => ({ time: START + ms, waveform: ODD, counts: wave(32) }));
    expect(runsOf(device, await uplinkOf(device, events), ODD).map(({ at }) => at)).toEqual(starts);
  });

  it.each([MIN_COUNT - 1, MAX_COUNT + 1])('refuse the count %i, and keep its place as no sample', async (count) => {
    const module = await WebAssembly.compile((await buildCore(device, { mtu: 1024 })).wasm);
    const key = { keyId: Uint8Array.of(1), secret: new Uint8Array(16) };
    const [board, peer] = [new Board({ module, key, flash: new Flash(1024, 8), time: START }), new BenchPeer(key)];
    expect(() => board.feed({ time: START, waveform: FAST, counts: [1, count, 2] })).toThrow(/out of range/);
    board.flush();
    const received: Counts = [];
    for (let datagram; (datagram = board.poll()[0]);) {
      const { records, acknowledge } = peer.open(datagram)!;
      for (const record of records.map(decodeRecord)) {
        if (record.kind === 'waveform')
          received.push(...decodeWaveform(record.body, waveformsOf(device)[FAST]!.spec).samples);
      }
      board.receive(acknowledge({ time: START }));
    }
    expect(received).toEqual([1, null, 2]);
  });

  it('still write and read the golden records', async () => {
    const golden: { samples: Counts; records: string[] } = JSON.parse(
      readFileSync(packagePath('test', 'golden', 'waveform-v1.json'), 'utf8'),
    );
    const bodies = golden.records.map((hex) => decodeRecord(Buffer.from(hex, 'hex'))).map((record: any) => record.body);
    const { spec } = waveformsOf(device)[ECG]!;
    expect(bodies.flatMap((body) => decodeWaveform(body, spec).samples)).toEqual(golden.samples);
    const { runs } = await send(golden.samples, ECG);
    expect(runs.map(({ bytes }) => (decodeRecord(bytes) as any).body)).toEqual(bodies);
  });
});
