// Puts a patient's identifiers wherever a gateway would keep them, erases the patient, and searches the whole store.
import { expect } from 'vitest';
import { adt, cx, exchange, framed, mrn, pcim } from './admission-messages.js';
import { httpConsumer, outcome } from './consumers.js';
import { waitFor } from './wait.js';
import { START, steady, Ward } from './ward.js';

/** Each has the word, which nothing else in a store has. */
const WORD = 'zqx';
const [FIRST, MERGED, CHANGED, OTHER, VISIT] = [1, 2, 3, 4, 5].map((number) => `${WORD}${number}`) as string[];
const [ERASED, KEPT, STRANGER] = [`Patient/${FIRST}`, 'Patient/kept', 'stranger9'];

/** `contentOf` gives every byte that is to be searched. `settle` is run once the store is full. */
export async function expectCompleteErasure(
  data: string,
  contentOf: () => Promise<Buffer>,
  settle: () => Promise<unknown> = async () => {},
): Promise<void> {
  const failing = await httpConsumer(() => outcome(503, `${ERASED} is locked, as is ${FIRST}`));
  const hook = await httpConsumer();
  const file = {
    destinations: [{ name: 'ehr', push: failing.url, filter: { patients: [ERASED] } }],
    allowEndpoints: [hook.url],
  };
  const ward = await Ward.open(file, { data, adtPort: 0 });
  const { timeline, adtPort } = ward.gateway;
  const tell = async (...messages: string[]) => {
    const answers = await exchange(adtPort!, messages.map(framed).join(''));
    expect(answers).toEqual(messages.map(() => expect.stringMatching(/MSA\|.A\|/)));
  };
  const subscribe = (criteria: string, path = '') =>
    ward.json('/fhir/r4/Subscription', 'POST', {
      ...{ resourceType: 'Subscription', status: 'requested', reason: `For Mrs ${WORD}`, criteria },
      channel: { type: 'rest-hook', endpoint: hook.url + path, payload: 'application/fhir+json' },
    });
  async function kickOff(query: string, token?: string): Promise<string> {
    const headers = { authorization: `Bearer ${token ?? ward.token}`, prefer: 'respond-async' };
    const answer = await fetch(`${ward.gateway.httpUrl}/fhir/r4/Patient/$export?${query}`, { headers });
    expect(answer.status).toBe(202);
    return answer.headers.get('content-location')!;
  }

  await ward.feed(steady(3), { patient: ERASED });
  await ward.until(({ lastError }) => lastError);
  await ward.feed(steady(2), { id: 'ox-2', patient: KEPT });
  await timeline.registry.provision([{ id: 'ox-3' }, { id: 'ox-4' }]);
  const both = `${FIRST}^^^fhirwick^MR~${cx(OTHER!, '1.9', 'NI')}`;
  await tell(
    pcim(CHANGED!, 'ox-3', { from: START, visit: VISIT }),
    adt('A47', MERGED!, START + 1000, { prior: CHANGED }),
    adt('A40', both, START + 2000, { prior: MERGED }),
    pcim(both, 'ox-4', { from: START, status: 'R' }),
    adt('A01', STRANGER, START, { visit: STRANGER, place: STRANGER }),
  );
  // So that tables run to many pages, which are then split and joined.
  await timeline.registry.provision(
    Array.from({ length: 300 }, (_, at) => ({ id: `d${at}`, patient: `Patient/z${at}` })),
  );
  await subscribe(`Observation?patient=${FIRST}`, `/for/${FIRST}`);
  await subscribe(`Observation?subject:identifier=${encodeURIComponent(mrn(MERGED!))}`);
  const shared = await subscribe(`Observation?code=150456&patient=${ERASED},${KEPT}`, '/shared');
  const job = await kickOff(`_type=Observation&patient=${encodeURIComponent(`${ERASED},${KEPT}`)}`);
  await kickOff(`_type=Observation&_typeFilter=${encodeURIComponent(`Observation?patient=${FIRST}&code=150456`)}`);
  await kickOff('_type=Observation', (await timeline.tokens.create('read', 'portal', { patient: ERASED })).token);
  await ward.json(`/fhir/r4/Observation?patient=${FIRST}`);
  await ward.json(`/fhir/r4/Observation?patient:identifier=${encodeURIComponent(`urn:oid:1.9|${OTHER}`)}`);
  await timeline.audit.flush();
  await settle();
  const found = async (word: string) =>
    (await contentOf()).toString('latin1').match(new RegExp(`.{0,60}${word}.{0,20}`, 'gs')) ?? [];
  expect((await found(WORD)).length).toBeGreaterThan(10);
  expect(await found(STRANGER)).toEqual([]);

  const headers = { authorization: `Bearer ${ward.token}`, 'content-type': 'application/json' };
  const body = JSON.stringify({ patient: mrn(MERGED!) });
  expect((await fetch(`${ward.gateway.httpUrl}/admin/erase`, { method: 'POST', headers, body })).status).toBe(200);
  expect(await found(WORD)).toEqual([]);

  await ward.feed(steady(1), { id: 'ox-2', from: 5 });
  await waitFor('the other patient to be served still', () =>
    hook.heard.some(({ path }) => path.startsWith('/shared')),
  );
  expect((await ward.json(`/fhir/r4/Subscription/${shared.id}`)).criteria).toContain('kept');
  const manifest = await waitFor('the export', () =>
    ward.fetch(job).then((answer) => answer.status === 200 && answer.json()),
  );
  const lines = (await (await ward.fetch((manifest as any).output[0].url)).text()).trim().split('\n');
  expect(lines.map((line) => JSON.parse(line).subject.reference)).toEqual([KEPT, KEPT, KEPT, KEPT]);
  await ward.stop();
  expect(await found(WORD)).toEqual([]);
}
