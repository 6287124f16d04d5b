import { describe, expect, it } from 'vitest';
import { A, B, BOTH_VERSIONS, DAY, HOUR, MINUTE, SECOND, T0, WornOximeter } from '../../support/worn-oximeter.js';
import type { CoreName } from '../../support/worn-oximeter.js';

const WRONG_CLOCKS = [
  ['4 hours slow', -4 * HOUR],
  ['reset to 2000', Date.UTC(2000, 0, 2) - T0],
] as const;

const holds = ({ earliest = -Infinity, latest }: any, time: number) => earliest <= time && time <= latest;

/** B has worn it for a minute, with an alert. */
async function onB(core: CoreName, clockErrorMs: number | undefined) {
  const ox = await WornOximeter.provision(core, A);
  await ox.assign(B, T0 - HOUR);
  await ox.boot({ clockErrorMs }).measure(60, 85);
  await ox.drain();
  return ox;
}

describe.each(WRONG_CLOCKS)("a board's clock that is %s", (_, errorMs) => {
  it('is put right where the description says so', async () => {
    const ox = await onB('example', errorMs);
    const readings = await ox.readings();
    expect(readings).toHaveLength(60);
    readings.forEach(({ patient, when }, at) => {
      expect([patient, when.boardTime]).toEqual([B, T0 + at * SECOND + errorMs]);
      expect(Math.abs(when.at - T0 - at * SECOND)).toBeLessThan(20);
    });
    expect(await ox.screen()).toEqual([`${B} low_spo2`]);
  });

  it.each(BOTH_VERSIONS)('otherwise files nothing under the last wearer, and tells the next: %s', async (core) => {
    const ox = await onB(core, errorMs);
    const readings = await ox.readings();
    expect(readings.map(({ patient, when }) => [patient, when.at])).toEqual(
      Array.from({ length: 60 }, (_, at) => [undefined, T0 + at * SECOND + errorMs]),
    );
    expect(readings.every(({ when }, at) => holds(when.gatewayTime, T0 + at * SECOND))).toBe(true);
    expect(await ox.entries('alert', { patients: [A] })).toEqual([]);
    expect(await ox.screen()).toContain(`${B} wrong_clock`);
  });

  it.each(BOTH_VERSIONS)('leaves readings with a wearer whom both times give: %s', async (core) => {
    const ox = await WornOximeter.switchOn(core, { clockErrorMs: errorMs });
    await ox.measure(20, 85);
    await ox.drain();
    expect((await ox.readings()).map(({ patient, when }) => [patient, 'gatewayTime' in when])).toEqual(
      Array(20).fill([A, true]),
    );
    expect(await ox.screen()).toEqual([`${A} low_spo2`]);
  });
});

it('believes a declared replay', async () => {
  const ox = await WornOximeter.provision('example', A);
  await ox.assign(B, T0 - HOUR);
  ox.gatewayErrorMs = 4 * HOUR;
  ox.time -= 4 * HOUR;
  await ox.boot({ clockErrorMs: undefined }).measure(5, 97);
  await ox.drain();
  expect((await ox.readings())[0]).toMatchObject({ patient: A, when: { basis: 'board', at: T0 - 4 * HOUR } });
  expect((await ox.readings()).filter(({ when }) => when.gatewayTime ?? when.boardTime)).toEqual([]);
});

describe.each(BOTH_VERSIONS)('on a %s device', (core) => {
  it('a reading dated ten years ahead does not stay the latest', async () => {
    const ox = await WornOximeter.switchOn(core);
    ox.board.setClock(ox.time + 3650 * DAY);
    await ox.measure(1, 91);
    ox.board.time = ox.time;
    ox.board.setClock(ox.time);
    await ox.measure(1, 98);
    await ox.drain();
    const latest = await ox.timeline.entries.latest({ patients: [A], kinds: ['reading'] }, 1);
    expect(latest.map(({ value }: any) => value.value).sort()).toEqual(['70', '98']);
  });

  it('a counter that missed 512 s gives no reading a time that it did not have', async () => {
    const ox = await WornOximeter.switchOn(core, { hasClock: false });
    await ox.measure(130, 97);
    await ox.drain();
    ox.time += ox.board.missedMs = 512 * SECOND;
    const wokeAt = ox.time;
    for (let second = 0; second < 200; second++) await ox.measure(1, 97, 100 + second);
    await ox.drain();
    const after = (await ox.readings('pulse'))
      .map(({ value, when }) => ({ second: value.value - 100, when }))
      .filter(({ second }) => second >= 0);
    expect(after).toHaveLength(200);
    expect(after.filter(({ second, when }) => !holds(when, wokeAt + second * SECOND)).slice(0, 3)).toEqual([]);
  });

  it('a backlog has its true times after a restore that lost a step of the clock', async () => {
    const ox = await WornOximeter.switchOn(core, { clockErrorMs: -2 * HOUR });
    await ox.measure(5, 95);
    await ox.drain();
    const restore = await ox.backUp();
    ox.board.time = ox.time;
    ox.board.setClock(ox.time);
    await ox.drain();
    ox.link.up = false;
    const from = ox.time;
    await ox.measure(3 * 60, 97);
    restore();
    await ox.drain();
    const backlog = (await ox.readings()).filter(({ value }) => value.value === '97');
    expect(backlog).toHaveLength(180);
    // Where the board's time is still the lost one's predecessor, it is flagged, and the gateway's time is right.
    const isRight = ({ when }: any, at: number) => holds(when.gatewayTime ?? when, from + at * SECOND);
    expect(backlog.filter((reading, at) => !isRight(reading, at))).toEqual([]);
    expect(backlog.filter(({ when }, at) => when.at !== from + at * SECOND)).toEqual([]);
  });
});

it("raises silence after the gateway's own clock has been put back", async () => {
  const ox = (await WornOximeter.provision('version 2', A, 365 * DAY)).boot();
  await ox.measure(70, 97);
  [ox.gatewayErrorMs, ox.link.up] = [0, false];
  await ox.wait(16 * MINUTE);
  expect(await ox.screen()).toEqual([`${A} device_silent`]);
});
