import { describe, expect, it } from 'vitest';
import { hasShared } from '../support/shared.js';
import { bytesOf, mean, oximeter, sendOximeterRecordings, snapshotSignal, uplinkOf } from '../support/uplink.js';

const LONE_SNAPSHOT_BYTES = 38;

describe('the byte budgets', () => {
  it('hold a lone snapshot to 38 B, also once its counters have passed 16 bits', async () => {
    const snapshots = Array.from({ length: 66_000 }, (_, second) => ({ second, values: [97, 188] }));
    const datagrams = await uplinkOf(oximeter({ every: '1s' }), snapshotSignal(snapshots));
    // The closing flush may put the last two together.
    datagrams.pop();
    expect(datagrams.length).toBeGreaterThanOrEqual(snapshots.length - 2);
    expect(Math.max(...datagrams.map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(LONE_SNAPSHOT_BYTES);
  });

  it.runIf(hasShared())('hold a snapshot in reports of 60 to 1.0 B, over the oximeter recordings', async () => {
    const sent = await sendOximeterRecordings(oximeter());
    for (const { snapshots, reports } of sent)
      expect(reports.length).toBeGreaterThanOrEqual(Math.floor(snapshots.length / 60));
    expect(mean(sent.map(({ snapshots, reports }) => bytesOf(reports) / snapshots.length))).toBeLessThanOrEqual(1);
  });
});
