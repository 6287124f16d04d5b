import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { TestGateway } from '../../support/gateway.js';
import { start, succeeded } from '../../support/process.js';

export const make = (project: string, ...args: string[]) => succeeded(start('make', args, { cwd: project }));

export function edit(project: string, name: string, from: RegExp | string, to: string): void {
  const text = readFileSync(join(project, name), 'utf8');
  expect(text).toMatch(from);
  writeFileSync(join(project, name), text.replace(from, to));
}

/** Runs the project for three seconds as the device `id`, and gives what is then served, oldest first. */
export async function emulateProject(project: string, gateway: TestGateway, id: string) {
  const key = await gateway.provision(id, `Patient/${id}`);
  await make(project, 'emulate', `KEY=${key}`, `GATEWAY=${gateway.coapUrl}`, 'DURATION=2500ms');
  return gateway.search(`/fhir/r4/Observation?patient=Patient/${id}&_sort=date&_count=100`);
}

/** What a user does first: adds a metric to the YAML, reads it in the sensor, and looks for it in FHIR. */
export async function expectOwnSensor(project: string, gateway: TestGateway, id: string): Promise<void> {
  const header = () => readFileSync(join(project, 'build', 'fhirwick_device.h'), 'utf8');
  await make(project);
  expect(header()).not.toContain('FHIRWICK_METRIC_SKIN');
  expect(await make(project)).not.toContain('core.wasm');

  edit(
    project,
    'device.yaml',
    /$/,
    '          - { key: skin, code: MDC_TEMP_BODY, unit: Cel, decimals: 2, period: 1s }\n',
  );
  await make(project);
  expect(header()).toContain('#define FHIRWICK_METRIC_SKIN 2');

  writeFileSync(join(project, 'driver.c'), 'int thermistor(void) { static int next = 3651; return next++; }\n');
  const sensor =
    'int thermistor(void);\n  return !fhirwick_record(at, FHIRWICK_METRIC_SKIN, thermistor(), FHIRWICK_VALID);';
  edit(project, 'main.c', /return fhirwick_record[^;]*;/, sensor);
  const began = Date.now();
  const served = await emulateProject(project, gateway, id);
  expect(served.map(({ valueQuantity }) => `${valueQuantity.value} ${valueQuantity.code}`)).toEqual([
    '36.51 Cel',
    '36.52 Cel',
    '36.53 Cel',
  ]);
  const times = served.map(({ effectiveDateTime }) => Date.parse(effectiveDateTime));
  expect(times[0]).toBeGreaterThan(began - 1000);
  expect(times[2]).toBeLessThan(Date.now() + 1000);
}
