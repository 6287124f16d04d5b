import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Repeats } from '../../../host/audit/repeats.js';
import type { AuditRecord } from '../../../host/model/audit.js';
import { everyPage } from '../../support/every-kind.js';
import { waitFor } from '../../support/wait.js';
import { closeWards, steady, Ward } from '../../support/ward.js';

const MRN = 'urn:oid:1.2.3|8675309';
let ward: Ward;
beforeAll(async () => {
  ward = await Ward.open();
  await ward.feed(steady(3));
  await ward.feed(steady(3), { id: 'ox-2', patient: 'Patient/2' });
  await ward.feed(steady(3), { id: 'ox-3', patient: MRN });
});
afterAll(closeWards);

const trail = (query: string) => everyPage(ward, `/fhir/r4/AuditEvent?${query}`);
const patientOf = ({ entity }: any): string | undefined =>
  entity.find(({ type }: any) => type.code === '1')?.what.reference;
const brief = (event: any): string =>
  [event.subtype[1].code, event.outcome === '0' ? 'of' : 'refused', patientOf(event) ?? 'nobody'].join(' ');

async function holder(name: string, more: object = {}) {
  const { token } = await ward.json('/admin/tokens', 'POST', { scope: 'read', name, ...more });
  return {
    async ask(path: string, method?: string, body?: object) {
      const response = await ward.fetch(path, method, body, token);
      return Object.assign(response, { said: await response.text() });
    },
    events: () => trail(`type=rest&agent-name:exact=${name}`),
  };
}

it("records a search once for each patient found, and a read, in BALP's shape", async () => {
  const { ask, events } = await holder('ehr');
  const query = '/fhir/r4/Observation?device=ox-1%2Cox-2';
  const { id } = JSON.parse((await ask(query)).said).entry[0].resource;
  await ask(`/fhir/stu3/Observation/${id}`);
  await ask('/fhir/r4/Device?_id=ox-2&status=inactive');
  const [search, second, read, fruitless] = await events();
  expect([search, second, read, fruitless].map(brief)).toEqual([
    ...['search of Patient/1', 'search of Patient/2', 'read of Patient/1', 'search of nobody'],
  ]);
  const agents = ({ agent }: any) => agent.map(({ type, requestor }: any) => `${type.coding[0].code} ${requestor}`);
  expect(agents(search)).toEqual(['110153 false', '110152 false', 'IRCP true']);
  expect(agents(read)).toEqual(['110152 false', '110153 false', 'IRCP true']);
  expect(search).toMatchObject({
    ...{ type: { code: 'rest' }, subtype: [{ code: 'search' }, {}], action: 'E' },
    agent: [{ network: { address: '127.0.0.1' } }, { network: { type: '5' } }, { name: 'ehr' }],
    entity: [{ role: { code: '1' } }, { type: { code: '2' }, role: { code: '24' }, query: btoa(query) }],
  });
  expect(read).toMatchObject({ action: 'R', entity: [{}, { what: { reference: `Observation/${id}` } }] });
  expect(await ward.json(`/fhir/r4/AuditEvent/${second.id}`)).toEqual(second);
  expect(await trail('patient=Patient/2&agent-name=ehr')).toEqual([second]);
});

it('records an export by the patients whose data went out', async () => {
  const { ask, events } = await holder('warehouse');
  const status = (await ask('/fhir/r4/$export?_typeFilter=Observation%3Fdevice%3Dox-2')).headers.get(
    'content-location',
  )!;
  await ask(status);
  await ask(`${status}/Observation.ndjson`);
  expect((await events()).map(brief)).toEqual(['export of nobody', 'export of Patient/2']);
});

it('records assignments and token changes under the name of whoever made them', async () => {
  const { ask, events } = await holder('clerk', { scope: 'admin' });
  await ask('/admin/devices', 'POST', [{ id: 'ox-9', patient: 'Patient/8' }]);
  await ask('/admin/devices/ox-9/assign', 'POST', { patient: 'Patient/9' });
  const { info } = JSON.parse((await ask('/admin/tokens', 'POST', { scope: 'read', patient: 'Patient/9' })).said);
  await ask(`/admin/tokens/${info.id}`, 'DELETE');
  await ask('/admin/devices/ox-9/revoke', 'POST');
  expect((await events()).map(brief)).toEqual([
    ...['assign of Patient/8', 'operation of nobody', 'assign of Patient/8', 'assign of Patient/9'],
    ...['token-create of Patient/9', 'token-revoke of Patient/9', 'operation of nobody'],
  ]);
});

it("records refusals, among them a try at another patient's reading, and keeps the trail for administrators", async () => {
  const { ask, events } = await holder('nosy', { patient: 'Patient/1' });
  const [{ id }] = await everyPage(ward, '/fhir/r4/Observation?patient=2');
  const [event] = await trail('patient=Patient/1');
  const paths = [`Observation/${id}`, 'AuditEvent?patient=Patient/1', `AuditEvent/${event.id}`, 'AuditEvent'];
  const statuses = [];
  for (const path of paths) statuses.push((await ask(`/fhir/r4/${path}`)).status);
  expect(statuses).toEqual([404, 403, 403, 200]);
  expect((await events()).map(brief)).toEqual([
    ...['read refused Patient/2', 'search refused Patient/1', 'read refused nobody', 'search of Patient/1'],
  ]);
});

