// What delivery must never do to a chart, or to an alarm manager.
import { describe, expect, it } from 'vitest';
import { openDeliveries, pruneDelivered } from '../../../host/deliver/deliveries.js';
import { DESTINATIONS, deviceIdsOf, episodesOf, owedOf, retriesOf } from '../../../host/deliver/destination-state.js';
import { packagePath } from '../../../host/package-root.js';
import { named, outcome } from '../../support/consumers.js';
import { isAlert } from '../../support/ward.js';
import { alertsIn, chartOf, countsOf, isAlertMessage, NOBODY, openEpisodesOf, patientIn } from './virtual/charts.js';
import { A, B, C, T0, VirtualWard, WELL } from './virtual/ward.js';

describe("a device with the id of one of the hospital's", () => {
  const PUMP = { resourceType: 'Device', type: { text: 'Infusion pump' } };

  async function deliver(id: string, prepare: (ehr: ReturnType<VirtualWard['fhir']>, ward: VirtualWard) => unknown) {
    const ward = await VirtualWard.open();
    const ehr = ward.fhir('ehr');
    const oximeter = await ward.oximeter({ id });
    await ward.pass(5);
    await prepare(ehr, ward);
    await ward.start();
    await ward.report();
    await ward.settle();
    expect(countsOf(ehr)).toEqual({ [A]: 10 });
    const rootOf = () => ehr.resources.get(ehr.held()[0].device.reference).source.reference;
    return { ward, ehr, oximeter, rootOf };
  }

  it.each([
    ['1042', undefined],
    ['pump-7', undefined],
    ['pump-7', 403],
    ['1042', 405],
  ])('leaves Device/%s alone, where a read draws %s', async (id, reads) => {
    const { ward, ehr, oximeter, rootOf } = await deliver(id, (ehr) => {
      ehr.resources.set(`Device/${id}`, PUMP);
      ehr.habits.reads = reads;
    });
    const root = rootOf();
    expect(ehr.resources.get(root)).toMatchObject({ identifier: [{ value: id }], patient: { reference: A } });
    await ward.start();
    await ward.assign(oximeter, undefined, T0 - 1);
    await ward.settle();
    expect(ehr.resources.get(`Device/${id}`)).toBe(PUMP);
    expect(ehr.held().map(({ subject }) => subject.reference)).toEqual(Array(10).fill(root));
  });

  it.each([undefined, 405])('keeps an id that is free, where a read draws %s', async (reads) => {
    expect((await deliver('ox-1', (ehr) => (ehr.habits.reads = reads))).rootOf()).toBe('Device/ox-1');
  });

  it('keeps the id that the first release has written, though it cannot read it', async () => {
    const { rootOf } = await deliver('1042', (ehr, { timeline }) => {
      ehr.habits.reads = 403;
      return timeline.documents.write([
        { collection: DESTINATIONS, id: 'ehr', body: { format: 1, from: 'start', enrolledAt: T0 } },
      ]);
    });
    expect(rootOf()).toBe('Device/1042');
  });
});

