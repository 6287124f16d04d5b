import { describe, expect, it } from 'vitest';
import { openTextPipe } from '../../../host/api/text-pipe.js';

describe('a text pipe', () => {
  it('keeps characters whole where a read ends inside one', async () => {
    const { writingEnd, text } = await openTextPipe();
    const sent = 'é€🫀 '.repeat(100_000);
    writingEnd.end(sent);
    expect((await text.toArray()).join('') === sent).toBe(true);
  });

  it('ends when its writer is gone', async () => {
    const { writingEnd, text } = await openTextPipe();
    writingEnd.destroy();
    expect(await text.toArray()).toEqual([]);
  });
});
