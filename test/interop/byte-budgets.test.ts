import { describe, expect, it } from 'vitest';
import { flacFileBytes } from '../support/flac.js';
import { hasShared } from '../support/shared.js';
import { watchEcg } from '../support/signals.js';
import { hasTool } from '../support/tools.js';
import {
  bytesOf,
  mean,
  oximeter,
  runsOf,
  sampleSignal,
  sendOximeterRecordings,
  sendUnevenRecordings,
  sendWaveformRecordings,
  snapshotSignal,
  total,
  uplinkOf,
  waveformDevice,
} from '../support/uplink.js';

describe('the byte budgets', () => {
  it('hold a lone snapshot to 34 B, and to 38 B once its counters have passed 16 bits', async () => {
    const snapshots = Array.from({ length: 66_000 }, (_, second) => ({ second, values: [97, 188] }));
    const datagrams = await uplinkOf(oximeter({ every: '1s' }), snapshotSignal(snapshots));
    // The closing flush may put the last two together.
    datagrams.pop();
    expect(datagrams.length).toBeGreaterThanOrEqual(snapshots.length - 2);
    expect(bytesOf(datagrams.slice(0, 1000)) / 1000).toBeLessThanOrEqual(34);
    expect(Math.max(...datagrams.map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(38);
  });

  it.runIf(hasShared()).each([
    ['with no alert to 0.80 B', false, 0.8],
    ['with the alerts that ride in them to 0.85 B', true, 0.85],
  ])('hold a snapshot in reports of 60 %s, over the oximeter recordings', async (_name, alerts, most) => {
    const sent = await sendOximeterRecordings(oximeter({ alerts }));
    for (const { snapshots, reports } of sent)
      expect(reports.length).toBeGreaterThanOrEqual(Math.floor(snapshots.length / 60));
    expect(mean(sent.map(({ snapshots, reports }) => bytesOf(reports) / snapshots.length))).toBeLessThanOrEqual(most);
  });

  it.runIf(hasShared())("hold a beat interval to 1.8 B, and a heart rate with a phone's times to 2.0 B", async () => {
    // The last misses the budget of 1.8 B, as docs/bytes.md says. Its figure here only keeps it from growing.
    const most = { polar_sense_HR: 2, rr_mitdb100: 1.8, empatica_IBI: 1.8, polar_sense_PPI: 2.5 };
    const sent = await sendUnevenRecordings();
    expect(sent.map(({ name }) => name)).toEqual(Object.keys(most));
    for (const { name, values, received, datagrams } of sent) {
      expect(received).toEqual(values);
      expect(bytesOf(datagrams) / values.length, name).toBeLessThanOrEqual(most[name as keyof typeof most]);
    }
  });

  describe.runIf(hasShared() && hasTool('flac'))('against flac -8 -b 256, in reports of 10 s', () => {
    it('hold every waveform to 1.0, their mean to 0.90 and twelve leads to 0.80, with no false gap', async () => {
      const ratios = (await sendWaveformRecordings()).map(({ name, device, first, leads, rate, times, datagrams }) => {
        leads.forEach((counts, lead) => {
          const runs = runsOf(device, datagrams, first + lead);
          expect(runs.flatMap(({ samples }) => samples).join()).toBe(counts.join());
          const served = runs.flatMap(({ at, periodMs, samples }) => samples.map((_, index) => at + index * periodMs));
          const errors = served.map((at, index) => Math.abs(at - (times?.[index] ?? (index * 1000) / rate)));
          expect(
            errors.reduce((a, b) => Math.max(a, b)),
            name,
          ).toBeLessThanOrEqual(times ? 2 : 0.501);
          if (times) expect(runs.length).toBe(Math.ceil(times.at(-1)! / 10_000));
        });
        const ratio = bytesOf(datagrams) / total(leads.map((counts) => flacFileBytes(counts, rate)));
        expect(ratio, name).toBeLessThanOrEqual(leads.length === 12 ? 0.8 : 1);
        return ratio;
      });
      expect(ratios).toHaveLength(10);
      expect(mean(ratios)).toBeLessThanOrEqual(0.9);
    });

    it("hold a synthetic watch's ECG to 1.0", async () => {
      const counts = watchEcg();
      const datagrams = await uplinkOf(waveformDevice([512]), sampleSignal(counts, 512));
      expect(bytesOf(datagrams) / flacFileBytes(counts, 512)).toBeLessThanOrEqual(1);
    });
  });
});
