import { describe, expect, it } from 'vitest';
import { flacFileBytes } from '../support/flac.js';
import { hasShared } from '../support/shared.js';
import { hasTool } from '../support/tools.js';
import { bytesOf, mean, sendWaveformRecordings } from '../support/uplink.js';

describe.runIf(hasShared() && hasTool('flac'))('the recorded waveforms, in reports of 10 s', () => {
  it('arrive whole, in datagrams that weigh no more than the files of flac -8 -b 256', async () => {
    const ratios = (await sendWaveformRecordings()).map(({ counts, rate, datagrams, runs }) => {
      expect(runs.flatMap(({ samples }) => samples).join()).toBe(counts.join());
      return bytesOf(datagrams) / flacFileBytes(counts, rate);
    });
    expect(mean(ratios)).toBeLessThanOrEqual(1);
  });
});
