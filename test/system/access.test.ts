import { afterAll, expect, it } from 'vitest';
import { cli, spawnCli } from '../support/cli.js';
import { everyPage } from '../support/every-kind.js';
import { closeWards, steady, Ward } from '../support/ward.js';

afterAll(closeWards);

it("makes a patient's token that expires, and puts that and an export on the audit trail", async () => {
  const ward = await Ward.open();
  await ward.feed(steady(2));
  await ward.feed(steady(2), { id: 'ox-2', patient: 'Patient/2' });
  const token = await cli([
    'token',
    '--data',
    ward.data,
    '--scope',
    'read',
    '--patient',
    'Patient/2',
    '--expires',
    '8h',
  ]);
  const get = async (path: string): Promise<any> => (await ward.fetch(path, 'GET', undefined, token)).json();
  const { patient, createdAt, expiresAt } = await get('/token');
  expect([patient, Math.round((expiresAt - createdAt) / 60_000)]).toEqual(['Patient/2', 480]);
  expect((await get('/fhir/r4/Observation')).total).toBe(4);
  expect(await cli(['token', '--data', ward.data, '--list'])).toContain('Patient/2');

  await cli(['export', '--data', ward.data, '--device', 'ox-2']);
  const events = await everyPage(ward, '/fhir/r4/AuditEvent?patient=2&address:missing=true');
  expect(events.map(({ subtype }) => subtype[1].code)).toEqual(['assign', 'token-create', 'export']);
});

it.each(['its reader leaves', 'it is killed'])('has an export on the audit trail though %s', async (how) => {
  const ward = await Ward.open();
  await ward.feed(steady(2000), { id: 'ox-2', patient: 'Patient/2' });
  const { child, done } = await spawnCli(['export', '--data', ward.data]);
  const isKilled = how === 'it is killed';
  child.stdout.once('data', () => (isKilled ? child.kill('SIGKILL') : child.stdout.destroy()));
  expect(await done).toMatchObject({ code: isKilled ? null : 0, stderr: '' });
  const events = await everyPage(ward, '/fhir/r4/AuditEvent?patient=2&address:missing=true');
  expect(events.at(-1).subtype[1].code).toBe('export');
});
