// The README and the two guides, command for command.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CHROMIUM, launchChromium, Tab } from '../support/browser.js';
import { startJavaConsumer } from '../support/java-consumer.js';
import { commandsOf, follow } from '../support/manual.js';
import { hasTool } from '../support/tools.js';
import { waitFor } from '../support/wait.js';
import { hasArmTools } from './boards/support.js';

it.runIf(hasArmTools() && hasTool('curl', 'make'))('the README ends with a reading, and an image', async () => {
  const { printed, folder, close } = await follow(commandsOf('README.md', 'Run your own device'));
  expect(printed).toMatch(/"resourceType": ?"Observation"/);
  expect(existsSync(join(folder, 'my-device', 'build', 'firmware.hex'))).toBe(true);
  await close();
});

it.runIf(hasArmTools() && hasTool('curl', 'make', CHROMIUM))(
  'the firmware guide ends with an alert on the page',
  async () => {
    const { printed, close } = await follow(commandsOf('docs/guide-firmware.md'));
    expect(printed).toMatch(/"valueQuantity"/);
    const [, origin, hash] = /Open (\S+)\/#(\S+)/.exec(printed)!;
    const browser = await launchChromium();
    const tab = await Tab.open(browser, origin!);
    await tab.go(hash!);
    await tab.shows(/97.%, below 98/);
    await browser.close();
    await close();
  },
);

it.runIf(hasTool('curl', 'java', 'mvn'))("the integration guide ends with readings in HAPI's chart", async () => {
  const hapi = await startJavaConsumer('FhirServer');
  const { close } = await follow(commandsOf('docs/guide-integration.md').replace(':8090', `:${hapi.port}`));
  const countOf = async (patient: string) => {
    const query = `patient=Patient/${patient}&category=vital-signs&_summary=count`;
    const headers = { 'cache-control': 'no-cache' };
    return ((await (await fetch(`http://127.0.0.1:${hapi.port}/fhir/Observation?${query}`, { headers })).json()) as any)
      .total;
  };
  await waitFor('the corrected readings', async () => (await countOf('guide-b')) === 60, 120_000);
  expect(await countOf('guide-a')).toBe(0);
  await close();
  await hapi.process.kill();
});
