// Whoever named a patient by an identifier goes on hearing of them after it is merged into another.
import { afterAll, describe, expect, it } from 'vitest';
import type { Timeline } from '../../../host/model/services.js';
import { closeConsumers, httpConsumer } from '../../support/consumers.js';
import { closeWards, steady, Ward } from '../../support/ward.js';
import { countsOf, openEpisodesOf } from './virtual/charts.js';
import { A, B, C, VirtualWard } from './virtual/ward.js';

afterAll(() => closeWards().then(closeConsumers));

function identify({ admissions }: Timeline, kind: 'merge' | 'change', prior: string, next: string) {
  const events = [{ kind, prior: [prior], identifiers: [next], recordedAt: Date.now() }];
  return admissions.take({ type: 'ADT', digest: `${prior} ${next}`, events }, { via: 'hl7v2' });
}

describe("a destination's patient filter", () => {
  async function filteredOnA() {
    const ward = await VirtualWard.open();
    const filter = { patients: [A] };
    const peers = [ward.fhir('ehr', { filter }), ward.mllp('engine', { filter })];
    const oximeter = await ward.oximeter();
    await ward.start();
    await ward.pass(5);
    await ward.report();
    await ward.settle();
    async function alarm() {
      await ward.dip(oximeter);
      await ward.report();
      await ward.settle();
    }
    return { ward, peers, alarm };
  }

  it('follows one merge after another, with readings and alerts', async () => {
    const { ward, peers, alarm } = await filteredOnA();
    await identify(ward.timeline, 'merge', A, B);
    await ward.pass(1);
    await identify(ward.timeline, 'merge', B, C);
    await alarm();
    for (const peer of peers) {
      expect(countsOf(peer)).toEqual({ [C]: 32 });
      expect(openEpisodesOf(peer)).toEqual([expect.stringContaining(C)]);
    }
  });

  it("does not follow a change, as that identifier may be somebody else's", async () => {
    const { ward, peers, alarm } = await filteredOnA();
    await identify(ward.timeline, 'change', A, B);
    await alarm();
    expect(peers.map(countsOf)).toEqual([{}, {}]);
  });
});

it('a Subscription, the search that its ping asks for, an export and the page all follow a merge', async () => {
  const [old, merged] = ['urn:example:mrn|old,1', 'Patient/merged'];
  const named = encodeURIComponent(old.replace(',', '\\,'));
  const hook = await httpConsumer();
  const ward = await Ward.open({ allowEndpoints: [hook.url] });
  const { timeline } = ward.gateway;
  const { id } = await ward.json('/fhir/r4/Subscription', 'POST', {
    ...{ resourceType: 'Subscription', status: 'requested', reason: 'A test' },
    criteria: `Observation?patient=${named}&code=150456`,
    channel: { type: 'rest-hook', endpoint: hook.url, payload: 'application/fhir+json' },
  });
  await ward.feed(steady(1), { patient: old });
  await ward.feed(steady(1), { id: 'ox-2', patient: 'Patient/other' });
  await ward.settled();
  await identify(timeline, 'merge', old, merged);
  await ward.feed(steady(2), { from: 1 });
  await ward.settled();
  const sent = hook.heard.map(({ text }) => JSON.parse(text)).slice(1);
  expect(sent.map(({ subject, status }) => [subject.reference, status === 'entered-in-error'])).toEqual(
    Array(3).fill([merged, false]),
  );

  const { token } = await timeline.tokens.create('read', 'app', { patient: old });
  for (const bearer of [ward.token, token]) {
    const get = async (path: string): Promise<any> => (await ward.fetch(path, 'GET', undefined, bearer)).json();
    for (const field of ['patient', 'subject:identifier', 'patient.identifier'])
      expect((await get(`/fhir/r4/Observation?${field}=${named}`)).total, field).toBe(6);
    expect((await get(`/fhir/r4/Observation/$lastn?patient=${named}`)).total).toBe(2);
    expect((await get(`/fhir/r4/Observation/$withdrawn?patient=${named}`)).entry ?? []).toEqual([]);
    expect((await get(`/fhir/r4/Subscription/${id}`)).status).toBe('active');
    expect(await get(`/ward/patient?patient=${old}`)).toMatchObject({ patient: merged, devices: [{ id: 'ox-1' }] });
  }
  expect((await ward.json(`/admin/devices?patient=${old}`)).devices).toHaveLength(1);
  for (const which of [`patient=${named}`, `_typeFilter=${encodeURIComponent(`Observation?patient=${named}`)}`]) {
    const { headers } = await ward.fetch(`/fhir/r4/Patient/$export?_type=Observation&${which}`);
    expect((await ward.json(headers.get('content-location')!)).output, which).toHaveLength(1);
  }
});
