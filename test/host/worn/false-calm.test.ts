import { describe, expect, it } from 'vitest';
import { Flash } from '../../../host/simulator/flash.js';
import { renderingsOf } from '../../support/renderings.js';
import { A, BOTH_VERSIONS, DAY, MINUTE, SECOND, WornOximeter } from '../../support/worn-oximeter.js';

const HIGH = 3;
/** Three check-ins, and a sweep. */
const SILENCE_MS = 15 * MINUTE + 20 * SECOND;

describe.each(BOTH_VERSIONS)('with a %s device, the screen is not quiet', (core) => {
  it('when requests arrive and answers do not', async () => {
    const ox = await WornOximeter.switchOn(core);
    ox.link.down = false;
    await ox.measure(200, 97);
    await ox.measure(90, 85);
    expect(await ox.screen()).toEqual([`${A} device_silent`]);
    await ox.drain();
    await ox.measure(10, 85);
    expect(await ox.screen()).toEqual([`${A} low_spo2`]);
  });

  it('when only old datagrams arrive, which bring no pruned readings back', async () => {
    const ox = await WornOximeter.switchOn(core);
    await ox.measure(70, 97);
    await ox.drain();
    const old = [...ox.sent];
    // So many boots that the gateway has forgotten the first one's replay window.
    for (let boots = 0; boots < 12; boots++) await ox.boot().drain();
    ox.link.up = false;
    expect(await ox.timeline.upkeep.prune(ox.time + DAY, [])).toBeGreaterThan(0);
    for (const datagram of [...old, ...old]) {
      await ox.serve(datagram);
      await ox.wait(SILENCE_MS / old.length / 2 + 1);
    }
    expect(await ox.screen()).toEqual([`${A} device_silent`]);
    expect(await ox.readings()).toEqual([]);
  });

  it('after a second board has used its key', async () => {
    const ox = await WornOximeter.switchOn(core);
    await ox.measure(5, 97);
    const second = ox.newBoard({ flash: new Flash(4096, 32) });
    ox.sense(66, 66, second);
    second.flush();
    await ox.exchange(second);
    await ox.measure(30, 85);
    expect(await ox.screen()).toEqual([`${A} low_spo2`, `${A} two_boards`]);
    const ofSecond = (await ox.readings()).filter(({ value }) => value.value === '66');
    expect(ofSecond.map(({ patient }) => patient)).toEqual([undefined]);
  });

  it('when a board that was paused resets every 90 s', async () => {
    const ox = await WornOximeter.switchOn(core);
    await ox.measure(15, 85);
    await ox.ask('audio-paused');
    await ox.measure(10, 85);
    expect(ox.board.core.sounding()).toBe(0);
    // A version 1 core has to be asked.
    await ox.boot().measure(core === 'version 1' ? 10 : 0, 85);
    expect(ox.board.core.sounding()).toBe(HIGH);
  });

  it('after a restore, which shows the limit in force again', async () => {
    const ox = await WornOximeter.switchOn(core);
    const restore = await ox.backUp();
    await ox.ask(88);
    await ox.measure(70, 97);
    await ox.measure(20, 85);
    restore();
    expect(await ox.screen()).toEqual([]);
    await ox.measure(core === 'version 1' ? 30 : 6, 85);
    expect((await ox.setting('spo2_low')).value.value).toBe('88');
    // Version 1 cannot say which alert it has.
    expect(await ox.screen()).toEqual([`${A} ${core === 'version 1' ? 'unknown_alert' : 'low_spo2'}`]);
  });

  it('when the probe is off', async () => {
    const ox = await WornOximeter.switchOn(core);
    await ox.measure(10, 97);
    for (let left = 130; left > 0; left--) {
      ox.board.time = ox.time;
      for (const column of [0, 1]) ox.board.feed({ time: ox.time, column, value: 0, status: 1 });
      await ox.wait(SECOND);
    }
    expect(await ox.screen()).toEqual([`${A} no_reading`]);
    await ox.measure(70, 97);
    expect(await ox.screen()).toEqual([]);
  });
});

it('raises an alert for a version 2 device that checks in and measures nothing', async () => {
  const ox = await WornOximeter.switchOn('version 2');
  await ox.measure(10, 97);
  await ox.wait(7 * MINUTE);
  expect(await ox.screen()).toEqual([`${A} no_reading`]);
});

it('raises none for the check-in that a new link brings, while a batch is open', async () => {
  const ox = await WornOximeter.switchOn('version 2');
  await ox.measure(10, 97);
  ox.board.core.linkDown!(ox.board.count());
  ox.board.core.linkUp!(ox.board.count());
  const sent = ox.sent.length;
  await ox.measure(2, 97);
  expect([ox.sent.length - sent, await ox.screen()]).toEqual([1, []]);
});

it('raises an alert, in every format, for an assigned device that never calls', async () => {
  const ox = await WornOximeter.provision('version 2', A);
  await ox.wait(SILENCE_MS);
  const [event] = await ox.timeline.entries.activeAlerts();
  expect(event).toMatchObject({ patient: A, priority: 'medium', alert: { key: 'device_silent', kind: 'technical' } });
  for (const [name, text] of renderingsOf(event!)) expect(text, name).toMatch(/device.silent/i);
  await ox.boot().measure(70, 97);
  expect(await ox.screen()).toEqual([]);
});

it('takes the silence of a spare as advisory, and of one never switched on as nothing', async () => {
  const ox = await WornOximeter.provision('version 2');
  await ox.wait(SILENCE_MS);
  expect(await ox.screen()).toEqual([]);
  await ox.boot().drain();
  ox.link.up = false;
  await ox.wait(SILENCE_MS);
  expect(await ox.timeline.entries.activeAlerts()).toMatchObject([{ priority: 'low', alert: { kind: 'advisory' } }]);
  await ox.assign(A);
  expect(await ox.timeline.entries.activeAlerts()).toMatchObject([{ patient: A, alert: { kind: 'technical' } }]);
});

describe("a sensor's own word for no reading", () => {
  it('is a status, and a value beyond its range is under or over', async () => {
    const ox = await WornOximeter.switchOn('example');
    for (const pulse of [255, 0, 24, 251, 25, 250]) await ox.measure(1, 97, pulse);
    await ox.drain();
    const said = (await ox.readings('pulse')).map(({ value, flags }) => value?.value ?? flags.join());
    expect(said).toEqual(['unavailable', 'unavailable', 'under', 'over', '25', '250']);
  });

  it('neither raises an alert nor ends one', async () => {
    const ox = await WornOximeter.switchOn('example');
    await ox.measure(15, 0);
    expect(ox.board.core.sounding()).toBe(0);
    await ox.measure(15, 85);
    await ox.measure(5, 127);
    expect(ox.board.core.sounding()).toBe(HIGH);
  });
});
