import { describe, expect, it } from 'vitest';
import { flacFileBytes } from '../support/flac.js';
import { hasShared } from '../support/shared.js';
import { hasTool } from '../support/tools.js';
import {
  bytesOf,
  mean,
  oximeter,
  sendOximeterRecordings,
  sendWaveformRecordings,
  snapshotSignal,
  uplinkOf,
} from '../support/uplink.js';

describe('the byte budgets', () => {
  it('hold a lone snapshot to 38 B, also once its counters have passed 16 bits', async () => {
    const snapshots = Array.from({ length: 66_000 }, (_, second) => ({ second, values: [97, 188] }));
    const datagrams = await uplinkOf(oximeter({ every: '1s' }), snapshotSignal(snapshots));
    // The closing flush may put the last two together.
    datagrams.pop();
    expect(datagrams.length).toBeGreaterThanOrEqual(snapshots.length - 2);
    expect(Math.max(...datagrams.map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(38);
  });

  it.runIf(hasShared())('hold a snapshot in reports of 60 to 1.0 B, over the oximeter recordings', async () => {
    const sent = await sendOximeterRecordings(oximeter());
    for (const { snapshots, reports } of sent)
      expect(reports.length).toBeGreaterThanOrEqual(Math.floor(snapshots.length / 60));
    expect(mean(sent.map(({ snapshots, reports }) => bytesOf(reports) / snapshots.length))).toBeLessThanOrEqual(1);
  });

  it.runIf(hasShared() && hasTool('flac'))('hold whole waveforms, in reports of 10 s, to flac -8 -b 256', async () => {
    const ratios = (await sendWaveformRecordings()).map(({ counts, rate, datagrams, runs }) => {
      expect(runs.flatMap(({ samples }) => samples).join()).toBe(counts.join());
      return bytesOf(datagrams) / flacFileBytes(counts, rate);
    });
    expect(mean(ratios)).toBeLessThanOrEqual(1);
  });
});