describe('what is owed when a patient is erased', () => {
  async function deliveredUnderA(settings: object = {}) {
    const ward = await VirtualWard.open();
    const [ehr, engine] = [ward.fhir('ehr', settings), ward.mllp('engine', settings)];
    const oximeter = await ward.oximeter();
    await ward.start();
    await ward.dip(oximeter);
    oximeter.spo2 = WELL;
    await ward.pass(9);
    await ward.report();
    await ward.settle();
    expect([ehr, engine].map(countsOf)).toEqual([{ [A]: 40 }, { [A]: 40 }]);
    const setDown = (isDown: boolean) => ([ehr.script, engine.isDown] = [() => (isDown ? 'down' : undefined), isDown]);
    return { ward, ehr, engine, oximeter, setDown };
  }

  it.each([[[B]], [[A]], [[A, B]], [[B, A]]])(
    'is a retraction under the patient who had it: erasing %j',
    async (erased) => {
      const { ward, ehr, engine, oximeter, setDown } = await deliveredUnderA();
      setDown(true);
      await ward.assign(oximeter, B, T0 - 1);
      await ward.pass(3);
      for (const patient of erased) await ward.erase(patient);
      await pruneDelivered(ward.timeline, Date.now() + 7_200_000);
      expect(JSON.stringify(await ward.timeline.documents.list(owedOf('engine')))).not.toMatch(/value|bob/);
      await ward.start();
      setDown(false);
      await ward.settle();
      for (const peer of [ehr, engine]) {
        expect(countsOf(peer)).toEqual(erased.includes(B) ? {} : { [B]: 40 });
        expect(chartOf(peer).events.map(({ patient }) => patient)).toEqual(erased.includes(B) ? [] : [B, B]);
      }
      expect(engine.accepted.map(patientIn)).not.toContain(NOBODY);
      await ward.pass(3);
      for (const patient of erased) expect(await ward.documentsWith(patient.slice(8))).toEqual([]);
    },
  );

  it('is stored as in the golden documents', async () => {
    const { ward, oximeter } = await deliveredUnderA();
    await ward.dip(oximeter);
    await ward.stop();
    await ward.assign(oximeter, B, T0 + 18_500);
    for (const patient of [B, A]) await ward.erase(patient);
    const lines = [];
    for (const of of [owedOf, retriesOf, deviceIdsOf])
      for (const { body } of await ward.timeline.documents.list(of('ehr'))) lines.push(JSON.stringify(body));
    // The hash and the revisions follow the example's description.
    const text = lines.map((line) => `${line.replace(/"(hash|cursor)":"\w+"/g, '"$1":"0"')}\n`).sort();
    await expect(text.join('')).toMatchFileSnapshot(packagePath('test', 'golden', 'delivery', 'owed-1.ndjson'));
  });

  it('is also a retraction that was refused', async () => {
    const { ward, ehr, engine, oximeter } = await deliveredUnderA({ filter: { patients: [A] } });
    [ehr.script, engine.script] = [
      ({ text }) => (text.includes('entered-in-error') ? outcome(422, `${A} is locked`) : undefined),
      () => 'AE',
    ];
    await ward.assign(oximeter, B, T0 - 1);
    await ward.settle(10);
    await ward.erase(A);
    await ward.erase(B);
    await ward.pass(20);
    [ehr.script, engine.script] = [() => undefined, () => undefined];
    await ward.settle();
    await ward.pass(3);
    expect([ehr, engine].map(chartOf)).toEqual(Array(2).fill({ readings: [], events: [] }));
    expect(await ward.documentsWith('ann')).toEqual([]);
  });

  it.each(['before', 'after'])('is the end of an alert that ends %s the erasure', async (when) => {
    const { ward, ehr, engine, oximeter, setDown } = await deliveredUnderA({ filter: { patients: [A] } });
    await ward.dip(oximeter);
    await ward.pass(2);
    expect([ehr, engine].flatMap(openEpisodesOf)).toHaveLength(2);
    setDown(true);
    if (when === 'after') await ward.erase(A);
    oximeter.spo2 = WELL;
    await ward.pass(5);
    if (when === 'before') await ward.erase(A);
    setDown(false);
    await ward.settle();
    expect([ehr, engine].flatMap(openEpisodesOf)).toEqual([]);
  });

  it("is not their name, in a destination's last error or in another patient's refusal", async () => {
    const { ward, ehr, oximeter } = await deliveredUnderA();
    ehr.script = () => outcome(422, `Locked by Patient%2Fann`);
    await ward.assign(oximeter, C);
    oximeter.spo2 = WELL;
    await ward.pass(3);
    await ward.report();
    await ward.settle(10);
    expect(await ward.documentsWith('ann')).toContainEqual(expect.stringMatching(/^delivery-errors/));
    ehr.script = () => 'down';
    await ward.erase(A);
    await ward.pass(60);
    expect(await ward.documentsWith('ann')).toEqual([]);
    expect((await openDeliveries(ward.timeline).refused('ehr', { limit: 9 }))[0]).toMatchObject({ patient: C });
  });
});

describe('an alert that is on when its patient is erased', () => {
  it.each(['before', 'after'])('is ended by a hand-over %s the next alert of that wearing', async (order) => {
    const ward = await VirtualWard.open();
    const engine = ward.mllp('engine');
    const oximeter = await ward.oximeter();
    await ward.start();
    await ward.dip(oximeter);
    await ward.erase(A);
    await ward.pass(5);
    expect(openEpisodesOf(engine)).toHaveLength(1);
    if (order === 'after') {
      oximeter.spo2 = WELL;
      await ward.pass(3);
      await ward.dip(oximeter);
    }
    await ward.assign(oximeter, B);
    await ward.pass(10);
    expect(openEpisodesOf(engine).map((episode) => episode.split(' ')[1])).toEqual([B]);
  });
});

describe('a new destination', () => {
  it('is rung by the alert that is on, and by none that has ended, even once that is corrected', async () => {
    const ward = await VirtualWard.open();
    const [ehr, engine] = [ward.fhir('ehr'), ward.mllp('engine')];
    const [ended, sounding] = [await ward.oximeter(), await ward.oximeter({ patient: B })];
    await ward.dip(ended);
    await ward.dip(sounding);
    ended.spo2 = WELL;
    await ward.pass(3);
    await ward.start();
    await ward.settle();
    await ward.assign(ended, C, T0 + 15_500);
    sounding.spo2 = WELL;
    await ward.pass(3);
    await ward.report();
    await ward.settle();
    expect(alertsIn(engine.accepted)).toEqual(['bob start F', 'bob end F']);
    expect(countsOf(engine)).toEqual(countsOf(ehr));
    expect(ehr.held().filter(isAlert)).toHaveLength(6);
  });
});

