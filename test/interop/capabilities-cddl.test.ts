import { describe, expect, test } from 'vitest';
import { loadDescription } from '../../host/description/load.js';
import { encodeCapabilities } from '../../host/wire/capabilities.js';
import { decodeCbor, encodeCbor, type Cbor } from '../../host/wire/cbor.js';
import { start, succeeded } from '../support/process.js';
import { hasPython, python } from '../support/tools.js';

describe.runIf(hasPython('zcbor'))('docs/capabilities.cddl, read by zcbor', () => {
  test('admits the examples, and refuses a broken one', async () => {
    const names = ['oximeter', 'glucose-monitor', 'ward-monitor', 'wristband'];
    const good = await Promise.all(
      names.map(async (name) => encodeCapabilities(await loadDescription(`examples/${name}.yaml`))),
    );
    const document = decodeCbor(good[0]!) as Cbor[];
    const broken = [document.with(0, 3), document.with(8, [['key', 0, 1, 0, 4, false]])].map(encodeCbor);
    const input = [...good, ...broken].map((bytes) => `document ${Buffer.from(bytes).toString('hex')}\n`).join('');
    const verdicts = await succeeded(
      start(python, ['test/interop/python/cddl.py', 'docs/capabilities.cddl'], { input }),
    );
    expect(JSON.parse(verdicts)).toEqual([true, true, true, true, false, false]);
  });
});
