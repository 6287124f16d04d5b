// Runs a built image in QEMU, in step with a real gateway. The board's time stands still while it is stopped.
import { EventEmitter, once } from 'node:events';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { FhirwickError } from '../model/errors.js';
import { CODE, parseMessage } from '../wire/coap.js';
import { type Frame, frameReader } from '../wire/slipmux.js';
import { type Board, type Chip, regionOf } from './boards.js';
import { encodeEntry, ENTRY_BYTES, type FeedEntry } from './feed.js';
import type { Debugger } from './gdb.js';
import { type Qemu, startQemu } from './qemu.js';
import { runTool } from './toolchain.js';

export interface EmulatorOptions {
  board: Board;
  /** What `buildFirmware` wrote. */
  folder: string;
  /** A unit's key.hex, for an image built without one. */
  keyImage?: string;
  /** Takes the UART's bytes, and gives those for it. */
  cable: Duplex;
  /** How long to wait for the gateway before the board is left to find that no answer came. */
  timeoutMs?: number;
  onDiagnostic?: (text: string) => void;
  /** A datagram went unanswered or was refused, and the one before did not. */
  onSilence?: () => void;
}

const TIMEOUT_MS = 1000;
const STACK_PAINT = 0xa5;
const STOPS = ['emulator_feed', 'emulator_sent', 'board_halt', 'board_fault'];

/** A refusal is not protected, and is treated as silence so that the board does not race through its retries. */
const isProtectedResponse = (frame: Frame): boolean =>
  frame.type === 'coap' && parseMessage(frame.datagram)?.code === CODE.changed;

async function symbolsOf(chip: Chip, elf: string): Promise<Map<string, number>> {
  const lines = (await runTool(`${chip.prefix}nm`, [elf])).trim().split('\n');
  return new Map(lines.map((line) => [line.slice(line.lastIndexOf(' ') + 1), parseInt(line, 16)]));
}

export class Emulator {
  /** While false, the cable is out. */
  plugged = true;
  datagramsSent = 0;
  /** Called with the board stopped, just after it has sent a datagram. */
  onSent?: (datagram: Buffer) => void | Promise<void>;

  private readonly gdb: Debugger;
  private readonly arrivals = new EventEmitter();
  private readonly datagramsOut: Buffer[] = [];
  /** What the cable has brought since the board's last datagram. */
  private answer: Buffer[] = [];
  private answered = false;
  private silent = false;
  private lastDiagnostic = 'it gave no reason';
  private counting = false;
  private instructionsWaiting = 0;

  private constructor(
    private readonly options: EmulatorOptions,
    private readonly qemu: Qemu,
    private readonly symbols: Map<string, number>,
  ) {
    this.gdb = qemu.gdb;
    const fromBoard = frameReader();
    qemu.uart.on('data', (bytes: Buffer) => {
      if (this.plugged) options.cable.write(bytes);
      for (const frame of fromBoard(bytes)) {
        if (frame.type === 'coap') {
          this.datagramsOut.push(frame.datagram);
          this.answer = [];
          this.answered = false;
        }
        if (frame.type === 'diagnostic') {
          this.lastDiagnostic = frame.text;
          options.onDiagnostic?.(frame.text);
        }
        this.arrivals.emit(frame.type);
      }
    });
    const fromGateway = frameReader();
    options.cable.on('data', (bytes: Buffer) => {
      this.answer.push(bytes);
      this.answered ||= fromGateway(bytes).some(isProtectedResponse);
      if (this.answered) this.arrivals.emit('answer');
    });
  }

  /** Boots a freshly erased board, and stops where its sensor is first read. */
  static async start(options: EmulatorOptions): Promise<Emulator> {
    const { board, folder, keyImage } = options;
    const chip = board.firmware!.chip!;
    const symbols = await symbolsOf(chip, join(folder, 'firmware.elf'));
    const qemu = await startQemu(chip, [join(folder, 'firmware.hex'), ...(keyImage ? [keyImage] : [])]);
    const emulator = new Emulator(options, qemu, symbols);
    try {
      await emulator.prepare();
      await emulator.runToFeed();
      return emulator;
    } catch (error) {
      await qemu.kill();
      throw error;
    }
  }

  private address(symbol: string): number {
    return this.symbols.get(symbol)!;
  }

  get stackBytes(): number {
    return this.address('stack_top') - this.address('stack_bottom');
  }

