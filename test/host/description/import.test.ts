import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { importDescription } from '../../../host/description/import/import.js';
import { parseDescription } from '../../../host/description/load.js';
import { baseNamed } from '../../../host/fhir/bases.js';
import { readResources } from '../../../host/fhir/documents/read.js';
import { MDC_SYSTEM, type Capabilities } from '../../../host/model/capabilities.js';
import { packagePath } from '../../../host/package-root.js';
import { hasShared, sharedPath } from '../../support/shared.js';
import { capabilities, resourcesIn } from '../../support/specimen.js';

function imported(text: string | Buffer) {
  const { yaml, notes } = importDescription(readResources(Buffer.from(text)));
  return { notes: notes.join('\n'), model: parseDescription(yaml, 'imported.yaml') };
}

function served(baseName: string, type: string, format: 'json' | 'xml'): string {
  const base = baseNamed(baseName);
  const whole = resourcesIn(base).find(
    (each) => each.type === type && (baseName === 'v0.11' || !each.id.includes('.')),
  );
  return base.formats[format]!.write(whole!.body, false);
}

const mdc = (code: string) => ({ coding: [{ system: MDC_SYSTEM, code }] });
const specs = ({ metrics }: Capabilities) => Object.fromEntries(metrics.map(({ key, spec }) => [key, spec]));

describe('import', () => {
  it.runIf(hasShared()).each(['json', 'xml'])("takes the specification's DeviceCapabilities in %s", (format) => {
    const { model, notes } = imported(
      readFileSync(sharedPath('fhir/v0.11/examples', `devicecapabilities-example.${format}`)),
    );
    expect(model).toMatchObject({ name: 'Patient Monitor', manufacturer: 'Acme Devices, Inc' });
    expect(model.metrics).toHaveLength(9);
    expect(model.metrics[3]).toMatchObject({
      key: 'M4',
      code: { system: MDC_SYSTEM, code: '150033' },
      spec: { unit: 'mm[Hg]' },
    });
    expect(notes).toMatch(/model is not stated.*\ntype has no code/);
  });

  it.each([
    ['r4', 'json'],
    ['r4', 'xml'],
    ['r5', 'json'],
    ['r5', 'xml'],
  ] as const)('gets the whole tree back from our %s DeviceDefinition in %s', (base, format) => {
    const { model, notes } = imported(served(base, 'DeviceDefinition', format));
    // A waveform's `bits` and a compound's shared unit say nothing of any value.
    const essence = ({ hash, report, settings, alerts, ...rest }: Capabilities) =>
      JSON.parse(JSON.stringify(rest, (_, value) => (value?.type === 'compound' ? value.facets : value)));
    expect(essence(model)).toEqual(essence(capabilities));
    expect(notes).toMatch(
      /^(DeviceDefinition.conformsTo is left out.*\n)?FHIR does not say how often a device reports.*$/,
    );
  });

  it('still reads the first layout of our properties', () => {
    const { model } = imported(readFileSync(packagePath('test', 'golden', 'device-definition', 'r4-v1.json')));
    expect(model.metrics).toHaveLength(9);
    expect(specs(model)).toMatchObject({
      temp: { unit: 'Cel', decimals: 2 },
      pleth: { rate: '125', factor: '0.001' },
      bp: { facets: [{ key: 'sys' }, { key: 'dia' }, { key: 'mean', spec: { decimals: 0, scale: '0.5' } }] },
    });
  });

  it('gets templates, facets and scales back from our DeviceCapabilities', () => {
    const { model, notes } = imported(served('v0.11', 'DeviceCapabilities', 'xml'));
    const [got, was] = [specs(model), specs(capabilities)];
    expect(got.pleth).toEqual(was.pleth);
    expect(got.bp).toEqual({ ...was.bp, unit: undefined });
    expect(notes).toMatch(/"posture": v0.11 does not list the codes/);
  });

  it('leaves out what a description cannot hold, and says so', () => {
    const metric = (key: string, info: string) =>
      `<metric><code><text value="x"/></code><key value="${key}"/><info>${info}</info></metric>`;
    const template = (dimensions: number) =>
      `<type value="Array"/><template><origin><value value="0"/><code value="mV"/></origin><period value="2.777777778"/>` +
      `<factor value="0.0050"/><dimensions value="${dimensions}"/></template>`;
    const { model, notes } = imported(`<DeviceCapabilities><name value="a: b&#10;#c"/><virtualDevice><channel>
      ${metric('1.1', template(1))}${metric('1 1', '<type value="Range"/>')}${metric('leads', template(3))}
      ${metric('odd', '<type value="Quantity"/><units value="x"/><ucum value="no such unit"/>')}
      </channel><channel/></virtualDevice></DeviceCapabilities>`);
    expect(model.name).toBe('a: b #c');
    expect(specs(model)).toMatchObject({ m1_1: { rate: '360', factor: '0.0050' }, m1_1_2: { type: 'string' } });
    expect(model.metrics).toHaveLength(2);
    for (const said of ['"1.1" is now "m1_1"', '"leads" is left out', '"odd" is left out', 'vd1/ch2 has no metrics']) {
      expect(notes).toContain(said);
    }
  });

  it("builds the tree from another maker's definitions", () => {
    const resources = [
      { id: 'a', modelNumber: '007', version: ['2.0'], safety: [{ text: 'MR safe' }], type: mdc('69641') },
      {
        id: 'b',
        parentDevice: { reference: 'DeviceDefinition/a' },
        type: mdc('69642'),
        capability: [{ type: mdc('150456') }, { type: { text: 'Beeps' } }],
      },
    ];
    const entry = resources.map((each) => ({ resource: { resourceType: 'DeviceDefinition', ...each } }));
    const { model, notes } = imported(JSON.stringify({ resourceType: 'Bundle', entry }));
    expect(model).toMatchObject({
      model: '007',
      virtualDevices: [{ code: { code: '69642' } }],
      metrics: [{ spec: { unit: '%' } }],
    });
    for (const said of ['DeviceDefinition.safety', '"Beeps" is left out', 'version "2.0" is left out'])
      expect(notes).toContain(said);
  });

  it('marks the metric that it must add to a definition with none', () => {
    const { model, notes } = imported('{"resourceType":"DeviceDefinition"}');
    expect(model.metrics.map(({ key }) => key)).toEqual(['placeholder']);
    expect(notes).toMatch(/No metric could be carried over/);
  });

  it('names what it was given instead', () => {
    expect(() => imported('{"resourceType":"Patient"}')).toThrow(/holds Patient/);
  });
});
