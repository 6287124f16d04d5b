import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { columnsOf, waveformsOf, type Capabilities } from '../../host/model/capabilities.js';
import type { SensorEvent } from '../../host/model/signal.js';
import { packagePath } from '../../host/package-root.js';
import { start, succeeded } from '../support/process.js';
import { hasShared } from '../support/shared.js';
import { AXES, BEAT_MS, inOrder, LEADS, LONE, mixedDevice, mixedSignal } from '../support/signals.js';
import { hasPython, python } from '../support/tools.js';
import {
  leadsSignal,
  oximeter,
  readSnapshots,
  snapshotSignal,
  START,
  timedSignal,
  uplinkOf,
} from '../support/uplink.js';
import { readBeatIntervals, readWearableWaveforms } from '../support/wearables.js';

async function recordsFor(device: Capabilities, signal: SensorEvent[]): Promise<string[]> {
  const records = (await uplinkOf(device, signal)).flatMap((datagram) => datagram.records);
  return records
    .filter(({ kind }) => kind === 'readings' || kind === 'waveform')
    .sort((a, b) => a.seq - b.seq)
    .map(({ bytes }) => Buffer.from(bytes).toString('hex'));
}

/** Holds what Python reads against the signal itself, so that our own decoder plays no part. */
async function expectDecoded(device: Capabilities, signal: SensorEvent[], records?: string[]): Promise<void> {
  const columns = columnsOf(device).map(({ metric, spec }) => ({
    ...spec,
    period: metric.periodMs,
    text: spec.type === 'string',
  }));
  const rates = waveformsOf(device).map(({ spec }) => Number(spec.rate));
  const input = JSON.stringify({ columns, rates, records: records ?? (await recordsFor(device, signal)) });
  const decoded: { readings?: unknown[][]; leads?: [number, number, number, unknown[]][] }[] = JSON.parse(
    await succeeded(start(python, [packagePath('test', 'interop', 'python', 'decode.py')], { input })),
  );

  const readings = decoded.flatMap((record) => record.readings ?? []);
  columns.forEach((_, column) => {
    const given = signal.flatMap((event) => ('column' in event && event.column === column ? event : []));
    const expected = given.map(({ time, status, value }) => [column, time - START, status, status ? null : value]);
    expect(readings.filter(([of]) => of === column)).toEqual(expected);
  });
  rates.forEach((rate, waveform) => {
    const runs = decoded.flatMap(({ leads = [] }) => leads.filter(([of]) => of === waveform));
    const calls = signal.flatMap((event) => ('counts' in event && event.waveform === waveform ? event : []));
    expect(runs.flatMap(([, , , samples]) => samples)).toEqual(calls.flatMap(({ counts }) => counts));
    const times = runs.flatMap(([, tick, period, samples]) => samples.map((_, at) => START + tick + at * period));
    for (const { time, counts } of calls) {
      expect(Math.abs(times.splice(0, counts.length)[0]! - time)).toBeLessThanOrEqual(Math.max(2.75, 500 / rate + 0.5));
    }
  });
}

describe.runIf(hasPython('cbor2'))('a decoder in Python, written from the docs', () => {
  it('reads the golden records, and what the core writes today', async () => {
    const golden = JSON.parse(readFileSync(packagePath('test', 'golden', 'wire-v2.json'), 'utf8'));
    await expectDecoded(mixedDevice(), mixedSignal(), golden.records);
    await expectDecoded(mixedDevice(), mixedSignal());
  });

  it.runIf(hasShared())('reads real snapshots, those that alerts cite too', async () => {
    await expectDecoded(oximeter(), snapshotSignal(readSnapshots('hypoxia_nellcor')));
  });

  it.runIf(hasShared())('reads real beat intervals', async () => {
    for (const beats of Object.values(readBeatIntervals())) {
      await expectDecoded(mixedDevice(), timedSignal(beats.slice(0, 500), BEAT_MS));
    }
  });

  it.runIf(hasShared())(
    'reads real waveforms: a smooth one, three axes on a slow clock, and three limb leads',
    async () => {
      const [pulse, , axes, ecg] = readWearableWaveforms();
      const limbs = ecg!.leads.slice(0, 3).map((counts) => counts.slice(0, 4000));
      const signals = [
        leadsSignal({ ...LONE, leads: pulse!.leads }),
        leadsSignal(axes!, AXES.first),
        leadsSignal({ ...LEADS, leads: limbs }, LEADS.first),
      ];
      await expectDecoded(mixedDevice(), inOrder(...signals));
    },
  );
});
