import { describe, expect, it } from 'vitest';
import { renderingsOf } from '../../support/renderings.js';
import { A, B, BOTH_VERSIONS, MINUTE, SECOND, WornOximeter, type CoreName } from '../../support/worn-oximeter.js';

const [HIGH, ALARM_OFF] = [3, 4];
/** No time, code or id in a rendering looks like it. */
const VALUE_OF_A = 77;

describe.each(BOTH_VERSIONS)('a %s device that changes hands', (core: CoreName) => {
  const told = async (ox: WornOximeter) => (await ox.entries('alert')).filter(({ alert }) => alert.key === 'low_spo2');
  const lines = (events: any[]) => events.map(({ patient, phase, reason }) => [patient, phase, reason]);

  async function withAlertOn(order: 'before' | 'after') {
    const ox = await WornOximeter.switchOn(core);
    await ox.measure(20, VALUE_OF_A);
    const handedOverAt = ox.time;
    if (order === 'before') await ox.assign(B);
    await ox.measure(20, 85);
    if (order === 'after') await ox.assign(B, handedOverAt);
    await ox.measure(10, 85);
    return { ox, handedOverAt };
  }

  it.each(['before', 'after'] as const)('gives each an episode, when assigned %s the data', async (order) => {
    const { ox, handedOverAt } = await withAlertOn(order);
    expect(await ox.screen()).toEqual([`${B} low_spo2`]);
    await ox.measure(5, 97);
    await ox.drain();
    const events = await told(ox);
    expect(lines(events)).toEqual([
      [A, 'start', undefined],
      [A, 'end', 'hand-over'],
      [B, 'start', 'hand-over'],
      [B, 'end', undefined],
    ]);
    expect(events.slice(1, 3).map(({ when }) => when.at)).toEqual([handedOverAt - 1, handedOverAt]);
    expect(events.map(({ episode }) => episode === events[0].episode)).toEqual([true, true, false, false]);
    expect(await ox.screen()).toEqual([]);

    const valueOfA = new RegExp(`[:|>]${VALUE_OF_A}[,|<}]`);
    expect(renderingsOf(events[0]).some(([, text]) => valueOfA.test(text))).toBe(true);
    for (const [name, text] of renderingsOf(events[1])) expect(text, name).toContain('Ended at the hand-over');
    for (const [name, text] of events.slice(2).flatMap(renderingsOf)) {
      expect(text, name).toMatch(/Patient\/B|\rPID\|\|\|B\b/);
      expect(text, name).not.toMatch(valueOfA);
      expect(text, name).not.toMatch(/Patient\/A/);
      expect(text, name).not.toContain(events[0].cause.readingId);
    }
  });

  it('gives the next wearer no episode of an alert that ended unheard before the hand-over', async () => {
    const ox = await WornOximeter.switchOn(core);
    await ox.measure(20, VALUE_OF_A);
    ox.link.up = false;
    await ox.measure(5, 97);
    await ox.assign(B);
    await ox.measure(5, 97);
    await ox.drain();
    expect((await told(ox)).filter(({ patient }) => patient !== A)).toEqual([]);
    expect(await ox.screen()).toEqual([]);
  });

  it("keeps the next wearer's alert when the last is erased", async () => {
    const { ox } = await withAlertOn('after');
    await ox.timeline.upkeep.erase(A);
    await ox.measure(10, 85);
    expect(await ox.screen()).toEqual([`${B} low_spo2`]);
    await ox.measure(5, 97);
    expect(lines(await told(ox))).toEqual([
      [B, 'start', 'hand-over'],
      [B, 'end', undefined],
    ]);
  });

  it("still shows an alert that is sounding when its wearer is erased, as nobody's", async () => {
    const ox = await WornOximeter.switchOn(core);
    await ox.measure(30, 85);
    await ox.timeline.upkeep.erase(A);
    await ox.measure(10, 85);
    const active = await ox.timeline.entries.activeAlerts();
    expect(active.map(({ alert, patient, cause }) => [alert.key, patient, cause])).toEqual([
      ['low_spo2', undefined, undefined],
    ]);
    await ox.measure(5, 97);
    expect(await ox.timeline.entries.activeAlerts()).toEqual([]);
  });

  async function withLimitLoweredAndAlarmOff(ox: WornOximeter) {
    await ox.ask(80);
    await ox.ask('alarm-off');
    await ox.measure(130, 97);
    expect([ox.board.core.setting(0), ox.board.core.setting(1)]).toEqual([80, ALARM_OFF]);
    return ox;
  }

  it("puts the last wearer's limit and alarm status back, and shows that as pending until it has", async () => {
    const ox = await withLimitLoweredAndAlarmOff(await WornOximeter.switchOn(core));
    await ox.assign(B);
    expect(await ox.setting('spo2_low')).toMatchObject({ value: { value: '80' }, pending: { value: { value: '90' } } });
    expect((await ox.setting('spo2_alarm')).pending.value.status).toBe('enabled');
    await ox.measure(80, 85);
    expect(ox.board.core.sounding()).toBe(HIGH);
    expect(await ox.setting('spo2_low')).toMatchObject({ value: { value: '90' } });
    expect((await ox.setting('spo2_low')).pending).toBeUndefined();
  });

  it('sounds again for the next wearer, after the last one acknowledged', async () => {
    const ox = await WornOximeter.switchOn(core);
    await ox.measure(15, 85);
    await ox.ask('acknowledged');
    await ox.measure(10, 85);
    expect(ox.board.core.sounding()).toBe(0);
    await ox.assign(B);
    await ox.measure(10, 85);
    expect(ox.board.core.sounding()).toBe(HIGH);
  });

  it('drops a request that was made for the last wearer', async () => {
    const ox = await WornOximeter.switchOn(core);
    await ox.ask(80);
    await ox.assign(B, ox.time + 1);
    await ox.measure(130, 97);
    expect(ox.board.core.setting(0)).toBe(90);
    expect((await ox.setting('spo2_low')).change).toBe('dropped');
  });

  it('keeps the settings when asked to', async () => {
    const ox = await withLimitLoweredAndAlarmOff(await WornOximeter.switchOn(core));
    await ox.assign(B, ox.time, { keepSettings: true });
    await ox.measure(130, 97);
    expect([ox.board.core.setting(0), ox.board.core.setting(1)]).toEqual([80, ALARM_OFF]);
  });

  it('keeps what was set while nobody wore it', async () => {
    const ox = await WornOximeter.switchOn(core);
    await ox.assign(undefined);
    await ox.wait(MINUTE);
    await withLimitLoweredAndAlarmOff(ox);
    await ox.assign(B, ox.time - SECOND);
    await ox.measure(130, 97);
    expect([ox.board.core.setting(0), ox.board.core.setting(1)]).toEqual([80, ALARM_OFF]);
  });
});
