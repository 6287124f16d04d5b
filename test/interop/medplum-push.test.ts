// Medplum's FHIR router as the consumer of a push. The readings are synthetic.
import { validateResource } from '@medplum/core';
import { afterAll, describe, expect, it } from 'vitest';
import { closeConsumers } from '../support/consumers.js';
import { closeWards, dip, isAlert, secondOf, START, steady, Ward } from '../support/ward.js';
import { medplum } from './consumers/medplum.js';

afterAll(() => closeWards().then(closeConsumers));

const SYSTEM = 'urn:oid:1.2.3';
const PUMP = { resourceType: 'Device', id: 'ox-1', type: { text: 'Infusion pump' } } as const;

describe('pushing to Medplum', () => {
  it.each([
    [true, {}, 'more update operations than allowed', 50],
    [true, { ids: 'conditional' }, 'too many entries', 8],
    [false, { ids: 'conditional' }],
    [false, { ids: 'conditional', bundle: 'batch' }],
    [false, { bundle: 'none' }],
  ])(
    'fills the right chart, once: transactions %s, %j',
    async (transactions, settings, refusal?: string, limit?: number) => {
      // The in-memory repository reads every resource for each search, so conditional writes are slow.
      const rows = [...dip(), ...steady(limit === 50 ? 400 : 0)];
      const server = await medplum(transactions);
      const register = (value: string) =>
        server.repository.createResource({ resourceType: 'Patient', identifier: [{ system: SYSTEM, value }] });
      const [first, pump] = [await register('77'), await server.repository.createResource(PUMP)];
      const file = (name: string) => ({
        destinations: [{ name, push: server.url, filter: { codes: ['150456'] }, ...settings }],
      });
      const ward = await Ward.open();
      await ward.feed(rows, { patient: `${SYSTEM}|77` });
      await ward.restart(file('ehr'));
      expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
      const chart = async ({ id }: { id: string }) =>
        (await server.all('Observation'))
          .filter(({ subject, status }) => subject.reference === `Patient/${id}` && status !== 'entered-in-error')
          .filter(({ code }) => code.coding[0].code === '150456')
          .map((each) => [secondOf(each), each.valueQuantity.value])
          .sort(([a], [b]) => a - b);
      const expected = rows.map(([spo2], second) => [second, spo2]);
      expect(await chart(first)).toEqual(expected);

      const sizes = server.heard.map(({ text }) => JSON.parse(text || '{}').entry?.length ?? 0);
      expect([...new Set(server.refusals)]).toEqual(refusal ? [expect.stringContaining(refusal)] : []);
      if (limit) expect([server.refusals.length < 16, sizes.includes(limit)]).toEqual([true, true]);

      // From second 40 they turn out to be those of a patient who is registered only later.
      await ward.gateway.timeline.registry.assign('ox-1', `${SYSTEM}|88`, START + 40_000);
      expect((await ward.settled())[0]!.refused).toBeGreaterThan(0);
      expect(await chart(first)).toEqual(expected.slice(0, 40));
      const second = await register('88');
      await ward.until(({ refused }) => refused === 0);
      expect(await chart(second)).toEqual(expected.slice(40));

      // A second destination sends everything again.
      await ward.restart(file('again'));
      await ward.until(({ name, state, refused }) => name === 'again' && state === 'current' && refused === 0);
      const observations = await server.all('Observation');
      expect(observations).toHaveLength(rows.length + 2);
      for (const { derivedFrom } of observations.filter(isAlert))
        expect(observations.map(({ id }) => `Observation/${id}`)).toContain(derivedFrom[0].reference);
      for (const observation of observations.filter((each, at) => isAlert(each) || at % 50 === 0))
        validateResource(observation);
      expect(await server.all('Device')).toContainEqual(pump);
      await ward.stop();
    },
  );
});
