// drop-in/updating.c as a TestBoard: the C API with --trust, on the Cortex-M4 or natively.
import { openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { boardNamed, type Engine } from '../../../host/firmware/boards.js';
import { interpreterInputs } from '../../../host/firmware/link-image.js';
import { buildMbedtls } from '../../../host/firmware/mbedtls.js';
import { updateSources } from '../../../host/firmware/update-sources.js';
import { writeSources } from '../../../host/firmware/c-sources.js';
import { settle } from '../../../host/firmware/build-options.js';
import { keyBytes } from '../../../host/firmware/key-image.js';
import { start, succeeded, type Running } from '../../support/process.js';
import { tempFolder } from '../../support/scratch.js';
import { EccFlash } from '../../support/tearing-flash.js';
import { MAKER, type TestCore } from '../../support/updates/releases.js';
import { CALLS, type PowerOn, type TestBoard } from '../../support/updates/test-board.js';
import { DROP_IN } from './script.js';

const [POWER_ON, POWER_OFF, RECEIVE, POLL] = [100, 101, 102, 103];
const REPLIES = [
  'result',
  'datagram',
  'journal write',
  'journal erase',
  'slots write',
  'slots erase',
  'install',
] as const;
const STRICT = ['-std=c99', '-Wall', '-Wextra', '-Wpedantic', '-Wconversion', '-Werror'];
/** The millisecond counter wraps in the first minute. */
const FIRST_TICK = 2 ** 32 - 40_000;

async function launch(core: TestCore, engine: Engine, folder: string): Promise<Running> {
  const board = boardNamed(engine === 'wasm2c' ? 'wasm' : 'mps2-an386');
  await writeSources(
    folder,
    core.capabilities,
    core,
    settle(core.capabilities, { board, engine, out: folder, trust: MAKER.publicKey }),
  );
  const run = (command: string, args: string[]) => start(command, args, { cwd: folder });
  const sources = [
    '-I.',
    join(DROP_IN, 'updating.c'),
    'fhirwick.c',
    `fhirwick_${engine}.c`,
    ...updateSources(engine),
    '-o',
    'firmware',
  ];
  if (engine === 'wasm2c') {
    await succeeded(run('cc', [...STRICT, '-fsyntax-only', ...updateSources(engine)]));
    await succeeded(run('cc', ['-O1', '-fsanitize=address,undefined', '-fno-sanitize-recover=all', ...sources]));
    return run(join(folder, 'firmware'), []);
  }
  const chip = board.firmware!.chip!;
  const startup = [
    '--specs=rdimon.specs',
    join(DROP_IN, 'vectors.c'),
    '-Wl,--section-start=.vectors=0,--undefined=vectors',
  ];
  const libraries = [...(await interpreterInputs(board, engine)), ...(await buildMbedtls(chip))];
  const flags = [...chip.flags, '-Os', '-Wl,--gc-sections', '-DFHIRWICK_INTERPRETED=1'];
  await succeeded(run(`${chip.prefix}gcc`, [...flags, ...startup, ...sources, ...libraries]));
  const [qemu, ...machine] = chip.qemu;
  return run(qemu, [...machine, '-nodefaults', '-display', 'none', '-kernel', 'firmware']);
}

export class PipedBoard implements TestBoard {
  /** The size of each image that the firmware's bootloader was asked to try. */
  readonly installs: number[] = [];
  private setup?: PowerOn;
  private inbox = Buffer.alloc(0);
  private starts = 0;
  private onData = () => {};

  private constructor(
    private readonly commands: Socket,
    private readonly replies: Socket,
    private readonly process: Running,
  ) {
    replies.on('data', (bytes) => {
      this.inbox = Buffer.concat([this.inbox, bytes]);
      this.onData();
    });
    void process.done.then(() => this.onData());
  }

  static async start(core: TestCore, engine: Engine): Promise<PipedBoard> {
    const folder = tempFolder();
    await succeeded(start('mkfifo', ['commands', 'replies'], { cwd: folder }));
    // Open both ways, a pipe outlasts the board's resets.
    const pipe = (name: string, readable: boolean) =>
      new Socket({ fd: openSync(join(folder, name), 'r+'), readable, writable: !readable });
    return new PipedBoard(pipe('commands', false), pipe('replies', true), await launch(core, engine, folder));
  }

  private send(command: number, time: number, values: number[] = [], bytes: Uint8Array = Buffer.alloc(0)): void {
    const [a = 0, b = 0, c = 0] = values;
    const words = Uint32Array.of(command, FIRST_TICK + time - this.setup!.time, a, b, c, bytes.length);
    this.commands.write(Buffer.concat([Buffer.from(words.buffer), bytes]));
  }

  /** Repeats what the board did to its flash on the test's own, up to the command's result. */
  private async outcome(): Promise<{ result: number; datagrams: Buffer[] }> {
    const datagrams: Buffer[] = [];
    for (;;) {
      while (this.inbox.length < 12 || this.inbox.length < 12 + this.inbox.readUInt32LE(8)) {
        const { child, output } = this.process;
        if (child.exitCode !== null || child.signalCode) throw new Error(`The board has stopped: ${output.stderr}`);
        await new Promise<void>((resolve) => (this.onData = resolve));
      }
      const [kind, value] = [REPLIES[this.inbox.readUInt32LE(0)]!, this.inbox.readInt32LE(4)];
      const bytes = this.inbox.subarray(12, 12 + this.inbox.readUInt32LE(8));
      this.inbox = this.inbox.subarray(12 + bytes.length);
      const flash = this.setup![kind.startsWith('journal') ? 'journal' : 'slots'];
      if (kind === 'result') return { result: value, datagrams };
      if (kind === 'datagram') datagrams.push(bytes);
      else if (kind === 'install') this.installs.push(value);
      else if (kind.endsWith('write')) flash.write(value, bytes);
      else flash.erase(value);
    }
  }

  async powerOn(setup: PowerOn): Promise<void> {
    const { key, journal, slots, time, hasClock } = setup;
    if (this.setup) this.send(POWER_OFF, time);
    this.setup = setup;
    const unreadable = Buffer.alloc(slots.bytes.length / 32);
    if (slots instanceof EccFlash) for (const address of slots.unreadable) unreadable[address / 32] = 1;
    const kept = Buffer.concat([journal.bytes, slots.bytes, unreadable, keyBytes(key)]);
    this.send(POWER_ON, time, [hasClock ? Math.floor(time / 1000) : 0, time % 1000, ++this.starts], kept);
    const { result } = await this.outcome();
    if (result !== 0) throw new Error(`The board's start gave ${result}.`);
  }

  async call(time: number, name: (typeof CALLS)[number], ...values: number[]): Promise<number> {
    this.send(CALLS.indexOf(name), time, values);
    return (await this.outcome()).result;
  }

  async receive(time: number, datagram: Uint8Array): Promise<void> {
    this.send(RECEIVE, time, [], datagram);
    await this.outcome();
  }

  async poll(time: number) {
    this.send(POLL, time);
    const { result, datagrams } = await this.outcome();
    return { datagrams, wakeAt: time + result };
  }

  async close(): Promise<void> {
    await this.process.kill('SIGKILL');
    this.commands.destroy();
    this.replies.destroy();
  }
}
