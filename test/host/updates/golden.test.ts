// Firmware in the field meets cores of later releases, so these files are never rewritten.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { packagePath } from '../../../host/package-root.js';
import { Flash } from '../../../host/simulator/flash.js';
import { UpdateLog } from '../../../host/simulator/update-state.js';
import { parseImage } from '../../../host/wire/mcuboot.js';
import { readTrustedKey } from '../../../host/wire/signing-key.js';
import { signed, twoCores } from '../../support/updates/releases.js';
import { simulatedBoard } from '../../support/updates/test-board.js';
import { wear } from '../../support/updates/worn.js';

const golden = (name: string) => packagePath('test', 'golden', 'updates', 'v1', name);
const image = readFileSync(golden('oximeter-1.1.0.img'));

it("lets today's core hand over to a released one, and that one to today's", async () => {
  const [old, next] = await twoCores();
  const released = { ...next, wasm: Uint8Array.from(parseImage(image)!.body) };
  const updates = [
    { board: simulatedBoard(old, readTrustedKey(golden('maker.pub.pem'))), file: image },
    { board: simulatedBoard(released), file: signed(old.wasm, { version: '2.0.0' }) },
  ];
  for (const { board, file } of updates) {
    const ox = await wear(board, { roundTripMs: 10, sensorLagMs: 900 });
    await ox.offer(file);
    await ox.untilOffer('installed');
    await ox.expectEveryReadingOnce();
    expect(ox.recorded.length).toBe(Math.floor((ox.recorded.at(-1)!.time - ox.recorded[0]!.time) / 1000) + 1);
  }
});

it("reads a released state, and takes another firmware's for none", () => {
  const flash = new Flash(1024, 2, readFileSync(golden('state.bin')));
  const { failed, ...state } = new UpdateLog(flash, 0x11223344).state;
  expect(state).toMatchObject({ image: 0xaabbccdd, size: 19_209, received: 12_288, phase: 1, starts: 1 });
  expect(state).toMatchObject({
    activeSlot: 2,
    activeImage: 7,
    activeSize: 19_000,
    counter: 5,
    version: 0x01020003,
    build: 4,
  });
  expect(failed[0]).toEqual({ image: 9, reason: 20 });
  expect(new UpdateLog(flash, 1).state).toMatchObject({ image: 0, activeSlot: 0, sequence: 12 });
});
