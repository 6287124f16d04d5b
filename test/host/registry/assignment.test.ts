import { describe, expect, it } from 'vitest';
import { effectsOf, type Assignment } from '../../../host/model/assignment.js';
import { previewAssignment } from '../../../host/registry/assignment-preview.js';
import { assignUndoably, undoAssignment } from '../../../host/registry/assignment-undo.js';
import { A, B, DAY, SECOND, T0, WornOximeter } from '../../support/worn-oximeter.js';

const C = 'Patient/C';
const WORDING = { count: (count: number, noun: string) => `${count} ${noun}s`, patient: (patient: string) => patient };

/** A's limit is 85, A's alarm is off, and A's alert is on. */
async function wornByA() {
  const ox = await WornOximeter.switchOn('example');
  await ox.ask(85);
  await ox.ask('alarm-off');
  await ox.measure(70, 97);
  await ox.measure(20, 80);
  await ox.drain();
  return ox;
}

const preview = (ox: WornOximeter, assignment: Assignment) =>
  previewAssignment(ox.timeline, 'ox-1', assignment, ox.time);
const wearers = async (ox: WornOximeter) =>
  (await ox.timeline.registry.device('ox-1'))!.wearings.map(({ patient, from, to }) => [patient, from, to]);
const owners = async (ox: WornOximeter) => (await ox.entries('reading')).map(({ patient }) => patient ?? null);
async function settled(ox: WornOximeter) {
  await ox.measure(12, 80);
  await ox.drain();
  return [(await ox.setting('spo2_low')).value.value, (await ox.setting('spo2_alarm')).value.status];
}

describe('the preview of an assignment', () => {
  it.each([B, null])('says what giving the device to %s then does, and changes nothing', async (patient) => {
    const ox = await wornByA();
    const assignment = { patient, from: T0 + 61 * SECOND };
    const before = await owners(ox);
    const said = await preview(ox, assignment);
    expect(await owners(ox)).toEqual(before);

    await assignUndoably(ox.timeline, 'ox-1', assignment);
    const moved = (await owners(ox)).filter((owner) => owner === patient).length;
    expect(moved).toBe(60);
    expect(effectsOf(said, WORDING)).toBe(
      `moves 60 readings from ${A} to ${patient ?? 'nobody'}, resets 1 limits and 1 alarm settings, and ends 1 alerts for the last wearer`,
    );
    expect(await settled(ox)).toEqual(['90', 'enabled']);
  });

  it('knows of kept settings, of a date in the future, and of no change at all', async () => {
    const ox = await wornByA();
    expect((await preview(ox, { patient: B, keepSettings: true })).resets).toEqual({ limits: 0, alarms: 0 });
    expect(await preview(ox, { patient: B, from: ox.time + DAY })).toMatchObject({ isFuture: true, moves: [] });
    expect(await preview(ox, { patient: A })).toMatchObject({ changesWearer: false, isFuture: false });
  });
});

describe('undoing an assignment', () => {
  it.each(['before', 'after'])(
    'gives back readings, limit and alarm, %s the device has taken the reset',
    async (when) => {
      const ox = await wornByA();
      const undo = await assignUndoably(ox.timeline, 'ox-1', { patient: B, from: T0 + 30 * SECOND });
      if (when === 'after') expect(await settled(ox)).toEqual(['90', 'enabled']);
      await undoAssignment(ox.timeline, 'ox-1', undo, 'nurse');
      expect(await settled(ox)).toEqual(['85', 'alarm-off']);
      expect(await wearers(ox)).toEqual([[A, undefined, undefined]]);
      expect(new Set(await owners(ox))).toEqual(new Set([A]));
      expect(await ox.screen()).toEqual([`${A} low_spo2`]);
    },
  );

  it('does not start a pause over', async () => {
    const ox = await wornByA();
    await ox.ask('alarm-paused');
    const undo = await assignUndoably(ox.timeline, 'ox-1', { patient: B, from: T0 + 30 * SECOND });
    await settled(ox);
    await undoAssignment(ox.timeline, 'ox-1', undo, 'nurse');
    expect(await settled(ox)).toEqual(['85', 'enabled']);
  });

  it('restores the later wearings that it replaced', async () => {
    const ox = await wornByA();
    await ox.assign(undefined, T0 + 20 * SECOND);
    await ox.assign(B, T0 + 40 * SECOND);
    const before = [await wearers(ox), await owners(ox)];
    await undoAssignment(
      ox.timeline,
      'ox-1',
      await assignUndoably(ox.timeline, 'ox-1', { patient: C, from: T0 + 10 * SECOND }),
      'nurse',
    );
    expect([await wearers(ox), await owners(ox)]).toEqual(before);
  });

  it("is refused, as is a stale preview, after somebody else's assignment", async () => {
    const ox = await WornOximeter.provision('example', A);
    const { basis } = await preview(ox, { patient: B });
    const undo = await assignUndoably(ox.timeline, 'ox-1', { patient: B, from: T0, basis });
    await expect(assignUndoably(ox.timeline, 'ox-1', { patient: C, basis })).rejects.toThrow('meanwhile');
    await ox.assign(C, T0 + SECOND);
    await expect(undoAssignment(ox.timeline, 'ox-1', undo, 'nurse')).rejects.toThrow('meanwhile');
  });
});
