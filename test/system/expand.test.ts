import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadDescription } from '../../host/description/load.js';
import { packagePath } from '../../host/package-root.js';
import { encodeCapabilities } from '../../host/wire/capabilities.js';
import { encodeCbor, type Cbor } from '../../host/wire/cbor.js';
import { cli, runCli } from '../support/cli.js';
import { tempFolder } from '../support/scratch.js';
import { hasShared, sharedPath } from '../support/shared.js';

function file(name: string, content: string | Uint8Array): string {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  return path;
}

describe.runIf(hasShared())("with the specification's examples", () => {
  const example = (name: string, format: string) => sharedPath('fhir/v0.11/examples', `${name}-example.${format}`);
  const measured = ({ DeviceObservation }: any) =>
    DeviceObservation.contained.flatMap(({ Observation }: any) => {
      if (!Observation) return [];
      const { name, valueQuantity, reliability } = Observation;
      return [{ name, valueQuantity, reliability }];
    });

  it.each(['json', 'xml'])('expand gives the values of its DeviceObservation, from %s', async (format) => {
    const expanded = JSON.parse(
      await cli(['expand', example('devicecapabilities', format), example('devicelog', format)]),
    );
    const expected = measured(JSON.parse(readFileSync(example('deviceobservation', 'json'), 'utf8')));
    expect(expected).toHaveLength(9);
    expect(measured(expanded)).toEqual(expected);
    // The three disagree on the time and the patient, so these are the log's.
    expect(expanded.DeviceObservation).toMatchObject({
      issued: { value: '2013-04-08T06:58:43-10:00' },
      subject: { reference: { value: '#patient' } },
    });
    expect(expanded.DeviceObservation.contained[0].Patient.identifier).toEqual([{ key: { value: 'AB60001' } }]);
  });

  it('expand names the file and the key that the capabilities lack, and prints nothing', async () => {
    const good = example('devicelog', 'xml');
    const bad = file('bad.xml', readFileSync(good, 'utf8').replace('"M9"', '"M10"'));
    const { code, stdout, stderr } = await runCli(['expand', example('devicecapabilities', 'xml'), good, bad]);
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    expect(stderr).toMatch(/bad\.xml: .*"M10"/);
  });

  it('expand refuses logs that refer to different capabilities', async () => {
    const log = readFileSync(example('devicelog', 'xml'), 'utf8');
    const citing = (id: string) =>
      file('log.xml', log.replace('<subject>', `<capabilities><reference value="${id}"/></capabilities><subject>`));
    const { stderr } = await runCli(['expand', example('devicecapabilities', 'xml'), citing('a'), citing('b')]);
    expect(stderr).toContain('two capabilities, a and b');
  });

  it('import prints a description that passes check', async () => {
    const { stdout, stderr } = await runCli(['import', example('devicecapabilities', 'xml')]);
    expect(stderr).toMatch(/^Not carried over:\n- model/);
    expect(await cli(['check', file('monitor.yaml', stdout)])).toContain('Patient Monitor');
  });
});

describe('expand with CBOR', async () => {
  const description = packagePath('examples', 'oximeter.yaml');
  const capabilities = await loadDescription(description);
  const records = (...items: Cbor[]) => file('log.cbor', Buffer.concat(items.map(encodeCbor)));
  const boot = [-1, 0, 0, 0, 1, Buffer.from(capabilities.hash, 'hex')];
  const clock = [-2, 0, 1, 0, Date.UTC(2026, 2, 1) / 1000, 0];
  const readings = [0, 2, 1500, 97, 61];
  const observations = (stdout: string) =>
    stdout
      .split('\n')
      .map((line) => JSON.parse(line))
      .filter(({ resourceType }) => resourceType === 'Observation')
      .map((each) => `${each.valueQuantity.value} ${each.effectiveDateTime} ${each.subject.reference}`);

  it('prints each reading once, at its time', async () => {
    const document = file('capabilities.cbor', encodeCapabilities(capabilities));
    const stdout = await cli([
      'expand',
      document,
      records(readings),
      records(boot, clock, readings),
      '--patient',
      'Patient/1',
    ]);
    expect(observations(stdout)).toEqual([97, 61].map((value) => `${value} 2026-03-01T00:00:01.500Z Patient/1`));
  });

  it('makes up no time', async () => {
    const timeless = ['expand', description, records(readings)];
    expect((await runCli(timeless)).stderr).toMatch(/no clock record.*--start/);
    const stdout = await cli([...timeless, '--start', '2026-03-02T00:00:00Z', '--device', 'ox-1', '--base', 'stu3']);
    expect(observations(stdout)[0]).toBe('97 2026-03-02T00:00:01.500Z Device/ox-1');
  });

  it('refuses a log of other capabilities', async () => {
    const { code, stderr } = await runCli([
      'expand',
      packagePath('examples', 'ward-monitor.yaml'),
      records(boot, clock, readings),
    ]);
    expect(code).toBe(2);
    expect(stderr).toContain(`written under the capabilities ${capabilities.hash}`);
  });
});
