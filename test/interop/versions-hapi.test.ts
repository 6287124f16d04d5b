import { describe, expect, it } from 'vitest';
import { baseNamed } from '../../host/fhir/bases.js';
import { POCD_DEFINITIONS, validate } from '../support/hapi.js';
import { hasShared } from '../support/shared.js';
import { bodiesIn } from '../support/specimen.js';
import { hasTool } from '../support/tools.js';

/** HAPI does not have the profiles of PHD 2.0, so it judges these as R4. test/host/phd.test.ts has the guide's rules. */
function withoutPhdClaims(body: any): any {
  const entry = body.entry?.map((each: any) => ({ ...each, resource: withoutPhdClaims(each.resource) }));
  const profile = body.meta?.profile?.filter((url: string) => !url.includes('/uv/phd/'));
  return { ...body, entry, meta: body.meta && { ...body.meta, profile } };
}

function textsOf(name: string): Record<string, string> {
  const base = baseNamed(name);
  const texts = Object.entries(bodiesIn(base)).flatMap(([id, body]) =>
    Object.entries(base.formats).map(([format, { write }]) => [
      `${name}-${id}.${format}`,
      write(withoutPhdClaims(body), false),
    ]),
  );
  // The flags differ in their codes alone, so one of them is enough to try in XML.
  const good = Object.fromEntries(texts.filter(([file]) => !/flag-(?!invalid).*\.xml$/.test(file!)));
  const [json, xml] = [good[`${name}-Observation-spo2.json`], good[`${name}-Observation-spo2.xml`]];
  const status = '<status value="final"/>';
  return {
    ...good,
    [`broken-${name}-status.json`]: json.replace('"final"', '"done"'),
    [`broken-${name}-order.xml`]: xml.replace(status, '').replace('</Observation>', `${status}</Observation>`),
  };
}

describe.runIf(hasShared() && hasTool('java', 'mvn'))("HAPI's validator", () => {
  it.each([
    ['DSTU3', ['stu3'], []],
    ['R4', ['r4', 'phd'], POCD_DEFINITIONS],
    ['R5', ['r5'], []],
  ] as const)('finds no error in %s JSON and XML, and finds those put there', async (version, bases, definitions) => {
    const texts = Object.assign({}, ...bases.map(textsOf));
    const verdicts = Object.entries(await validate(version, texts, [...definitions]));
    const faulted = verdicts.filter(([, { errors }]) => errors.length > 0);
    const isBroken = (name: string) => name.startsWith('broken-');

    expect(
      faulted.flatMap(([name, { errors }]) => (isBroken(name) ? [] : errors.map((error) => `${name} ${error}`))),
    ).toEqual([]);
    expect(faulted.map(([name]) => name)).toEqual(Object.keys(texts).filter(isBroken));
  });
});
