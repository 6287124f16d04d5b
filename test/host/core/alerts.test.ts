import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { settingTag } from '../../../host/wire/ack.js';
import { decodeColumns } from '../../../host/wire/columns.js';
import { columnsOf } from '../../../host/model/capabilities.js';
import { firmwareOf, Rig, type Firmware } from '../../support/rig.js';
import { hasShared, sharedPath } from '../../support/shared.js';

const [SPO2, PULSE, SYSTOLIC] = [0, 1, 2];
const [INTERVAL, SPO2_LOW, ALARMS] = [0, 1, 3];
const [HIGH_PULSE, SENSOR_OFF] = [1, 4];
const [AUDIO_PAUSED, ACKNOWLEDGED] = [1, 5];

let ward: Firmware;
beforeAll(async () => void (ward = await firmwareOf('ward-monitor', 128)));

const started = () => new Rig(ward, { pages: 32 }).boot().run();
const times = <Value>(count: number, value: Value) => new Array<Value>(count).fill(value);
const story = (rig: Rig) => rig.of('alert').map(({ phase, tick, priority }) => `${tick / 1000} ${phase} ${priority}`);

describe('a limit alert', () => {
  it('starts when the delay has passed, and ends only beyond the hysteresis', () => {
    const rig = started().series(SPO2, [900, ...times(11, 899), 905, 909, null, 910]);
    expect(story(rig)).toEqual(['11 start medium', '15 end medium']);
  });

  it('starts its delay again after a reading that could not be made', () => {
    const rig = started().series(SPO2, [...times(10, 850), null, ...times(11, 850)]);
    expect(story(rig)).toEqual(['21 start medium']);
  });

  it("takes a reading below the sensor's range as below the limit", () => {
    const rig = started();
    for (let second = 0; second <= 10; second++) rig.record(SPO2, 0, 1 << 3).run(1000);
    expect(rig.of('alert')).toMatchObject([{ phase: 'start', priority: 'high' }]);
    expect(rig.of('alert')[0].cause).toBeUndefined();
  });

  it('is not ended by a reading past the other end of the range', () => {
    const rig = started().series(SPO2, times(11, 850));
    expect(story(rig.record(SPO2, 0, 1 << 4).run())).toEqual(['10 start medium']);
  });

  it('has the time of a reading past the range that was handed in late', () => {
    const rig = started().run(30_000);
    for (let second = 0; second < 12; second++) rig.core.record(second * 1000, SPO2, 0, 1 << 3);
    expect(story(rig.run())).toEqual(['10 start high']);
  });

  it('can cite a batch of any length, though its page also holds a checkpoint', async () => {
    const firmware = await firmwareOf('ward-monitor');
    for (let snapshots = 60; snapshots < 130; snapshots += 5) {
      const rig = new Rig(firmware).boot().run();
      rig.core.changeSetting(rig.now, INTERVAL, 300);
      for (let at = 0; at < snapshots; at++) {
        rig.record(SPO2, 950 + (at % 2) * 4000).record(PULSE, 60 + (at % 2) * 40);
        rig.run(700 + (at % 3) * 100);
      }
      expect(rig.record(SYSTOLIC, 181).drain().readings()).toHaveLength(2 * snapshots + 1);
    }
  });

  it('escalates and de-escalates with the value, and for good with time', () => {
    const rig = started().series(SPO2, [...times(11, 850), 799, 800, ...times(60, 850), 799, 850]);
    expect(story(rig)).toEqual(['10 start medium', '11 escalate high', '12 deescalate medium', '70 escalate high']);
  });

  it('cites its reading, which is sent first with its whole snapshot', () => {
    const rig = started()
      .record(SYSTOLIC, 181)
      .record(SYSTOLIC + 1, 95)
      .record(SYSTOLIC + 2, 240)
      .run();
    const [batch, alert] = rig.records.slice(-2);
    expect(alert).toMatchObject({ threshold: 180, cause: { value: 181, batch: batch.seq, position: 0 } });
    const values = decodeColumns(batch.columns, columnsOf(ward.capabilities)).flat();
    expect([batch.cited, ...values.map(({ value }) => value)]).toEqual([true, 181, 95, 240]);
  });

  it('latches until it is acknowledged or reset', () => {
    const rig = started().series(PULSE, [...times(6, 140), 80, 80]);
    expect(rig.core.sounding()).toBe(3);
    rig.core.changeSetting(rig.now, ALARMS, ACKNOWLEDGED);
    rig.run().series(PULSE, [...times(6, 140), 80]);
    rig.core.resetAlert(rig.now, HIGH_PULSE);
    expect(
      story(rig.run())
        .map((line) => line.replace(' high', ''))
        .join(),
    ).toBe('5 start,6 latch,8 inactivate,8 end,13 start,14 latch,15 end');
    expect(rig.of('alert').map(({ episode }) => episode)).toEqual([1, 1, 1, 1, 2, 2, 2]);
    expect(rig.core.sounding()).toBe(0);
  });
});

describe('silencing', () => {
  it("is a pause that runs out on the device's own clock, out of range too", () => {
    const rig = started();
    rig.online = false;
    rig.core.raise(rig.now, SENSOR_OFF, 2);
    rig.core.changeSetting(rig.now, ALARMS, AUDIO_PAUSED);
    expect(rig.run(119_999).core.sounding()).toBe(0);
    expect(rig.run(1).core.sounding()).toBe(2);
    expect(story(rig.drain())).toEqual(['0 start medium', '0 inactivate medium', '120 update medium']);
    expect(rig.of('setting').at(-1)).toMatchObject({ cause: 'lapsed', value: 0, tick: 120_000 });
  });

  it('by acknowledgement does not cover the next alert', () => {
    const rig = started();
    rig.core.raise(rig.now, SENSOR_OFF, 1);
    rig.core.changeSetting(rig.now, ALARMS, ACKNOWLEDGED);
    expect(rig.run(1000).core.sounding()).toBe(0);
    expect(rig.series(PULSE, times(6, 140)).core.sounding()).toBe(3);
    expect(rig.of('alert').find(({ alert }) => alert === HIGH_PULSE).inactivation).toBe('enabled');
  });
});

