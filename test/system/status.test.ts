import { afterAll, expect, it } from 'vitest';
import { cli, runCli } from '../support/cli.js';
import { closeConsumers, fhirConsumer, outcome } from '../support/consumers.js';
import { closeWards, steady, Ward } from '../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

it('shows lag, errors and refusals beside a running gateway, retries, and forgets only what is retired', async () => {
  const ehr = await fhirConsumer();
  ehr.script = () => outcome(503, 'Back \x1b[2Jsoon');
  const ward = await Ward.open({ destinations: [{ name: 'ehr', push: `${ehr.url}/fhir?key=secret` }] });
  const status = (...flags: string[]) => cli(['status', '--data', ward.data, ...flags]);
  await ward.feed(steady(5));
  await ward.until(({ state }) => state === 'failing');
  const [title, lag, , , error] = (await status()).split('\n');
  expect(title).toBe(`ehr (push to ${ehr.url}/fhir): failing`);
  expect(lag).toMatch(/lag +\d logs?, the oldest stored \d+ s ago/);
  expect(error).toMatch(/last error .*Z HTTP 503: Back {2}\[2Jsoon$/);

  ehr.script = () => undefined;
  await ward.settled();
  expect(await status('--refused', 'ehr')).toContain(
    '10 entries of ox-1 for Patient/1\n  HTTP 400: Resource Patient/1 not found',
  );
  ehr.resources.set('Patient/1', {});
  await status('--retry', 'ehr');
  await ward.settled();
  expect(ehr.held()).toHaveLength(10);

  const refused = await runCli(['status', '--data', ward.data, '--forget', 'ehr']);
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('A gateway is serving "ehr"') });
  await ward.stop();
  await status('--forget', 'ehr');
  expect(JSON.parse(await status('--json'))).toEqual({ destinations: [] });
});
