import { describe, expect, it } from 'vitest';
import { BASES } from '../../../host/fhir/bases.js';
import type { FhirNode } from '../../../host/fhir/documents/node.js';
import { readResources } from '../../../host/fhir/documents/read.js';
import { R4 } from '../../../host/fhir/r4/index.js';
import { resourcesIn } from '../../support/specimen.js';

const read = (text: string | Buffer): FhirNode => readResources(Buffer.from(text))[0]!;
const leaves = (node: FhirNode): string[] =>
  [...(node.value === undefined ? [] : [`${node.path}=${node.value}`]), ...node.children.flatMap(leaves)].sort();
const log = (inside: string, prolog = ''): string =>
  `${prolog}<DeviceLog xmlns="http://hl7.org/fhir">${inside}</DeviceLog>`;

describe('writing XML', () => {
  // v0.11 holds samples as element text, which the reader has no use for.
  it.each(BASES.map((base) => [base.name, base] as const))('says in %s just what the JSON says', (_, base) => {
    const comparable = (text: string) =>
      leaves(read(text))
        .map((leaf) => leaf.replace(/\._(?=\w+\.extension)/, '.'))
        .filter((leaf) => base.name !== 'v0.11' || !leaf.includes('SampledData.data'))
        .sort();
    for (const { body } of resourcesIn(base)) {
      expect(comparable(base.formats.xml!.write(body, true))).toEqual(comparable(base.formats.json.write(body, false)));
    }
  });

  it('orders elements as the schema does, and keeps text as text', () => {
    const body = { valueString: '"><x/>\n\u0000', status: 'final', resourceType: 'Observation', id: 'a' };
    expect(R4.formats.xml!.write(body, false)).toBe(
      '<?xml version="1.0" encoding="UTF-8"?><Observation xmlns="http://hl7.org/fhir"><id value="a"/>' +
        '<status value="final"/><valueString value="&quot;&gt;&lt;x/&gt;&#10;\ufffd"/></Observation>',
    );
  });
});

describe('reading FHIR', () => {
  it('keeps the digits of a decimal, in each form', () => {
    const forms = [
      '{"resourceType":"X","scale":0.10}',
      '{"X":{"scale":{"value":0.10}}}',
      '<X><scale value="0.10"/></X>',
    ];
    expect(forms.map((form) => read(form).decimal('scale'))).toEqual(['0.10', '0.10', '0.10']);
  });

  it('follows a byte-order mark or a declared encoding', () => {
    const text = log('<name value="Zoë"/>');
    const forms = [
      Buffer.from(`\uFEFF${text}`),
      Buffer.from(`\uFEFF${text}`, 'utf16le'),
      Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${text}`, 'latin1'),
    ];
    expect(forms.map((form) => read(form).text('name'))).toEqual(['Zoë', 'Zoë', 'Zoë']);
    expect(() => read(Buffer.from(text, 'latin1'))).toThrow(/not valid UTF-8/);
  });

  it.each([
    [
      'an entity',
      log('<name value="&a;"/>', '<!DOCTYPE DeviceLog [<!ENTITY a "text">]>'),
      /entities are never expanded/,
    ],
    [
      'an external entity',
      log('&a;', '<!DOCTYPE DeviceLog [<!ENTITY a SYSTEM "beside.txt">]>'),
      /entities are never expanded/,
    ],
    ['an undeclared entity', log('<name value="&nbsp;"/>'), /not well-formed XML.*&nbsp;/],
    ['XML cut short', log('<item>').slice(0, -3), /not well-formed XML/],
    ['deep XML', log('<a>'.repeat(50_000) + '</a>'.repeat(50_000)), /nests more than/],
    ['deep JSON', `${'{"a":'.repeat(50_000)}1${'}'.repeat(50_000)}`, /nests more than/],
    ['a member given twice', '{"DeviceLog":{"instant":{"value":"a"},"instant":{"value":"b"}}}', /Duplicate key/],
    ['other JSON', '{"name":"x"}', /no FHIR resource/],
    ['nothing', ' \n', /empty/],
  ])('refuses %s', (_, text, message) => {
    expect(() => read(text)).toThrow(message);
  });
});
