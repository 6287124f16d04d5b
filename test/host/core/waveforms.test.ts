import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { buildCore } from '../../../host/description/core-build.js';
import { LIMITS } from '../../../host/model/limits.js';
import { BenchPeer } from '../../../host/simulator/bench-peer.js';
import { Board } from '../../../host/simulator/board.js';
import { Flash } from '../../../host/simulator/flash.js';
import { decodeRecord } from '../../../host/wire/records.js';
import { MAX_COUNT, MIN_COUNT } from '../../../host/wire/waveform-stream.js';
import { decodeLeads } from '../../../host/wire/waveform.js';
import { anySignal, noise, smooth, timesAt, wave } from '../../support/signals.js';
import {
  leadsSignal,
  runsOf,
  sampleSignal,
  START,
  total,
  uplinkOf,
  waveformDevice,
  type Counts,
} from '../../support/uplink.js';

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

/** A record's tick is a whole millisecond. */
const expectTime = (at: number, exact: number) => expect(Math.abs(at - exact)).toBeLessThanOrEqual(0.501);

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
          expectTime(at, (received.length * 1000) / RATES[waveform]!);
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
      expectTime(at, (sent * 1000) / rate);
      sent += samples.length;
    }
    expect(sent).toBe(calls * 32);
    expect(runs[1]!.samples.length).toBe(LIMITS.samplesPerRecord);
  });

  it.each([
    ['within half a period', 3, [0]],
    ['one sample late', 8, [0, 1974]],
    ['an hour late', 3_600_000, [0, 3_601_966]],
    ['early', -6, [0, 1960]],
  ])('follow a call that is %s', async (_name, offMs, starts) => {
    const events = sampleSignal(wave(288), RATES[ODD]!, ODD);
    events.at(-1)!.time += offMs;
    expect(runsOf(device, await uplinkOf(device, events), ODD).map(({ at }) => at)).toEqual(starts);
  });

  it('take more differences of a smooth signal, and fewer once it has passed', async () => {
    const { runs } = await send([...smooth(5000), ...wave(12_000)]);
    const orders = runs.map(({ bytes }) => (((decodeRecord(bytes) as any).body[0][0] >> 5) & 3) + 1);
    expect([orders[0], orders[1], orders.at(-1)]).toEqual([1, 4, 1]);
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
        if (record.kind === 'waveform') received.push(...decodeLeads(record, device).leads[0]!.samples);
      }
      board.receive(acknowledge({ time: START }));
    }
    expect(received).toEqual([1, null, 2]);
  });
});

describe("a sensor's own clock", () => {
  /** The runs, and the furthest that they put a sample from its true time. Calls in `lost` are left short by one. */
  async function timed(waveform: number, times: number[], perCall = 32, lost: number[] = []) {
    const counts = wave(times.length, 40);
    const calls = leadsSignal({ leads: [counts], rate: RATES[waveform]!, times }, waveform, perCall);
    for (const call of lost) calls[call]!.counts.pop();
    const kept = times.filter((_, at) => !lost.includes((at + 1) / perCall - 1));
    const runs = runsOf(device, await uplinkOf(device, calls), waveform);
    const served = runs.flatMap(({ at, periodMs, samples }) => samples.map((_, index) => at + index * periodMs));
    expect(served).toHaveLength(kept.length);
    const steps = runs.slice(1).map(({ at }, before) => {
      const { at: start, periodMs, samples } = runs[before]!;
      return at - start - samples.length * periodMs;
    });
    return {
      runs,
      steps,
      worstMs: served.reduce((worst, at, index) => Math.max(worst, Math.abs(at - kept[index]!)), 0),
    };
  }
  const boundOf = (rate: number) => Math.max(2.75, 500 / rate + 0.5);

  it.each([FAST, ECG, ODD].flatMap((waveform) => [1, 32].map((perCall) => [RATES[waveform]!, perCall, waveform])))(
    'is followed up to 6 %% off %d Hz, in calls of %i, with no gap and no more records',
    async (rate, perCall, waveform) => {
      const length = Math.round(rate * 35);
      const exact = await timed(waveform, timesAt(rate, length), perCall);
      expect(new Set(exact.runs.map(({ periodMs }) => periodMs))).toEqual(new Set([1000 / rate]));
      for (const factor of [0.945, 0.97, 0.9942, 0.9999, 1.0003, 1.01, 1.06]) {
        const { runs, steps, worstMs } = await timed(waveform, timesAt(rate * factor, length), perCall);
        expect(runs.length).toBeLessThanOrEqual(exact.runs.length + 1);
        expect(Math.max(...steps.map(Math.abs))).toBeLessThanOrEqual(1);
        expect(worstMs).toBeLessThanOrEqual(boundOf(rate));
        expect((runs[1]!.periodMs * rate * factor) / 1000).toBeCloseTo(1, 2.5);
      }
    },
  );

  it.each([ECG, ODD])('leaves a gap for each single sample that waveform %i loses, and no other', async (waveform) => {
    const rate = RATES[waveform]! * 0.97;
    const { steps, worstMs } = await timed(waveform, timesAt(rate, 9600), 32, [20, 21, 90, 200]);
    expect(steps.map((ms) => Math.round((ms * rate) / 1000)).filter(Boolean)).toEqual([1, 1, 1, 1]);
    expect(worstMs).toBeLessThanOrEqual(boundOf(RATES[waveform]!));
  });

  it('is followed as it wanders, through stamps that jitter by a third of a period', async () => {
    const periodMs = 1000 / RATES[ODD]!;
    const times = noise(40_000, 8).map((jitter, at) => {
      return Math.round(periodMs * (at * 1.02 + 8 * Math.sin(at / 3000) + (jitter / 256) * (1 / 3)));
    });
    const { steps, worstMs } = await timed(ODD, times);
    expect(Math.max(...steps.map(Math.abs))).toBeLessThanOrEqual(1);
    expect(worstMs).toBeLessThanOrEqual(boundOf(RATES[ODD]!));
  });

  it('keeps every stamp within the bound, whatever the stamps', async () => {
    const step = fc.oneof({ arbitrary: fc.integer({ min: 240, max: 252 }), weight: 9 }, fc.nat(600), fc.nat(2 ** 25));
    const property = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 80, size: 'max' }), async (steps) => {
      let time = START;
      const calls = steps.map((ms) => ({ time: (time += ms), waveform: ODD, counts: wave(32) }));
      const runs = runsOf(device, await uplinkOf(device, calls), ODD);
      const served = runs.flatMap(({ at, periodMs, samples }) => samples.map((_, index) => at + index * periodMs));
      calls.forEach(({ time: stamp }, call) => {
        expect(Math.abs(START + served[32 * call]! - stamp)).toBeLessThanOrEqual(boundOf(RATES[ODD]!));
      });
    });
    await fc.assert(property, { seed: 6, numRuns: 30 });
  });
});
