import { expect, it } from 'vitest';
import { cli } from '../support/cli.js';
import { launchGateway } from '../support/gateway.js';

const HOUR = 3_600_000;

it("files a live board's readings under its wearer, at the gateway's time, though its clock is 4 hours slow", async () => {
  const gateway = await launchGateway();
  const key = await gateway.provision('ox');
  const began = Date.now();
  for (const [patient, from] of [
    ['Patient/a', began - 6 * HOUR],
    ['Patient/b', began - HOUR],
  ] as const) {
    await cli(['assign', 'ox', '--data', gateway.data, '--patient', patient, '--from', new Date(from).toISOString()]);
  }
  const board = ['examples/oximeter.yaml', '--key', key, '--gateway', gateway.coapUrl];
  await cli(['simulate', ...board, '--duration', '3s', '--clock-error=-4h']);

  const readings = (patient: string) => gateway.search(`/fhir/r4/Observation?patient=${patient}&category=vital-signs`);
  expect(await readings('Patient/a')).toEqual([]);
  const served = await readings('Patient/b');
  expect(served.length).toBeGreaterThan(3);
  for (const { effectiveDateTime, meta, note } of served) {
    expect(Math.abs(Date.parse(effectiveDateTime) - began)).toBeLessThan(HOUR / 4);
    expect(meta.tag.map(({ code }: any) => code)).toContain('corrected');
    const boardTime = Date.parse(/\d{4}-\S+Z/.exec(note[0].text)![0]);
    expect(Math.round((boardTime - Date.parse(effectiveDateTime)) / HOUR)).toBe(-4);
  }
});
