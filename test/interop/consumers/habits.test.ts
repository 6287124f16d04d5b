// Fitting the habits of FHIR servers and of HL7 v2 receivers.
import { describe, expect, it } from 'vitest';
import { openDeliveries } from '../../../host/deliver/deliveries.js';
import { DESTINATIONS } from '../../../host/deliver/destination-state.js';
import * as patients from '../../../host/store/patients.js';
import { named, outcome } from '../../support/consumers.js';
import { isAlert } from '../../support/ward.js';
import { chartOf, countsOf, isAlertMessage } from '../../host/deliver/virtual/charts.js';
import type { FhirPeer } from '../../host/deliver/virtual/network.js';
import { A, B, T0, VirtualWard, WELL } from '../../host/deliver/virtual/ward.js';

const MRN = 'urn:oid:1.2.3|77';
const bundlesOf = ({ heard }: FhirPeer): any[] => heard.filter(({ text }) => text).map(({ text }) => JSON.parse(text));
const reasonsOf = async ({ timeline }: VirtualWard, name = 'ehr') =>
  (await openDeliveries(timeline).refused(name, { limit: 50 })).map(({ reason }) => reason).join('\n');

/** `seconds` of readings are stored, with one alert among them, and delivery is not started yet. */
async function recorded(settings: object, seconds = 30, patient = A) {
  const ward = await VirtualWard.open();
  const ehr = ward.fhir('ehr', settings);
  const oximeter = await ward.oximeter({ patient });
  await ward.dip(oximeter);
  oximeter.spo2 = WELL;
  await ward.pass(seconds - 11);
  await ward.report();
  return { ward, ehr, oximeter };
}

describe.each(['put', 'conditional'])('with ids: %s, a server', (ids) => {
  it.each([405, 400])('that answers a transaction with %i is sent batches', async (status) => {
    const { ward, ehr } = await recorded({ ids });
    ehr.script = ({ text }) => (text.includes('"type":"transaction"') ? outcome(status, 'No') : undefined);
    await ward.start();
    await ward.settle(Infinity);
    expect(await reasonsOf(ward)).toBe('');
    expect(countsOf(ehr)).toEqual({ [A]: 60 });
    expect(chartOf(ehr).events).toHaveLength(2);
    expect(bundlesOf(ehr).filter(({ type }) => type === 'transaction').length).toBeLessThan(5);
    expect(JSON.stringify(bundlesOf(ehr).filter(({ type }) => type === 'batch'))).not.toMatch(
      /"reference":"(urn|\w+\?)/,
    );
  });

  it('that throttles the entries of a batch gets each in the end, and none is counted early', async () => {
    const { ward, ehr } = await recorded({ ids, bundle: 'batch' });
    let [second, taken] = [0, 0];
    ehr.habits.onResource = () => {
      if (Date.now() >= second + 1000) [second, taken] = [Date.now(), 0];
      return ++taken > 3 ? outcome(429, 'Slow down') : undefined;
    };
    await ward.start();
    await ward.until('the end', async () => {
      const { delivered, state, refused } = await ward.status('ehr');
      expect([refused, delivered <= ehr.held().length]).toEqual([0, true]);
      return state === 'current';
    });
    expect(countsOf(ehr)).toEqual({ [A]: 60 });
  });

  it.each([50, 8])('that takes %i entries is soon sent just so many, and never none', async (maxEntries) => {
    const { ward, ehr } = await recorded({ ids }, 480);
    ehr.habits.maxEntries = maxEntries;
    await ward.start();
    await ward.settle(Infinity);
    expect(countsOf(ehr)).toEqual({ [A]: 960 });
    const sizes = bundlesOf(ehr).map(({ entry }) => entry.length);
    expect(sizes.filter((size) => size > maxEntries).length).toBeLessThan(15);
    expect(Math.max(...sizes.slice(-6))).toBe(maxEntries);
  });
});

