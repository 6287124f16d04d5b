import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import * as names from '../support/release-1-names.js';
import { oldPath } from '../support/release-1.js';
import { firmwareOf } from '../support/rig.js';

const released = (list: string) =>
  readFileSync(oldPath('names', `${list}.txt`), 'utf8')
    .trimEnd()
    .split('\n');
const notIn = (wanted: string[], found: string[]) => wanted.filter((name) => !found.includes(name));

describe('no name of the first release has gone from', () => {
  it.each(['oximeter', 'ecg-patch'])('the ABI of the %s, which asks no more of a board', async (device) => {
    const { module } = await firmwareOf(`test/golden/release-1/cores/${device}.yaml`);
    expect(notIn(released('core-exports'), names.exportNames(module))).toEqual([]);
    expect(notIn(names.importNames(module), released('core-imports'))).toEqual([]);
  });

  it.each<[string, () => string[] | Promise<string[]>]>([
    ['c-headers', names.headerNames],
    ['generated-header', names.generatedNames],
    ['library', () => names.libraryNames((name) => released('library').includes(name))],
    ['commands', names.commandNames],
    ['routes', names.routeNames],
  ])('the %s', async (list, today) => {
    expect(notIn(released(list), await today())).toEqual([]);
  });
});
