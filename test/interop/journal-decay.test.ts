import { expect, it } from 'vitest';
import { bitsThatMatter } from '../support/decay.js';
import { firmwareOf } from '../support/rig.js';

it('sends the very same datagrams whichever bit of its journal has decayed', { timeout: 600_000 }, async () => {
  expect(bitsThatMatter(await firmwareOf('oximeter'), 1)).toEqual({ tried: 32_768, bits: [] });
});