describe('a server', () => {
  it('is sent no batch where the setting says transaction', async () => {
    const { ward, ehr } = await recorded({ bundle: 'transaction' });
    ehr.habits.bundles = ['batch'];
    await ward.start();
    await ward.pass(20);
    expect(await ward.status('ehr')).toMatchObject({ state: 'failing', refused: 0, delivered: 0 });
  });

  it('that fails on one entry of a batch has that one set aside at once', async () => {
    const { ward, ehr } = await recorded({ bundle: 'batch' });
    ehr.habits.onResource = ({ effectiveDateTime, valueQuantity }) =>
      Date.parse(effectiveDateTime) === T0 + 20_000 && valueQuantity.value === 70 ? outcome(500, 'Oops') : undefined;
    await ward.start();
    expect(await ward.settle(1)).toBeLessThan(3);
    expect(countsOf(ehr)).toEqual({ [A]: 59 });
  });

  it('that takes only a POST of an Observation gets each once, though answers are lost', async () => {
    const { ward, ehr, oximeter } = await recorded({ bundle: 'none' });
    Object.assign(ehr.habits, { postsOnly: true, reads: 405 });
    ehr.script = () => (ehr.heard.length % 7 === 3 ? 'taken, cut' : undefined);
    await ward.start();
    await ward.settle();
    expect(ehr.observations).toHaveLength(62);
    expect(new Set(ehr.heard.map(({ method, path }) => method + path))).toEqual(new Set(['POST/Observation']));
    expect(
      ehr
        .held()
        .filter(isAlert)
        .map(({ derivedFrom }) => ehr.resources.get(derivedFrom[0].reference).valueQuantity.value),
    ).toEqual([85, 97]);

    ehr.script = () => undefined;
    await ward.assign(oximeter, B, T0 + 28_500);
    await ward.settle(Infinity);
    expect(await reasonsOf(ward)).toContain('takes no update, so what it holds must be corrected by hand');
    ehr.habits.postsOnly = false;
    await ward.settle();
    expect(countsOf(ehr)).toEqual({ [A]: 58, [B]: 2 });
  });

  it('is sent local times where it has a zone', async () => {
    const { ward, ehr } = await recorded({ zone: 'Europe/Oslo' });
    await ward.start();
    await ward.settle();
    expect(
      ehr
        .held()
        .map(({ effectiveDateTime }) => effectiveDateTime)
        .sort()[0],
    ).toBe('2026-06-01T14:00:00.000+02:00');
  });
});

describe('a patient who is known by an identifier', () => {
  it.each([
    [{}, undefined],
    [{ base: 'phd' }, undefined],
    [{ base: 'stu3', bundle: 'batch' }, undefined],
    [{ base: 'r5', patientLink: 'conditional' }, undefined],
    [{}, 403],
  ])(
    'is refused for no match, and for two, and then reaches their chart: %j, where a read draws %s',
    async (settings, reads) => {
      const { ward, ehr } = await recorded(settings, 30, MRN);
      const isOurSearch = !reads && !('patientLink' in settings);
      ehr.habits.reads = reads;
      await ward.start();
      await ward.settle(Infinity);
      expect(await reasonsOf(ward)).toMatch(
        isOurSearch ? `No match: no Patient on the server has the identifier ${MRN}` : /not found/,
      );
      for (const id of ['p1', 'p2']) ehr.register(id, MRN);
      await ward.pass(7);
      expect(await reasonsOf(ward)).toMatch(isOurSearch ? 'More than one match: 2 Patients' : /Several match/);
      expect(countsOf(ehr)).toEqual({});
      ehr.resources.delete('Patient/p2');
      const before = ehr.heard.length;
      await ward.settle();
      expect(countsOf(ehr)).toEqual({ 'Patient/p1': 60 });
      expect(ehr.heard.slice(before).filter(({ path }) => path.startsWith('/Patient')).length).toBeLessThan(3);
    },
  );

  it('is not taken for whoever a server lists that ignores the search', async () => {
    const { ward, ehr } = await recorded({}, 30, MRN);
    const entry = [
      { resource: { resourceType: 'Patient', id: 'ann', identifier: [{ system: 'urn:oid:9', value: '77' }] } },
    ];
    ehr.script = ({ path }) =>
      path.startsWith('/Patient') ? { body: { resourceType: 'Bundle', type: 'searchset', entry } } : undefined;
    await ward.start();
    await ward.settle(Infinity);
    expect(ehr.held()).toEqual([]);
  });

  it.each(['that asks for it', 'of the first release'])(
    'goes by that identifier alone to a destination %s',
    async (which) => {
      const { ward, ehr } = await recorded(which.includes('asks') ? { patientLink: 'identifier' } : {}, 30, MRN);
      const body = { format: 1, from: 'start', enrolledAt: T0 };
      if (which.includes('first')) await ward.timeline.documents.write([{ collection: DESTINATIONS, id: 'ehr', body }]);
      await ward.start();
      await ward.settle();
      expect(ehr.held().map(({ subject }) => subject)).toEqual(
        Array(62).fill({ type: 'Patient', identifier: { system: 'urn:oid:1.2.3', value: '77' } }),
      );
    },
  );
});

