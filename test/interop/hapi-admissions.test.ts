// HAPI's HL7 v2 client as the hospital's sender of ADT and PCIM.
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { adt, HOSPITAL, mrn, pcim } from '../support/admission-messages.js';
import { tellStory } from '../support/admission-story.js';
import { cli } from '../support/cli.js';
import { closeConsumers } from '../support/consumers.js';
import { launchGateway } from '../support/gateway.js';
import { startJavaConsumer } from '../support/java-consumer.js';
import type { Running } from '../support/process.js';
import { hasTool } from '../support/tools.js';
import { waitFor } from '../support/wait.js';
import { closeWards } from '../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

describe.runIf(hasTool('java', 'mvn'))('ADT and PCIM from HAPI', () => {
  let hapi: Running;
  beforeAll(async () => void ({ process: hapi } = await startJavaConsumer('Hl7Sender')), 400_000);
  afterAll(() => hapi.kill());

  async function send(port: number, message: string, stamps = '') {
    const answers = () =>
      hapi.output.stdout
        .split('\n')
        .slice(0, -1)
        .filter((line) => line.startsWith('{'));
    const before = answers().length;
    hapi.child.stdin.write(`${port} ${Buffer.from(message).toString('base64')} ${stamps}\n`);
    const answered = () => answers()[before] ?? (hapi.child.exitCode !== null && expect.fail(hapi.output.stderr));
    return JSON.parse(await waitFor("HAPI's report", answered, 60_000));
  }

  it('admit, associate, alert, transfer, discharge, the next patient: each sees only their own', () =>
    tellStory(async (port, message) => (await send(port, message)).code));

  it('are on disk once acknowledged, and what is refused is listed', async () => {
    const gateway = await launchGateway({ args: ['--adt-port', '0', '--adt-authority', `urn:oid:${HOSPITAL}=H`] });
    onTestFinished(async () => void (await gateway.kill()));
    await gateway.provision('ox-1');
    const port = async () => Number((await gateway.process.printed(/"adtPort":(\d+)/))[1]);
    const tell = async (message: string) => send(await port(), message, 'stamped');
    const ago = (minutes: number) => start - minutes * 60_000;
    const start = Date.now();

    const sent: [string, string, string][] = [
      [pcim('t1^^^H^MR', 'ox-1', { from: ago(50), id: 'a1', visit: 'v1' }), 'ORU_R01', 'CA'],
      [pcim('t1', 'ox-1', { from: ago(55), status: 'C', cites: 'a1' }), 'ORU_R01', 'CA'],
      [adt('A40', 'ann', ago(40), { prior: 't1' }), 'ADT_A39', 'AA'],
      [adt('A47', 'anne', ago(35), { prior: 'ann' }), 'ADT_A30', 'AA'],
      [adt('A03', 'anne', ago(30), { visit: 'v1' }), 'ADT_A03', 'AA'],
      [adt('A13', 'anne', ago(25), { visit: 'v1', place: 'W4^1' }), 'ADT_A01', 'AA'],
      [pcim('anne', 'ox-1', { to: ago(20), cites: 'a1' }), 'ORU_R01', 'CA'],
      [pcim('bob', 'ox-1', { from: ago(10), id: 'a2' }), 'ORU_R01', 'CA'],
      [pcim('bob', 'ox-1', { status: 'W', cites: 'a2', recorded: ago(5) }), 'ORU_R01', 'CA'],
    ];
    for (const [message, structure, code] of sent) expect(await tell(message)).toMatchObject({ structure, code });
    const reason = 'No device "ox-2" has been provisioned';
    expect(await tell(pcim('bob', 'ox-2', { from: ago(1) }))).toMatchObject({ code: 'CE', error: '204', reason });
    expect(await tell(adt('A03', 'ann^^^X^MR', ago(1)))).toMatchObject({ code: 'AE', error: '103' });
    expect(await (await gateway.fetch('/metrics')).text()).toContain('admissions_messages_total{outcome="refused"} 2');

    await gateway.restart();
    const [device] = (await gateway.json('/admin/devices')).devices;
    expect(device.location).toBe('Location/W4');
    expect(device.wearings).toMatchObject([{ patient: mrn('anne'), from: ago(55), to: ago(20) }]);
    const listed = await cli(['refused-messages', '--data', gateway.data]);
    expect(listed.split('\n').slice(1)).toEqual([
      expect.stringContaining('--adt-authority'),
      expect.stringContaining(reason),
    ]);
  });
});
