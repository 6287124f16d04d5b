// The coders of wire version 2, on a device with several leads and with metrics that have no period.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { columnsOf } from '../../../host/model/capabilities.js';
import { packagePath } from '../../../host/package-root.js';
import { decodeColumns } from '../../../host/wire/columns.js';
import { decodeRecord } from '../../../host/wire/records.js';
import { decodeLeads } from '../../../host/wire/waveform.js';
import {
  anySignal,
  AXES,
  BEAT_MICROS,
  BEAT_MS,
  HEART_RATE,
  inOrder,
  LEADS,
  LONE,
  mixedDevice,
  mixedSignal,
  noise,
  timesAt,
  wave,
  WEIGHT,
} from '../../support/signals.js';
import {
  bytesOf,
  leadsSignal,
  runsOf,
  sampleSignal,
  START,
  timedSignal,
  uplinkOf,
  valuesOf,
  type Counts,
} from '../../support/uplink.js';
import type { TimedValues } from '../../support/wearables.js';

const device = mixedDevice();

describe('leads that are sampled together', () => {
  it.each([1024, 256])('keep every sample and its time, however they are handed in, at an MTU of %i', async (mtu) => {
    const lead = fc.tuple(anySignal, fc.constantFrom(1, 7, 32, 32), fc.constantFrom(0, 0, 0, 5, 400));
    const property = fc.asyncProperty(
      fc.constantFrom(AXES, LEADS),
      fc.tuple(lead, lead, lead),
      async ({ first, rate }, leads) => {
        const periodMs = 1000 / rate;
        const signals = leads.map(([counts, perCall, late], at) =>
          sampleSignal(counts, rate, first + at, perCall).map((call) => ({
            ...call,
            time: call.time + Math.round(late * periodMs),
          })),
        );
        const datagrams = await uplinkOf(device, inOrder(...signals), mtu);
        expect(Math.max(...datagrams.map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(mtu);
        leads.forEach(([counts, , late], at) => {
          const received: Counts = [];
          for (const run of runsOf(device, datagrams, first + at)) {
            expect(Math.abs(run.at - (late + received.length) * periodMs)).toBeLessThanOrEqual(2.75);
            received.push(...run.samples);
          }
          expect(received).toEqual(counts);
        });
      },
    );
    await fc.assert(property, { seed: 6, numRuns: 25 });
  });

  it.each([[[32, 32, 32]], [[1, 1, 1]], [[32, 7, 1]], [[32, 0, 7]]])(
    'share whole records, in calls of %j',
    async (sizes) => {
      const signals = sizes.map((perCall, at) =>
        perCall ? sampleSignal(wave(448, 9), AXES.rate, AXES.first + at, perCall) : [],
      );
      const records = (await uplinkOf(device, inOrder(...signals))).flatMap((datagram) => datagram.records);
      const lengths = records.map((record: any) =>
        decodeLeads(record, device).leads.map(({ samples }) => samples.length),
      );
      expect(lengths).toEqual([sizes.filter(Boolean).map(() => 448)]);
    },
  );

  it('send a lead that is the difference of the two before it for a fraction of its cost', async () => {
    const [one, two] = [1, 2].map((seed) =>
      wave(9000).map(
        (
          (rough) => (count, at) =>
            count + rough[at]!
        )(noise(9000, 7, 0, seed)),
      ),
    ) as [number[], number[]];
    const cost = async (...leads: number[][]) =>
      bytesOf(await uplinkOf(device, leadsSignal({ ...LEADS, leads }, LEADS.first)));
    expect(
      await cost(
        one,
        two,
        two.map((count, at) => count - one[at]!),
      ),
    ).toBeLessThan(1.25 * (await cost(one, two)));
  });

  it("follow their sensor's clock as one", async () => {
    const signal = leadsSignal(
      { ...AXES, leads: Array(3).fill(wave(3000, 9)), times: timesAt(50.44, 3000) },
      AXES.first,
    );
    const runs = runsOf(device, await uplinkOf(device, signal), AXES.first + 2);
    expect(runs.map(({ periodMs }) => (1000 / periodMs).toFixed(1))).toEqual(Array(6).fill('50.4'));
  });
});

describe('numbers beside a waveform', () => {
  it.each([0, 500, 4000, 9500])('ride in its datagrams, when they begin %i ms after it', async (lateMs) => {
    const numbers = timedSignal(
      Array.from({ length: 120 }, (_, second) => [lateMs + second * 1000, 60 + (second % 3)]),
      HEART_RATE,
    );
    const datagrams = await uplinkOf(device, inOrder(numbers, sampleSignal(wave(130 * LONE.rate, 40), LONE.rate)));
    const kinds = datagrams.map(({ records }) => records.map(({ kind }) => kind));
    const reports = kinds.filter((held) => held.includes('readings'));
    expect(reports.length).toBeLessThanOrEqual(14);
    expect(reports.filter((held) => !held.includes('waveform')).length).toBeLessThanOrEqual(1);
  });
});

describe('a metric with no period', () => {
  async function send(values: TimedValues, column: number) {
    const datagrams = await uplinkOf(device, timedSignal(values, column));
    expect(valuesOf(device, datagrams, column)).toEqual(values);
    return datagrams;
  }

  it('closes its batch only when the report is due or the datagram is full', async () => {
    const often = (everyMs: number): TimedValues => noise(3000, 10).map((value, at) => [at * everyMs, value]);
    expect(await send(often(100), WEIGHT)).toHaveLength(30);
    const full = (await send(often(1), WEIGHT)).slice(0, -1);
    expect(Math.min(...full.map(({ bytes }) => bytes.length))).toBeGreaterThan(950);
  });

  it.each([
    ['end, in ms', BEAT_MS, 1, false],
    ['start, in ms', BEAT_MS, 1, true],
    ['end, in µs', BEAT_MICROS, 1000, false],
  ])('pays next to nothing for the times of intervals stamped at their %s', async (_name, column, perMs, leads) => {
    let time = 0;
    const beats: TimedValues = noise(1000, 6, 30).map((ms) => [(time += ms) - (leads ? ms : 0), ms * perMs]);
    const even: TimedValues = beats.map(([, value], at) => [at * 62, value]);
    expect(bytesOf(await send(beats, column))).toBeLessThan(1.04 * bytesOf(await send(even, WEIGHT)));
  });

  it('keeps any values and times of intervals', async () => {
    const value = fc.oneof(
      fc.integer(),
      fc.nat(2000),
      fc.nat(99).map((parts) => Math.round(parts * 15.625)),
    );
    const beats = fc.array(fc.tuple(fc.nat(2000), value), { minLength: 1, maxLength: 200, size: 'max' });
    const property = fc.asyncProperty(beats, fc.constantFrom(BEAT_MS, BEAT_MICROS), async (steps, column) => {
      let time = 0;
      await send(
        steps.map(([wait, held]) => [(time += wait), held]),
        column,
      );
    });
    await fc.assert(property, { seed: 6, numRuns: 20 });
  });
});

describe('the golden records of version 2', () => {
  const file = packagePath('test', 'golden', 'wire-v2.json');

  it('still give the signal that made them', async () => {
    if (!existsSync(file) && process.env.CI !== 'true') {
      const made = (await uplinkOf(device, mixedSignal()))
        .flatMap(({ records }) => records)
        .sort((a, b) => a.seq - b.seq);
      const about = 'Synthetic: mixedSignal() of test/support/signals.ts, on mixedDevice().';
      const records = made.map(({ bytes }) => Buffer.from(bytes).toString('hex'));
      writeFileSync(file, `${JSON.stringify({ about, records }, null, 2)}\n`);
    }
    const records = JSON.parse(readFileSync(file, 'utf8')).records.map((hex: string) =>
      decodeRecord(Buffer.from(hex, 'hex')),
    );
    const [samples, readings] = [
      Array.from({ length: 7 }, (): Counts => []),
      columnsOf(device).map((): object[] => []),
    ];
    for (const record of records) {
      if (record.kind === 'waveform') {
        for (const lead of decodeLeads(record, device).leads)
          samples[lead.metric.index - readings.length]!.push(...lead.samples);
        continue;
      }
      decodeColumns(record.columns, columnsOf(device)).forEach((held, column) => {
        for (const { offsetMs, value, status } of held)
          readings[column]!.push({ time: START + record.tick + offsetMs, column, value: value ?? 0, status });
      });
    }
    const signal: any[] = mixedSignal();
    expect(samples).toEqual(
      samples.map((_, at) => signal.filter(({ waveform }) => waveform === at).flatMap(({ counts }) => counts)),
    );
    expect(readings).toEqual(
      readings.map((_, at) =>
        signal.filter(({ column }) => column === at).map((given) => (given.status ? { ...given, value: 0 } : given)),
      ),
    );
  });
});