describe('a patient with several identifiers and a visit', () => {
  const admit = ({ database }: VirtualWard, identifiers: string[]) =>
    patients.save(database, {
      ...{ patient: A, identifiers, former: [], discharges: [], seen: [] },
      visits: [{ number: 'V9', authority: ['H', '1.2.4', 'ISO'], from: T0 - 1000 }],
    });

  it('is sent by the system that each destination chooses, and retracted under the same', async () => {
    const { ward, ehr, oximeter } = await recorded({ patientSystem: 'urn:oid:1.2.3', filter: { patients: [MRN] } });
    const [plain, chosen] = [ward.mllp('plain'), ward.mllp('chosen', { patientSystem: 'urn:oid:1.2.3' })];
    await admit(ward, ['urn:oid:9|1', MRN]);
    ehr.register('p1', MRN);
    await ward.start();
    await ward.settle();
    expect([ehr, plain, chosen].map(countsOf)).toEqual([{ 'Patient/p1': 60 }, { [A]: 60 }, { 'Patient/77': 60 }]);
    expect(
      new Set(chosen.accepted.map((message) => `${named(message, 'PID')[0]![3]} ${named(message, 'PV1')[0]![19]}`)),
    ).toEqual(new Set(['77^^^&1.2.3&ISO^PI V9^^^H&1.2.4&ISO^VN']));
    expect(JSON.stringify([ehr.heard, chosen.heard])).not.toMatch(/\bann\b/);

    await ward.stop();
    await ward.assign(oximeter, B, T0 - 1);
    await ward.erase(A);
    await ward.start();
    await ward.settle(Infinity);
    expect([ehr, plain, chosen].map(countsOf)).toEqual([{}, { [B]: 60 }, {}]);
    expect(await reasonsOf(ward, 'chosen')).toContain('no identifier in urn:oid:1.2.3');
  });

  it('still has their alarm rung, with its place, while they lack that identifier', async () => {
    const ward = await VirtualWard.open();
    const engine = ward.mllp('engine', { patientSystem: 'urn:oid:1.2.3' });
    await ward.start();
    await ward.dip(await ward.oximeter({ location: 'Location/5' }));
    expect(engine.accepted.map((message) => [isAlertMessage(message), message[1]![3], message[2]![3]])).toEqual([
      [true, '', '5'],
    ]);
    await admit(ward, [MRN]);
    await ward.settle();
    expect(Object.keys(countsOf(engine))).toEqual(['Patient/77']);
  });
});

describe('an HL7 v2 receiver', () => {
  it('is sent its processing id, its beds and its local time', async () => {
    const ward = await VirtualWard.open();
    const hl7 = { processingId: 'T', locations: { 5: 'W5^12^B^H&1.2.4&ISO' } };
    const engine = ward.mllp('engine', { zone: 'America/St_Johns', hl7 });
    await ward.start();
    await ward.dip(await ward.oximeter({ location: 'Location/5' }));
    expect(engine.accepted.map((message) => [message[0]![10], named(message, 'PV1')[0]![3]])).toEqual(
      Array(2).fill(['T', hl7.locations[5]]),
    );
    const times = engine.accepted.flat(2).filter((field) => /^2026\d{10}/.test(field));
    expect(times).toContain('20260601093000.000-0230');
    expect(times.filter((time) => !/^20260601093.*-0230$/.test(time))).toEqual([]);
  });
});
