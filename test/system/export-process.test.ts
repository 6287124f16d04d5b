// A gateway that runs from its bundle has another process render an export's Observations.
import { readFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { cli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { hasTool } from '../support/tools.js';
import { waitFor } from '../support/wait.js';

const READINGS = 2 * 2 * 3600;
let gateway: TestGateway;
let fileUrl: string;

beforeAll(async () => {
  gateway = await launchGateway({ args: ['--zone', '+05:30'] });
  const board = [
    'examples/oximeter.yaml',
    '--key',
    await gateway.provision('ox', 'Patient/1'),
    '--gateway',
    gateway.coapUrl,
  ];
  await cli(['simulate', ...board, '--duration', '2h', '--speed', 'max']);
  const query = `_type=Observation&_typeFilter=${encodeURIComponent('Observation?category=vital-signs')}`;
  const status = (await gateway.fetch(`/fhir/r4/$export?${query}`)).headers.get('content-location')!;
  const manifest = await waitFor('the export', () =>
    gateway.fetch(status).then((got) => got.status === 200 && got.json()),
  );
  fileUrl = (manifest as any).output[0].url;
});

const children = (): number[] => {
  const { pid } = gateway.process.child;
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
};

it('gives what a search gives, to more readers than there are processes, and names the patient in the audit trail', async () => {
  const responses = [await gateway.fetch(fileUrl), await gateway.fetch(fileUrl), await gateway.fetch(fileUrl)];
  // In turn, so that the later ones back up, and a piece that was overwritten while it waited would show.
  const files = [];
  for (const response of responses) files.push(await response.text());
  expect(new Set(files).size).toBe(1);
  const lines = files[0]!.trimEnd().split('\n');
  expect(lines).toHaveLength(READINGS);
  const first = JSON.parse(lines[0]!);
  expect(first.effectiveDateTime).toMatch(/\+05:30$/);
  expect(first).toEqual(await gateway.json(`/fhir/r4/Observation/${first.id}`));
  await waitFor('the audit trail', async () =>
    JSON.stringify(await gateway.search('/fhir/r4/AuditEvent?patient=Patient/1')).match(/export/i),
  );
});

it.runIf(process.platform === 'linux' && hasTool('chrt'))('renders in the idle scheduling class', async () => {
  const [POLICY_FIELD, IDLE] = [40, '5'];
  const file = (await gateway.fetch(fileUrl)).body!.getReader();
  await file.read();
  const policy = () => readFileSync(`/proc/${children()[0]}/stat`, 'utf8').split(' ')[POLICY_FIELD];
  await expect.poll(policy, { timeout: 10_000 }).toBe(IDLE);
  await file.cancel();
  await waitFor('the process to end', () => children().length === 0);
});

it.runIf(process.platform === 'linux')(
  'ends its process with the reader, and cuts the file off if the process dies',
  async () => {
    const left = (await gateway.fetch(fileUrl)).body!.getReader();
    await left.read();
    expect(children()).toHaveLength(1);
    await left.cancel();
    await waitFor('the process to end', () => children().length === 0);

    const response = await gateway.fetch(fileUrl);
    process.kill(children()[0]!, 'SIGKILL');
    await expect(response.text()).rejects.toThrow('terminated');
  },
);
