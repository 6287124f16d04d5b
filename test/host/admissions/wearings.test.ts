import { describe, expect, it } from 'vitest';
import { createReceiver } from '../../../host/admissions/receiver.js';
import { assignUndoably, undoAssignment } from '../../../host/registry/assignment-undo.js';
import { adt, mrn, pcim, withGroupsOf } from '../../support/admission-messages.js';
import { admissionsSuite, openFeed, t } from '../../support/store-suite/admissions.js';
import { WornOximeter } from '../../support/worn-oximeter.js';

admissionsSuite(async () => ':memory:');

it('changes nothing for a repeat of a message whose first part did nothing until its second had', async () => {
  const feed = await openFeed(async () => ':memory:');
  const merges = withGroupsOf(adt('A40', 'bob', t(20), { prior: 'anne' }), adt('A40', 'anne', t(20), { prior: 'ann' }));
  await feed.send(pcim('ann', 'ox', { from: t(10) }), merges);
  const once = await feed.worn();
  await feed.send(merges);
  expect(await feed.worn()).toEqual(once);
});

it.each([
  ['nothing', 'Location/W4.12.B'],
  ["the wrong patient's transfer", 'Location/W4.12.B'],
  ['a typed location', 'Location/lift'],
])('puts a device back in its bed when an assignment is undone after %s', async (since, location) => {
  const feed = await openFeed(async () => ':memory:');
  await feed.send(pcim('ann', 'ox', { from: t(10), place: 'W4^12^B' }));
  const undo = await assignUndoably(feed, 'ox', { patient: mrn('bob'), from: t(20) });
  expect((await feed.device()).location).toBe('Location/W4');
  if (since.endsWith('transfer')) await feed.send(adt('A02', 'bob', t(30), { place: 'ICU^1' }));
  if (since.endsWith('location')) await feed.registry.describe('ox', { location });
  await undoAssignment(feed, 'ox', undo, 'nurse');
  expect([await feed.worn(), (await feed.device()).location]).toEqual([['ann 10-'], location]);
});

describe('a patient in alarm, with a limit of their own', () => {
  async function inAlarm() {
    const ox = (await WornOximeter.provision('version 2')).boot();
    const receive = createReceiver({ admissions: ox.timeline.admissions, conventions: {}, now: () => ox.time });
    const send = async (message: string) => expect(await receive(Buffer.from(message), undefined)).toMatch(/MSA\|.A\|/);
    await ox.wait(200_000);
    const from = ox.time;
    await send(pcim('trauma1', 'ox-1', { from, id: 'a1' }));
    await ox.measure(5, 97);
    await ox.ask(88);
    await ox.measure(20, 80);
    const shown = async () => {
      await ox.measure(15, 80);
      const { value, pending } = await ox.setting('spo2_low');
      return [await ox.screen(), (pending?.value ?? value).value];
    };
    expect(await shown()).toEqual([[`${mrn('trauma1')} low_spo2`], '88']);
    return { ox, send, shown, from };
  }

  it.each(['a merge', 'a corrected association'])('keeps both through %s', async (how) => {
    const { ox, send, shown, from } = await inAlarm();
    const correction = pcim('ann', 'ox-1', { from, status: 'C', cites: 'a1', recorded: ox.time });
    await send(how === 'a merge' ? adt('A40', 'ann', ox.time, { prior: 'trauma1' }) : correction);
    expect(await shown()).toEqual([[`${mrn('ann')} low_spo2`], '88']);
    const events = (await ox.entries('alert')).filter(({ alert }) => alert.key === 'low_spo2');
    expect(events.map(({ patient, phase }) => [patient, phase])).toEqual([[mrn('ann'), 'start']]);
  });

  it('is in alarm again once a discharge is cancelled', async () => {
    const { ox, send, shown } = await inAlarm();
    await send(adt('A03', 'trauma1', ox.time));
    expect(await shown()).toEqual([['undefined low_spo2'], '90']);
    await send(adt('A13', 'trauma1', ox.time));
    expect(await shown()).toEqual([[`${mrn('trauma1')} low_spo2`], '90']);
  });

  it("is on nobody's chart once the association is withdrawn, though the alarm still shows", async () => {
    const { ox, send, shown } = await inAlarm();
    await send(pcim('trauma1', 'ox-1', { status: 'W', cites: 'a1', recorded: ox.time }));
    expect(await shown()).toEqual([['undefined low_spo2'], '90']);
    expect(await ox.timeline.entries.count({ patients: [mrn('trauma1')] })).toBe(0);
  });
});