describe('an active alert', () => {
  it('is neither forgotten nor announced anew by a reboot', () => {
    const rig = started().series(SPO2, times(11, 850));
    expect(rig.boot().core.sounding()).toBe(2);
    rig.series(SPO2, [...times(20, 850), 950]);
    expect(rig.of('alert')).toMatchObject([
      { phase: 'start', boot: 0, episode: 1 },
      { phase: 'end', boot: 1, episode: 1 },
    ]);
  });

  it.each([10_000, 30_000])('gets through a link whose round trip takes %i ms', (roundTripMs) => {
    const rig = new Rig(ward, { pages: 32 }).boot();
    rig.online = false;
    rig.core.raise(rig.now, SENSOR_OFF, 2);
    const answers: { dueAt: number; bytes: Buffer }[] = [];
    const kinds = new Set<string>();
    for (let second = 0; second < 1800 && rig.board.pending; second++) {
      for (const { time, request, records } of rig.run(1000).sent.splice(0)) {
        answers.push({ dueAt: time + roundTripMs, bytes: request!.acknowledge({ time, known: true }) });
        for (const { kind } of records) kinds.add(kind);
      }
      while (answers[0] && answers[0].dueAt <= rig.board.time) rig.board.receive(answers.shift()!.bytes);
    }
    expect([kinds.has('alert'), rig.board.pending]).toEqual([true, false]);
  });

  it('makes the device check in every five seconds', () => {
    const rig = started();
    rig.core.raise(rig.now, SENSOR_OFF, 2);
    rig.run().sent.length = 0;
    expect(rig.run(30_000).sent).toHaveLength(6);
  });
});

describe('a setting request', () => {
  function ask(rig: Rig, revision: number, value: number, setting = SPO2_LOW) {
    rig.answer = { change: { request: 41, tag: settingTag(ward.capabilities.settings[setting]!), revision, value } };
    rig.record(PULSE, 70).board.flush();
    const [datagram] = rig.board.poll();
    rig.board.receive(rig.peer.open(datagram!)!.acknowledge({ time: rig.board.time, ...rig.answer }));
    rig.answer = {};
    return rig.run().of('setting').at(-1);
  }

  it('is applied, confirmed, and kept through a reboot', () => {
    const rig = started();
    expect(ask(rig, 0, 850)).toMatchObject({ cause: 'remote', request: 41, value: 850, revision: 1 });
    expect(rig.boot().core.setting(SPO2_LOW)).toBe(850);
  });

  it('is refused out of range or while locked', () => {
    const rig = started();
    expect(ask(rig, 0, 991)).toMatchObject({ cause: 'refused', value: 900 });
    rig.core.lockSetting(SPO2_LOW, 1);
    expect(ask(rig, 0, 850)).toMatchObject({ cause: 'refused', value: 900, revision: 0 });
  });

  it('does not overwrite a change made on the device', () => {
    const rig = started();
    rig.core.changeSetting(rig.now, SPO2_LOW, 880);
    expect(ask(rig.run(), 0, 850)).toMatchObject({ cause: 'conflict', value: 880, revision: 1 });
  });

  it('can change the report interval', () => {
    const rig = started();
    ask(rig, 0, 5, INTERVAL);
    expect(
      rig
        .series(PULSE, times(20, 70))
        .of('readings')
        .map(({ tick }) => tick),
    ).toEqual([0, 5000, 10_000, 15_000]);
  });
});

describe.runIf(hasShared())('on the hypoxia recordings', () => {
  const DELAYS = [0, 10, 45];

  function episodesByHand(values: (number | null)[], threshold: number, delay: number): string[] {
    const changes: string[] = [];
    let [active, since] = [false, -1];
    values.forEach((value, second) => {
      const low = value !== null && value < threshold;
      since = !low ? -1 : since < 0 ? second : since;
      if (active ? value === null || low : !low || second - since < delay) return;
      active = !active;
      changes.push(`${second} ${active ? 'start' : 'end'}`);
    });
    return changes;
  }

  it.each(['hypoxia_masimo', 'hypoxia_nellcor'])('%s gives the episodes of a plain loop', async (name) => {
    const firmware = await firmwareOf('test/simulation/three-delays.yaml');
    const rows = readFileSync(sharedPath('data', 'numerics', `${name}.csv`), 'utf8')
      .trim()
      .split('\n')
      .slice(1);
    const values = rows.map((row) => Number(row.split(',')[1]));
    for (const threshold of [70, 80, 88, 90, 95, 98, 99]) {
      const rig = new Rig(firmware).boot();
      rig.core.changeSetting(rig.now, 0, threshold);
      const alerts = rig.series(0, values).of('alert');
      DELAYS.forEach((delay, index) => {
        const changes = alerts
          .filter(({ alert }) => alert === index)
          .map(({ tick, phase }) => `${tick / 1000} ${phase}`);
        expect(changes).toEqual(episodesByHand(values, threshold, delay));
      });
      expect(alerts.length).toBeGreaterThan(0);
    }
  });
});
