import { afterAll, expect, it } from 'vitest';
import { hasPostgres, TestPostgres } from '../support/postgres.js';
import { signed, twoCores } from '../support/updates/releases.js';
import { simulatedBoard } from '../support/updates/test-board.js';
import { ID, OPERATOR, wear } from '../support/updates/worn.js';

let postgres: TestPostgres | undefined;
afterAll(() => postgres?.remove());

it.runIf(hasPostgres())('rolls an image out from PostgreSQL, and deletes it', async () => {
  postgres = await TestPostgres.launch();
  const [old, next] = await twoCores();
  const ox = await wear(simulatedBoard(old), { roundTripMs: 10 }, await postgres.database());
  const { updates } = ox.timeline;
  const { id } = await updates.add(signed(next.wasm));
  expect(await updates.offer(id, 'all', OPERATOR)).toEqual([ID]);
  await ox.untilOffer('installed');
  await ox.expectEveryReadingOnce();
  expect(await ox.trail()).toHaveLength(2);
  await updates.remove(id, OPERATOR);
  expect([await updates.images(), await ox.timeline.documents.count('image-parts')]).toEqual([[], 0]);
});
