import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import * as names from '../support/public-names.js';
import { releasePath, RELEASES } from '../support/releases.js';
import { firmwareOf } from '../support/rig.js';

const listOf = (release: number, list: string) =>
  readFileSync(releasePath(release, 'names', `${list}.txt`), 'utf8')
    .trimEnd()
    .split('\n');
const notIn = (wanted: string[], found: string[]) => wanted.filter((name) => !found.includes(name));
/** They take a process each to find. */
let commands: Promise<string[]> | undefined;

describe.each(RELEASES)('no name of release %i has gone from', (release) => {
  const released = (list: string) => listOf(release, list);

  it.each(['oximeter', 'ecg-patch'])('the ABI of the %s, which asks no more of a board', async (device) => {
    const { module } = await firmwareOf(`test/golden/release-${release}/cores/${device}.yaml`);
    expect(notIn(released('core-exports'), names.exportNames(module))).toEqual([]);
    expect(notIn(names.importNames(module), released('core-imports'))).toEqual([]);
  });

  it.each<[string, () => string[] | Promise<string[]>]>([
    ['c-headers', names.headerNames],
    ['generated-header', names.generatedNames],
    ['library', () => names.libraryNames((name) => released('library').includes(name))],
    ['commands', () => (commands ??= names.commandNames())],
    ['routes', names.routeNames],
  ])('the %s', async (list, today) => {
    expect(notIn(released(list), await today())).toEqual([]);
  });
});