it("is not flooded by the page's polling, nor by a stranger", async () => {
  const { ask, events } = await holder('screen');
  for (let poll = 0; poll < 5; poll++) {
    for (const path of [`/fleet?since=${poll}&limit=1`, '/ward/patient?patient=Patient/2', '/metrics']) await ask(path);
    await ward.fetch(`/fhir/r4/Observation?patient=${poll}`, 'GET', undefined, `guess-${poll}`);
  }
  expect((await events()).map(brief)).toEqual(['view of Patient/1', 'view of Patient/2']);
  expect((await trail('type=rest&outcome=4&agent-name:missing=true')).map(brief)).toEqual(['search refused nobody']);
});

it('pages both ways, inside a record too, and does not chase its own events', async () => {
  const ids = async (query: string) => (await trail(`type=rest&date=lt${end}&${query}`)).map(({ id }) => id);
  const end = new Date().toISOString();
  const all = await ids('_count=1000');
  expect(await ids('_count=1')).toEqual(all);
  expect((await ids('_count=3&_sort=-date')).sort()).toEqual(all.toSorted());
  expect((await ward.json(`/fhir/r4/AuditEvent?type=rest&date=lt${end}&_summary=count`)).total).toBe(all.length);
  expect((await trail('patient=Patient/2&_count=1')).length).toBeGreaterThan(3);
});

it("keeps an erased patient's events, to be found by the identifier that they no longer hold", async () => {
  const { ask } = await holder('portal');
  const named = encodeURIComponent(MRN);
  await ask(`/fhir/r4/Observation?patient=${named}&date=1999`);
  await ask(`/fhir/r4/Patient?identifier=${named}&_lastUpdated=1999`);
  await ask(`/fhir/r4/$export?_typeFilter=${encodeURIComponent(`Observation?subject=${named}`)}`);
  await ward.fetch('/admin/erase', 'POST', { patient: MRN });
  const kinds = (await trail(`patient=${named}`)).map(({ subtype }) => subtype[1].code);
  expect(kinds.slice(-4)).toEqual(['search', 'search', 'export', 'erase']);
  expect(JSON.stringify(await ward.gateway.timeline.audit.list({ limit: 10_000 }))).not.toContain('8675309');
});

it("follows a merge: the old identifier's token sees the person, and the new one's trail has the past", async () => {
  const [old, merged] = ['urn:example:mrn|old', 'urn:example:mrn|merged'];
  await ward.feed(steady(3), { id: 'ox-4', patient: old });
  const { ask } = await holder('family', { patient: old });
  const events = [{ kind: 'merge' as const, prior: [old], identifiers: [merged], recordedAt: Date.now() }];
  await ward.gateway.timeline.admissions.take(
    { type: 'ADT^A40', digest: 'merge', events },
    { via: 'hl7v2', name: 'ADT' },
  );
  expect(JSON.parse((await ask('/fhir/r4/Observation')).said).total).toBe(6);
  const kinds = (await trail(`patient=${merged}`)).map(({ subtype }) => subtype[1].code);
  expect(new Set(kinds)).toEqual(new Set(['assign', 'token-create', 'identify', 'search']));
});

it('has a retention of its own, and outlasts a restart', async () => {
  const before = (await trail('patient=Patient/9')).length;
  await ward.restart({}, { retainMs: 50 });
  await waitFor(
    'readings to go',
    async () => (await ward.gateway.timeline.entries.count({ kinds: ['reading'] })) === 0,
  );
  expect(await trail('patient=Patient/9')).toHaveLength(before + 1);
  await ward.restart({}, { retainAuditMs: 50 });
  await waitFor('events to go', async () => (await ward.gateway.timeline.audit.list({ limit: 1 })).length === 0);
});

describe('a poll', () => {
  const poll = (...patients: string[]): AuditRecord => ({ activity: 'view', by: { via: 'http', id: 'a' }, patients });

  it('is recorded four times an hour, and at once for a new patient or after a pause', () => {
    const repeats = new Repeats();
    const hour = Array.from({ length: 1800 }, (_, at) => repeats.news(poll('A'), at * 2000));
    expect(hour.filter(Boolean)).toHaveLength(4);
    expect(repeats.news(poll('A', 'B'), 3_599_000)).toEqual(['B']);
    expect(repeats.news({ ...poll('A'), by: { via: 'http', id: 'b' } }, 3_599_000)).toEqual(['A']);
    expect([0, 60_000, 200_000].map((ms) => repeats.news(poll('A'), 3_600_000 + ms))).toEqual([
      ['A'],
      undefined,
      ['A'],
    ]);
  });
});
