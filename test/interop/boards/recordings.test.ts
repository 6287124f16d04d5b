import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { encodeEntry, type FeedEntry } from '../../../host/firmware/feed.js';
import { drained } from '../../../host/firmware/replay.js';
import { cli } from '../../support/cli.js';
import { launchGateway, type TestGateway } from '../../support/gateway.js';
import { start, succeeded } from '../../support/process.js';
import { tempFolder } from '../../support/scratch.js';
import { hasShared } from '../../support/shared.js';
import { hasTool } from '../../support/tools.js';
import { waitFor } from '../../support/wait.js';
import { PtyCable } from './socat.js';
import {
  build,
  clockAt,
  emulated,
  example,
  feedOf,
  hasArmTools,
  hasRiscvTools,
  HYPOXIA,
  hypoxiaRows,
  microbit,
  servedRows,
  START,
} from './support.js';

const REPORT_SECONDS = 60;

/** Flips a bit of one byte in 300, and puts junk between frames. */
function lineNoise(): (bytes: Buffer) => Buffer {
  let count = 0;
  return (bytes) =>
    Buffer.from(
      [...bytes].flatMap((byte) => {
        if (++count % 300 === 0) return byte ^ 0x10;
        return byte === 0xc0 && count % 3 === 0 ? [0xc0, 0xa9, 0x00, 0xdb, 0xff, 0x13, 0x11, 0xc0] : byte;
      }),
    );
}

describe.runIf(hasArmTools() && hasRiscvTools() && hasTool('cc', 'cargo', 'socat') && hasShared())(
  'a recording on a board',
  () => {
    let gateway: TestGateway;
    let tty: string;

    beforeAll(async () => {
      tty = join(tempFolder(), 'tty');
      gateway = await launchGateway({ args: ['--serial', tty] });
    });

    it.each(['microbit', 'mps2-an386', 'linux', 'riscv-virt'])(
      'comes out of `emulate --board %s` as it is in the file',
      async (board) => {
        const key = await gateway.provision(board, `Patient/${board}`);
        const flags = [
          '--key',
          key,
          '--gateway',
          gateway.coapUrl,
          '--replay',
          HYPOXIA,
          '--start',
          new Date(START).toISOString(),
        ];
        await cli(['emulate', example('oximeter'), '--board', board, ...flags]);
        expect(await servedRows(gateway, board)).toEqual(hypoxiaRows());
      },
    );

    it.each([
      ['mps2-an386', '--engine', 'wamr'],
      ['riscv-virt', '--write-unit', '4'],
      ['riscv-virt', '--write-unit', '16'],
    ])('comes exactly through %s %s %s, across resets with and without a backlog', async (name, ...flags) => {
      const id = `${name}-${flags[1]}`;
      const { folder } = await build(example('oximeter'), name, ...flags);
      const board = await emulated(name, folder, gateway, id);
      const rows = hypoxiaRows();
      const [pulledAt, pluggedAt] = [250, 750];

      for (let from = 0; from < rows.length; from += 250) {
        const part = rows.slice(from, from + 250);
        board.plugged = from < pulledAt || from >= pluggedAt;
        await board.play([clockAt(from), ...feedOf(part, from), { kind: 'flush', at: part.length * 1000 }]);
        await board.reset();
        if (!board.plugged) expect((await servedRows(gateway, id)).length).toBeLessThanOrEqual(pulledAt);
      }
      await board.play(drained([clockAt(rows.length)]));

      expect(rows.length).toBeGreaterThan(pluggedAt);
      expect(await servedRows(gateway, id)).toEqual(rows);
      expect(board.diagnostics).toEqual([]);
    });

    it('is kept in the flash file when linux is stopped with the gateway away, and sent by the next run', async () => {
      const key = await gateway.provision('sbc', 'Patient/sbc');
      const { folder } = await build(example('oximeter'), 'linux', '--key', key);
      const run = (port: number, feed: Iterable<FeedEntry>) => {
        const [flash, feedFile] = [join(folder, 'flash'), join(folder, 'feed')];
        writeFileSync(feedFile, Buffer.concat([...feed].map(encodeEntry)));
        const flags = ['--host', '127.0.0.1', '--port', `${port}`, '--flash', flash, '--feed', feedFile];
        return start(join(folder, 'firmware.elf'), flags);
      };
      const rows = hypoxiaRows().slice(0, 1);
      const mute = createSocket('udp4').bind(0, '127.0.0.1');
      await once(mute, 'listening');
      const first = run(mute.address().port, [clockAt(0), ...feedOf(rows), { kind: 'more', at: 3_600_000 }]);
      await once(mute, 'message');
      mute.close();
      expect((await first.kill('SIGTERM')).code).toBe(0);

      await succeeded(run(gateway.coapPort, drained([])));
      expect(await servedRows(gateway, 'sbc')).toEqual(rows);
    });

    it('survives a noisy serial line, a pulled cable and a reset with a backlog', async () => {
      const timesOpened = () =>
        gateway.process.output.stderr.concat(gateway.process.output.stdout).split('opened a serial port').length - 1;
      const cable = new PtyCable(tty);
      cable.disturb = lineNoise();
      cable.plugIn();
      await waitFor('the port to open', () => timesOpened() === 1);
      const { folder } = await build(example('oximeter'), 'microbit');
      const board = await microbit(folder, gateway, 'serial', { cable, timeoutMs: 250 });
      const rows = hypoxiaRows();
      const [pulledAt, resetAt] = [300, 690];

      await board.play([clockAt(0), ...feedOf(rows.slice(0, pulledAt))]);
      await cable.pullOut();
      board.plugged = false;
      await board.play(feedOf(rows.slice(pulledAt, resetAt)));
      await board.reset();
      expect((await servedRows(gateway, 'serial')).length).toBeLessThanOrEqual(pulledAt);

      cable.plugIn();
      await waitFor('the port to open again', () => timesOpened() === 2);
      board.plugged = true;
      await board.play(drained([clockAt(resetAt), ...feedOf(rows.slice(resetAt), resetAt)]));

      // All that may be missing is the batch that was still open in RAM.
      const served = await servedRows(gateway, 'serial');
      const lost = rows.length - served.length;
      expect(lost).toBeLessThanOrEqual(REPORT_SECONDS);
      expect(served).toEqual(rows.toSpliced(resetAt - lost, lost));
      expect(board.diagnostics).toEqual([]);
    });
  },
);
