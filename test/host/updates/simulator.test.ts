import { beforeAll, describe, expect, it } from 'vitest';
import { cutEachOperation } from '../../support/updates/power-cuts.js';
import { twoCores } from '../../support/updates/releases.js';
import { updateSuite } from '../../support/updates/suite.js';
import { simulatedBoard, type TestBoard } from '../../support/updates/test-board.js';

describe("on the simulator's board", () => {
  let board: TestBoard;
  beforeAll(async () => void (board = simulatedBoard((await twoCores())[0])));

  updateSuite(() => board);

  it('a power cut at each flash operation of an update leaves one core or the other, and the journal whole', async () => {
    expect(await cutEachOperation(board, 3)).toBeGreaterThan(250);
  });
});
