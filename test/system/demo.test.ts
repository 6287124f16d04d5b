import { expect, it } from 'vitest';
import { spawnCli } from '../support/cli.js';

it('the demo shows a report and an alert, and its printed requests work', async () => {
  const demo = await spawnCli(['demo', '--coap-port', '0', '--http-port', '0']);
  const [, wireBytes, fhirBytes] = await demo.printed(/readings in (\d+) bytes[^]*became ([\d,]+) bytes of FHIR/);
  expect(Number(fhirBytes!.replace(/,/g, ''))).toBeGreaterThan(500 * Number(wireBytes));

  const [, authorization, search] = await demo.printed(/curl -H 'Authorization: ([^']+)' '([^']+)'/);
  const headers = { authorization: authorization!, 'content-type': 'application/json' };
  expect(((await (await fetch(search!, { headers })).json()) as any).entry).toHaveLength(2);

  const [, body, setting] = await demo.printed(/-X PUT .* -d '([^']+)' (\S+)\n/);
  expect((await fetch(setting!, { method: 'PUT', headers, body })).status).toBe(202);
  await demo.printed(/oximeter-1 confirms: audio-paused/);
  expect(await demo.kill('SIGINT')).toMatchObject({ code: 0, stderr: '' });
});