it('takes in the beds of a ward whose name a location spells otherwise', async () => {
  const ward = await VirtualWard.open();
  const engine = ward.mllp('engine', { filter: { locations: ['ICU-A'] } });
  await ward.oximeter();
  const events = [{ kind: 'transfer' as const, identifiers: [A], place: ['ICU_A', '12'], at: T0, recordedAt: T0 }];
  await ward.timeline.admissions.take({ type: 'ADT^A02', digest: 'moved', events }, { via: 'hl7v2' });
  await ward.start();
  await ward.pass(5);
  await ward.report();
  await ward.settle();
  expect(countsOf(engine)).toEqual({ [A]: 10 });
});

describe('a device that moves while its alert is on', () => {
  it('is heard to the end by the ward that it left, and from the start by the one that it came to', async () => {
    const ward = await VirtualWard.open();
    const [left, reached] = ['5', '6'].map((place) => ward.mllp(`ward-${place}`, { filter: { locations: [place] } }));
    const chart = ward.fhir('chart', { filter: { locations: ['5'] } });
    const oximeter = await ward.oximeter({ location: 'Location/5' });
    await ward.start();
    await ward.dip(oximeter);
    await ward.start();
    await ward.timeline.registry.describe('ox-1', { location: 'Location/6' });
    await ward.pass(3);
    expect(alertsIn(reached!.accepted)).toEqual(['ann start F']);
    oximeter.spo2 = WELL;
    await ward.pass(3);
    await ward.dip(oximeter);
    await ward.settle();
    expect(alertsIn(left!.accepted)).toEqual(['ann start F', 'ann end F']);
    expect(alertsIn(reached!.accepted)).toEqual(['ann start F', 'ann end F', 'ann start F']);
    expect(chartOf(chart).events.map(({ isEnd }) => isEnd)).toEqual([false, true]);
    expect(left!.accepted.flatMap((message) => named(message, 'PV1').map((pv1) => pv1[3]))).not.toContain('6');
    expect(JSON.stringify(chart.heard)).not.toContain('Location/6');

    const notes = () => ward.timeline.documents.count(episodesOf('ward-6'));
    expect(await notes()).toBe(2);
    await pruneDelivered(ward.timeline, Date.now() + 1000);
    expect(await notes()).toBe(1);
  });
});

describe.each(['before', 'after'])('a hand-over during an alert, assigned %s the data', (order) => {
  it('ends the episode of the last wearer, says why, and starts one for the next with none of their values', async () => {
    const ward = await VirtualWard.open();
    const [all, ofA, ofB] = [undefined, [A], [B]].map((patients, at) =>
      ward.mllp(`engine-${at}`, { filter: { patients } }),
    );
    const [chartOfA, chartOfB] = [A, B].map((patient, at) =>
      ward.fhir(`ehr-${at}`, { filter: { patients: [patient] } }),
    );
    const oximeter = await ward.oximeter();
    await ward.start();
    oximeter.spo2 = 77;
    await ward.pass(20);
    const handedOverAt = Date.now();
    if (order === 'before') await ward.assign(oximeter, B, handedOverAt);
    await ward.dip(oximeter);
    if (order === 'after') await ward.assign(oximeter, B, handedOverAt);
    await ward.pass(10);
    expect(
      [all!, ofA!, ofB!, chartOfA!, chartOfB!].map((peer) => openEpisodesOf(peer).map((each) => each.split(' ')[1])),
    ).toEqual([[B], [], [B], [], [B]]);
    oximeter.spo2 = WELL;
    await ward.pass(3);
    await ward.report();
    await ward.settle();

    expect(alertsIn(all!.accepted)).toEqual(['ann start F', 'ann end F', 'bob start F', 'bob end F']);
    expect(alertsIn(ofA!.accepted)).toEqual(['ann start F', 'ann end F']);
    expect(alertsIn(ofB!.accepted)).toEqual(['bob start F', 'bob end F']);
    const alerts = all!.accepted.filter(isAlertMessage);
    expect(alerts.map((message) => named(message, 'NTE')[0]?.[3]?.slice(0, 22))).toEqual([
      undefined,
      'Ended at the hand-over',
      'The alert was already ',
      undefined,
    ]);
    expect(alerts.map((message) => named(message, 'OBX')[1]![5])).toEqual(['77', '', '', '97']);
    const episodes = chartOf(all!).events.map(({ episode }) => episode);
    expect(episodes.map((episode) => episode === episodes[0])).toEqual([true, true, false, false]);
    expect([ofA!, chartOfA!, ofB!, chartOfB!].map(countsOf)).toEqual([
      { [A]: 40 },
      { [A]: 40 },
      { [B]: 48 },
      { [B]: 48 },
    ]);
    expect(JSON.stringify([ofA!.heard, chartOfA!.heard])).not.toContain('bob');
    expect(JSON.stringify([ofB!.heard, chartOfB!.heard])).not.toMatch(/\bann\b|"77","2|value\\":77\b/);
  });
});
