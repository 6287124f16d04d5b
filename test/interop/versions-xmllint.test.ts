import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { baseNamed } from '../../host/fhir/bases.js';
import { cli } from '../support/cli.js';
import { tempFolder } from '../support/scratch.js';
import { hasShared, sharedPath } from '../support/shared.js';
import { bodiesIn } from '../support/specimen.js';
import { hasTool } from '../support/tools.js';
import { Ward } from '../support/ward.js';
import { resourcesOf, wearWristband } from '../support/wristband.js';

function xmllint(options: string[], texts: Record<string, string>) {
  const folder = tempFolder();
  for (const [name, text] of Object.entries(texts)) writeFileSync(join(folder, name), text);
  return spawnSync('xmllint', ['--nonet', ...options, ...Object.keys(texts)], { cwd: folder, encoding: 'utf8' });
}

function faultsIn(release: string, texts: Record<string, string>): string[] {
  const { stderr } = xmllint(['--noout', '--schema', sharedPath('fhir', release, 'xsd', 'fhir-single.xsd')], texts);
  const lines = stderr.trim().split('\n');
  expect(lines.filter((line) => /(validates|fails to validate)$/.test(line))).toHaveLength(Object.keys(texts).length);
  return lines.filter((line) => !line.endsWith(' validates'));
}

describe.runIf(hasShared() && hasTool('xmllint'))('xmllint', () => {
  describe.each(['v0.11', 'dstu1'])('on %s', (release) => {
    const base = baseNamed(release);
    const { write } = base.formats.xml!;
    const { search, history, ...resources } = bodiesIn(base);
    const texts = Object.fromEntries(Object.entries(resources).map(([name, body]) => [name, write(body, true)]));

    it("accepts every resource against the release's schema", () => {
      expect(Object.keys(texts).length).toBeGreaterThan(40);
      expect(faultsIn(release, texts)).toEqual([]);
    });

    it('accepts counts, sites, bounds and limits', async () => {
      const ward = await Ward.open();
      onTestFinished(() => ward.stop());
      await wearWristband(ward, 'wb', 'Patient/1');
      const served = (await resourcesOf(ward, base)).map(({ type, id, body }) => [`${type}-${id}`, write(body, true)]);
      expect(served.join()).toMatch(/<bodySite.*<referenceRange/s);
      expect(faultsIn(release, Object.fromEntries(served))).toEqual([]);
    });

    it('refuses an Observation with no reliability', () => {
      const whole = Object.values(texts).find((text) => text.includes('<reliability'))!;
      expect(faultsIn(release, { broken: whole.replace(/<reliability [^>]*>/, '') }).join()).toMatch(/reliability/);
    });

    // The schemas do not cover feeds.
    it('finds a valid resource and the next link in the Atom feed', () => {
      const feed = { feed: write(search, false) };
      const atom = (name: string) => `*[local-name()='${name}' and namespace-uri()='http://www.w3.org/2005/Atom']`;
      const select = (path: string) => xmllint(['--xpath', path], feed).stdout.trim();
      expect(faultsIn(release, { content: select(`/${atom('feed')}/${atom('entry')}/${atom('content')}/*`) })).toEqual(
        [],
      );
      expect(select(`string(/*/${atom('link')}[@rel='next']/@href)`)).toMatch(/Observation\?c$/);
    });
  });

  it("accepts what expand makes of the specification's examples", async () => {
    const files = ['devicecapabilities', 'devicelog'].map((name) =>
      sharedPath('fhir', 'v0.11', 'examples', `${name}-example.json`),
    );
    expect(faultsIn('v0.11', { expanded: await cli(['expand', ...files, '--format', 'xml']) })).toEqual([]);
  });
});
