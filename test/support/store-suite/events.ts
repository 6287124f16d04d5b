import { describe, expect, it } from 'vitest';
import { settingTag } from '../../../host/wire/ack.js';
import { column, described, type ScriptedDevice } from '../scripted-device.js';
import { ANN, DAY, HOUR, MINUTE, openBench, OXIMETER, T0, type NewStore } from './bench.js';

const [INITIAL, REMOTE, LOCAL, REFUSED, CONFLICT] = [0, 1, 2, 4, 5];
const percent = (value: string, unit = '%') => ({ type: 'Quantity', value, unit }) as const;
const BY = { by: 'nurse' };

const limit = (ox: ScriptedDevice, value: number, revision: number, cause: number, request = 0) =>
  ox.record(-4, 1000, 0, value, revision, cause, request);
export const alarm = (ox: ScriptedDevice, ...cause: number[]) => ox.record(-5, 2000, 0, 1, 0, 1, 3, 0, 90, ...cause);
const allClear = (ox: ScriptedDevice) => ox.record(-5, 9000, 0, 1, 1, 0, 3, 0, 90);

export function eventsSuite(newStore: NewStore): void {
  describe('alerts', () => {
    it('follows an episode across a reboot, with the reading that caused it ahead of it', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      await ox.post(ox.readings(0, [97]), ox.record(-9, 1000, column([91, 88]), 70), alarm(ox, 88, ox.seq - 1, 1));
      const urgent = await bench.feed('urgent');
      const start = urgent.at(-1);
      expect(start).toMatchObject({
        phase: 'start',
        priority: 'high',
        threshold: '90',
        patient: ANN,
        cause: { value: '88' },
      });
      expect(urgent.find(({ id }) => id === start.cause.readingId)).toMatchObject({ value: { value: '88' } });
      expect(await bench.feed('routine')).toHaveLength(2);
      await ox.reboot().introduce(T0 + HOUR);
      expect(await bench.entries.activeAlerts()).toEqual([start]);
      expect(await bench.entries.activeAlerts(['other'])).toEqual([]);
      await ox.post(allClear(ox));
      expect((await bench.feed('urgent')).at(-1)).toMatchObject({ phase: 'end', episode: start.episode });
      expect(await bench.entries.activeAlerts()).toEqual([]);
    });

    it('ends the alerts of an erased board, and lets its late records change nothing', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      await ox.post(alarm(ox), ox.record(-7, 0, 2, 4));
      expect((await bench.registry.device('ox'))?.statuses).toEqual({ 'vd1/ch1': 'transduc-discon' });
      const { timeline, key, capabilities, ...old } = ox;
      await ox.reflash().introduce(T0);
      await Object.assign(ox, old).post(ox.record(-5, 3000, 0, 1, 2, 1, 3, 0, 90), ox.record(-7, 0, 2, 1));
      const events = await bench.all({ kinds: ['alert'] });
      expect(events.map(({ phase }) => phase)).toEqual(['start', 'end', 'escalate']);
      expect(new Set(events.map(({ episode }) => episode)).size).toBe(1);
      expect(await bench.entries.activeAlerts()).toEqual([]);
      expect((await bench.registry.device('ox'))?.statuses).toEqual({});
    });

    it('does not take a delayed boot record for a newer life', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.provision();
      await ox.post();
      const delayed = ox.bootRecord();
      await ox.reflash().introduce(T0);
      await ox.post(alarm(ox));
      await Object.assign(ox, { life: 1, sequenceNumber: 1 }).post(delayed);
      expect(await bench.entries.activeAlerts()).toHaveLength(1);
    });

    it("ends an alert that new firmware lacks, but only after the old firmware's last events", async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const late = alarm(ox);
      ox.reboot().capabilities = described('oximeter', (text) => text.replace('key: low_spo2', 'key: renamed'));
      await ox.introduce(T0 + HOUR);
      await ox.post(late);
      await ox.post(ox.readings(0, [97]));
      const events = await bench.all({ kinds: ['alert'] });
      expect(events.map(({ phase, alert }) => `${phase} ${alert.key}`)).toEqual([
        'start low_spo2',
        'end low_spo2',
        'start alert_dropped',
      ]);
    });

    it('raises one alert for a silent device, but not for a gateway that was down', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device('ox', ANN);
      const silenceLimit = 3 * OXIMETER.report.checkInMs;
      bench.clock.now += silenceLimit - 1;
      await bench.upkeep.sweep();
      bench.clock.now += 1;
      const restarted = await bench.open();
      await restarted.upkeep.sweep();
      expect(await bench.entries.activeAlerts()).toEqual([]);
      bench.clock.now += silenceLimit;
      await Promise.all([bench.upkeep.sweep(), restarted.upkeep.sweep()]);
      expect(await bench.entries.activeAlerts()).toMatchObject([{ alert: { index: -1 }, patient: ANN }]);
      await ox.post(ox.readings(0, [97]));
      expect((await bench.feed('urgent')).map(({ phase }) => phase)).toEqual(['start', 'end']);
    });
  });

  describe('settings', () => {
    async function withSettings() {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      await ox.post(limit(ox, 90, 0, INITIAL), ox.record(-4, 0, 1, 0, 0, INITIAL, 0));
      const trail = async () =>
        (await bench.settings.history('ox', 'spo2_low'))
          .map(({ change, value }: any) => `${change} ${value.value}`)
          .reverse();
      return {
        ...bench,
        ox,
        trail,
        ask: (value: string) => bench.settings.request('ox', 'spo2_low', percent(value), BY),
      };
    }

    it('carries one request at a time on the acknowledgement, through a restart, until it is answered', async () => {
      const { ox, settings, ask, trail, open, feed } = await withSettings();
      await ox.post(limit(ox, 90, 0, INITIAL));
      expect(await ask('85')).toMatchObject({
        version: 2,
        value: percent('90'),
        pending: { value: percent('85'), ...BY },
      });
      await settings.request('ox', 'spo2_alarm', { type: 'alarmStatus', status: 'audio-off' }, BY);
      ox.timeline = await open();
      expect((await ox.post()).change).toEqual([1, settingTag(OXIMETER.settings[0]!), 0, 85]);
      expect((await ox.post(limit(ox, 85, 1, REMOTE, 1))).change).toEqual([2, settingTag(OXIMETER.settings[1]!), 0, 2]);
      const [state] = await settings.list('ox');
      expect(state).toMatchObject({ value: percent('85'), since: { at: T0 + 1000 }, request: BY });
      expect(state?.pending).toBeUndefined();
      expect(await trail()).toEqual(['initial 90', 'requested 90', 'remote 85']);
      expect((await feed('urgent')).map(({ cause }) => cause)).toEqual(['initial', 'initial', 'remote']);
    });

    it('never lets a request overwrite a change made on the device', async () => {
      const { ox, ask, trail } = await withSettings();
      await ask('85');
      expect((await ox.post(limit(ox, 92, 1, LOCAL))).change[2]).toBe(0);
      expect((await ox.post(limit(ox, 92, 1, CONFLICT, 1))).change).toEqual([]);
      await ask('80');
      await ox.post(limit(ox, 92, 1, REFUSED, 2));
      expect((await trail()).slice(2)).toEqual(['local 92', 'conflict 92', 'requested 92', 'refused 92']);
    });

    it('lets a second request follow a first that was already on its way', async () => {
      const { ox, ask } = await withSettings();
      await ask('85');
      await ask('80');
      expect((await ox.post(limit(ox, 85, 1, REMOTE, 1))).change).toEqual([2, expect.any(Number), 1, 80]);
    });

    it('drops a request that has expired, or whose board was erased', async () => {
      const { ox, ask, trail, clock, upkeep } = await withSettings();
      await ask('85');
      clock.now += 14 * MINUTE;
      expect((await ox.post()).change).not.toEqual([]);
      clock.now += DAY;
      expect((await ox.post()).change).toEqual([]);
      await ask('84');
      clock.now += DAY;
      await upkeep.sweep();
      await ask('83');
      await ox.reflash().introduce(T0);
      expect((await ox.post(limit(ox, 90, 0, INITIAL))).change).toEqual([]);
      expect((await trail()).filter((step) => step !== 'requested 90')).toEqual([
        'initial 90',
        'expired 90',
        'expired 90',
        'conflict 90',
      ]);
    });

    it('refuses what a setting cannot take, naming the field', async () => {
      const { settings, trail } = await withSettings();
      const fault = (value: any, options = {}, key = 'spo2_low') =>
        settings.request('ox', key, value, { ...BY, ...options }).catch(({ fault, field }) => `${fault} ${field}`);
      for (const value of ['19', '100', '85.5', 'low', '1e99']) expect(await fault(percent(value))).toBe('input value');
      expect(await fault(percent('85', 'mm'))).toBe('input unit');
      expect(await fault({ type: 'boolean', value: true })).toBe('input value');
      expect(await fault(percent('85'), { ifVersion: 7 })).toBe('stale undefined');
      expect(await fault(percent('85'), {}, 'constructor')).toBe('not-found undefined');
      expect(await trail()).toEqual(['initial 90']);
    });
  });
}