  private async prepare(): Promise<void> {
    const journal = regionOf(this.options.board, 'JOURNAL');
    await this.gdb.write(journal.origin, Buffer.alloc(journal.bytes, 0xff));
    await this.gdb.write(this.address('stack_bottom'), Buffer.alloc(this.stackBytes, STACK_PAINT));
    for (const stop of STOPS) await this.gdb.setBreakpoint(this.address(stop));
  }

  /** Waits for an event, until the time-out. */
  private arrives(event: string): Promise<void> {
    return new Promise((resolve) => {
      const settle = (): void => {
        clearTimeout(timer);
        this.arrivals.off(event, settle);
        resolve();
      };
      const timer = setTimeout(settle, this.options.timeoutMs ?? TIMEOUT_MS);
      this.arrivals.on(event, settle);
    });
  }

  private async exchange(): Promise<void> {
    if (this.datagramsOut.length === 0) await Promise.race([once(this.arrivals, 'coap'), this.qemu.ended]);
    const datagram = this.datagramsOut.shift()!;
    this.datagramsSent++;
    await this.onSent?.(datagram);
    if (this.plugged && !this.answered) await this.arrives('answer');
    const bytes = Buffer.concat(this.plugged ? this.answer : []);
    if (!this.answered && !this.silent) this.options.onSilence?.();
    this.silent = !this.answered;
    if (bytes.length === 0) return;
    const due = Buffer.alloc(4);
    due.writeUInt32LE(bytes.length);
    await this.gdb.write(this.address('emulator_bytes_due'), due);
    this.qemu.uart.write(bytes);
  }

  private async runToFeed(): Promise<void> {
    for (;;) {
      const stop = await this.gdb.run();
      if (stop === this.address('emulator_feed')) return;
      if (stop === this.address('board_fault')) throw new FhirwickError('failed', 'The processor faulted.');
      if (stop === this.address('board_halt')) {
        await this.arrives('diagnostic');
        throw new FhirwickError('failed', `The board halted: ${this.lastDiagnostic}.`);
      }
      const sent = stop === this.address('emulator_sent');
      if (sent) await this.exchange();
      if (this.counting) this.instructionsWaiting += (sent ? -1 : 1) * (await this.qemu.instructionsRun());
    }
  }

  /** Runs the board until its sensor has played these entries, and stops it there. */
  async play(entries: Iterable<FeedEntry> | AsyncIterable<FeedEntry>): Promise<void> {
    const feed = regionOf(this.options.board, 'RECORDING');
    let block: Buffer[] = [];
    let room = feed.bytes - ENTRY_BYTES;
    let at = 0;
    const playBlock = async (): Promise<void> => {
      await this.gdb.write(feed.origin, Buffer.concat([...block, encodeEntry({ kind: 'more', at })]));
      await this.runToFeed();
      block = [];
      room = feed.bytes - ENTRY_BYTES;
    };
    for await (const entry of entries) {
      const bytes = encodeEntry(entry);
      if (entry.kind !== 'more') {
        if (bytes.length > room) await playBlock();
        block.push(bytes);
        room -= bytes.length;
      }
      at = entry.at;
      if (entry.kind === 'more') await playBlock();
    }
    if (block.length > 0) await playBlock();
  }

  /** RAM starts again and flash stays. The feed's time starts again too. */
  async reset(): Promise<void> {
    await this.qemu.reset();
    await this.runToFeed();
  }

  /**
   * For subtracting one reading from another. It leaves out the time from the end of a datagram to the end of its
   * answer, which is the UART's receive interrupt and a wait for the emulator.
   */
  async instructions(): Promise<number> {
    this.counting = true;
    await this.gdb.setBreakpoint(this.address('emulator_answered'));
    return (await this.qemu.instructionsRun()) - this.instructionsWaiting;
  }

  /** The most stack that has been used since the start. */
  async stackHighWater(): Promise<number> {
    const stack = await this.gdb.read(this.address('stack_bottom'), this.stackBytes);
    return stack.length - (stack.findIndex((byte) => byte !== STACK_PAINT) & ~3);
  }

  /** The most that an interpreter has taken from the heap since the last reset. */
  async heapHighWater(): Promise<number> {
    return this.symbols.has('heap_used') ? (await this.gdb.read(this.address('heap_used'), 4)).readUInt32LE() : 0;
  }

  close(): Promise<void> {
    return this.qemu.kill();
  }
}
