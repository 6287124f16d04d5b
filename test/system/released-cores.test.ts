import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Flash } from '../../host/simulator/flash.js';
import { parseKeyFile } from '../../host/wire/key-file.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { releasedFirmware, RELEASES } from '../support/releases.js';
import { UdpBoard } from '../support/udp-board.js';
import { AlertClient } from '../support/story.js';

describe.each(RELEASES)("the cores of release %i, against today's gateway", (release) => {
  let gateway: TestGateway;
  beforeAll(async () => void (gateway = await launchGateway()));
  afterAll(() => gateway.stop());

  async function boot(id: string, core: string, hasClock = true): Promise<UdpBoard> {
    const key = parseKeyFile(readFileSync(await gateway.provision(id, `Patient/${id}`), 'utf8'));
    const { module } = await releasedFirmware(release, core);
    return new UdpBoard(gateway.coapPort, { module, key, flash: new Flash(1024, 32), time: Date.now(), hasClock });
  }

  const observations = (id: string, query: string) =>
    gateway.search(`/fhir/r4/Observation?patient=Patient/${id}&${query}&_sort=date&_count=1000`);

  it('have their readings served as recorded, through an outage and a restart of the gateway', async () => {
    const board = await boot('readings', 'oximeter');
    const start = board.time;
    const snapshots = Array.from({ length: 90 }, (_, at) => [92 + (at % 7), 55 + ((at * 13) % 90)]);
    await board.measure(snapshots.slice(0, 20));
    await board.drain();
    board.online = false;
    await gateway.restart();
    await board.measure(snapshots.slice(20));
    await board.drain();
    for (const [column, code] of ['150456', '149530'].entries()) {
      const found = await observations('readings', `code=${code}`);
      expect(found.map((each) => [Date.parse(each.effectiveDateTime), each.valueQuantity.value])).toEqual(
        snapshots.map((values, at) => [start + at * 1000, values[column]]),
      );
    }
  });

  it('take the time from the gateway when they have no clock', async () => {
    const board = await boot('no-clock', 'oximeter', false);
    await board.run();
    await board.measure([[97, 60]], 0);
    await board.drain();
    const [found] = await observations('no-clock', 'code=150456');
    expect(Date.parse(found.effectiveDateTime)).toBeGreaterThan(board.time - 1000);
    expect(Date.parse(found.effectiveDateTime)).toBeLessThan(Date.now() + 1000);
  });

  it('raise an alert, and take the settings that silence and end it', async () => {
    const board = await boot('alerts', 'oximeter');
    let told = false;
    const story = new AlertClient(gateway, 'alerts').silenceAndLowerThreshold().finally(() => (told = true));
    const measuring = (async () => {
      while (!told) await board.measure([[85, 70]]).then(() => new Promise((resolve) => setTimeout(resolve, 100)));
    })();
    await Promise.all([story, measuring]);
    expect([board.core.setting(0), board.core.sounding()]).toEqual([80, 0]);
  });

  it('have a waveform served count for count', async () => {
    const board = await boot('waveform', 'ecg-patch');
    const start = board.time;
    const counts: (number | null)[] = Array.from({ length: 5400 }, (_, at) =>
      Math.round(1024 + 300 * Math.sin(at / 40) ** 15 + ((at * 7919) % 11)),
    );
    counts.fill(null, 2000, 2100).splice(3000, 2, 16777215, -8388608);
    // 18 samples are 50 ms, at 360 Hz.
    for (let at = 0; at < counts.length; at += 18) {
      board.feed({ time: board.time, waveform: 0, counts: counts.slice(at, at + 18) });
      await board.run(50);
    }
    await board.drain();

    const served: string[] = [];
    for (const { effectivePeriod, valueSampledData } of await observations('waveform', 'category:not=alert')) {
      expect(valueSampledData).toMatchObject({ origin: { value: -5.12 }, factor: 0.005 });
      expect(Math.abs(Date.parse(effectivePeriod.start) - start - served.length / 0.36)).toBeLessThan(1);
      served.push(...valueSampledData.data.split(' '));
    }
    expect(served).toEqual(counts.map((count) => `${count ?? 'E'}`));
  });
});
