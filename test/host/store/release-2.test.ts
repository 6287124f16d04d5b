import { cpSync } from 'node:fs';
import { expect, it } from 'vitest';
import { releasedAndShown } from '../../support/release-2-store.js';
import { releasePath } from '../../support/releases.js';
import { tempFolder } from '../../support/scratch.js';

it('a data folder of release 2 shows all that it did', async () => {
  const data = tempFolder();
  cpSync(releasePath(2, 'stores', 'sqlite'), data, { recursive: true });
  const { released, shown } = await releasedAndShown(data);
  expect(released.entries.length).toBeGreaterThan(200);
  expect(shown).toMatchObject(released);
});
