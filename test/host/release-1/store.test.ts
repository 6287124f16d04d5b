import { describe, expect, it } from 'vitest';
import { losses, oldSqliteStore, oldStoreSuite } from '../../support/release-1-store.js';

describe("the first release's SQLite store", () => oldStoreSuite('sqlite', oldSqliteStore));

describe('the comparison with what was served', () => {
  const old = { id: 'a', tags: [{ code: 1 }, { code: 2 }] };

  it('allows new fields and items', () => {
    expect(losses(old, { id: 'a', note: 'n', tags: [{ code: 0 }, { code: 1, text: 't' }, { code: 2 }] })).toEqual([]);
  });

  it('names what is changed, gone or out of order', () => {
    expect(losses(old, { ...old, id: 'b' })).toEqual(['.id was "a", and is "b"']);
    expect(losses(old, { ...old, tags: [{ code: 1 }] })).toEqual(['.tags[1] was {"code":2}, and is undefined']);
    expect(losses(old, { ...old, tags: old.tags.toReversed() })).toHaveLength(1);
  });
});
