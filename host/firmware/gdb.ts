// The little of GDB's remote protocol that it takes to run, stop and inspect a board in QEMU.
import type { Socket } from 'node:net';
import { FhirwickError } from '../model/errors.js';
import type { Chip } from './boards.js';

/** QEMU takes packets of 4,096 characters, and a byte is two. */
const BLOCK_BYTES = 2000;
const SHORTEST_INSTRUCTION_BYTES = 2;

const hex = (value: number): string => value.toString(16);

export class Debugger {
  private readonly packets: string[] = [];
  private wake = (): void => {};
  private readonly breakpoints = new Set<number>();

  /** `ended` rejects, with the cause, when QEMU ends. */
  constructor(
    private readonly socket: Socket,
    private readonly ended: Promise<never>,
    private readonly positions: Chip['registers'],
  ) {
    let received = '';
    socket.setEncoding('latin1').on('data', (text: string) => {
      received = (received + text).replace(/\+*\$([^#]*)#../g, (_, packet: string) => {
        this.packets.push(packet);
        socket.write('+');
        return '';
      });
      this.wake();
    });
    socket.on('error', () => {}).on('close', () => this.wake());
  }

  private async next(): Promise<string> {
    while (this.packets.length === 0) {
      if (this.socket.destroyed) await this.ended;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    return this.packets.shift()!;
  }

  private async ask(command: string): Promise<string> {
    const checksum = Buffer.from(command).reduce((sum, byte) => (sum + byte) & 0xff, 0);
    this.socket.write(`$${command}#${hex(checksum).padStart(2, '0')}`);
    const answer = await this.next();
    if (/^E\d\d$/.test(answer)) throw new FhirwickError('failed', `QEMU refused "${command.slice(0, 12)}".`);
    return answer;
  }

  async read(address: number, length: number): Promise<Buffer> {
    let text = '';
    for (let at = 0; at < length; at += BLOCK_BYTES) {
      text += await this.ask(`m${hex(address + at)},${hex(Math.min(BLOCK_BYTES, length - at))}`);
    }
    return Buffer.from(text, 'hex');
  }

  /** Also writes flash. */
  async write(address: number, bytes: Buffer): Promise<void> {
    for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
      const block = bytes.subarray(at, at + BLOCK_BYTES);
      await this.ask(`M${hex(address + at)},${hex(block.length)}:${block.toString('hex')}`);
    }
  }

  async setBreakpoint(address: number): Promise<void> {
    if (!this.breakpoints.has(address)) await this.ask(`Z0,${hex(address)},${SHORTEST_INSTRUCTION_BYTES}`);
    this.breakpoints.add(address);
  }

  /**
   * Runs to the next breakpoint, and gives its address. Breakpoints are for empty functions: one at which the board
   * stands is left by returning from it.
   */
  async run(): Promise<number> {
    const before = await this.registers();
    await this.ask(this.breakpoints.has(before.pc) ? `c${hex(before.lr)}` : 'c');
    return (await this.registers()).pc;
  }

  private async registers(): Promise<{ lr: number; pc: number }> {
    const bytes = Buffer.from(await this.ask('g'), 'hex');
    const { returnAddress, pc } = this.positions;
    return { lr: bytes.readUInt32LE(returnAddress * 4), pc: bytes.readUInt32LE(pc * 4) };
  }
}
