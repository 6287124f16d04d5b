// A board under V8 that writes down each call, so that other engines can be given the same ones.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { packagePath } from '../../../host/package-root.js';
import { keyBytes, type UnitKey } from '../../../host/firmware/key-image.js';
import { start, succeeded } from '../../support/process.js';

const PAGE_BYTES = 1024;
const PAGES = 16;
export const DROP_IN = packagePath('test', 'interop', 'boards', 'drop-in');

const scriptLine = (name: string, args: number[] = [], input: Uint8Array = Buffer.of()) =>
  `${name} ${[0, 1, 2, 3].map((at) => (args[at] ?? 0) >>> 0).join(' ')} 0x${Buffer.from(input).toString('hex')}\n`;

export async function answersOf(command: string, args: string[], script: string): Promise<string[]> {
  return (await succeeded(start(command, args, { input: script }))).split('\n').slice(0, -1);
}

/** Builds script.c by the Makefile, against what `fhirwick build` wrote to `folder`. */
export async function makeScriptPlayer(folder: string, ...settings: string[]): Promise<string> {
  await succeeded(start('make', ['-B', '-C', DROP_IN, `FHIRWICK=${folder}`, ...settings]));
  return `${folder}/script`;
}

export class ScriptedBoard {
  script = '';
  readonly answers: string[] = [];
  readonly datagrams: Buffer[] = [];
  private readonly flash = Buffer.alloc(PAGE_BYTES * PAGES, 0xff);
  private seed = 0;
  private core: any;
  private memory!: Buffer;

  constructor(
    private readonly wasm: Uint8Array<ArrayBuffer>,
    private readonly gatewayPort: number,
  ) {}

  boot(now: number, key: UnitKey): number {
    const board = {
      flashRead: (address: number, pointer: number, length: number) =>
        this.flash.copy(this.memory, pointer, address, address + length),
      flashWrite: (address: number, pointer: number, length: number) =>
        this.memory.subarray(pointer, pointer + length).forEach((byte, at) => (this.flash[address + at]! &= byte)),
      flashErase: (address: number) => this.flash.fill(0xff, address, address + PAGE_BYTES),
      random: (pointer: number, length: number) => {
        for (let at = 0; at < length; at++) {
          this.seed = (Math.imul(this.seed, 1664525) + 1013904223) >>> 0;
          this.memory[pointer + at] = this.seed >>> 24;
        }
      },
    };
    this.core = new WebAssembly.Instance(new WebAssembly.Module(this.wasm), { board }).exports;
    this.memory = Buffer.from(this.core.memory.buffer);
    return this.call('start', [now, PAGE_BYTES, PAGES], keyBytes(key).subarray('FWK1'.length));
  }

  call(name: string, args: number[] = [], input?: Uint8Array): number {
    this.script += scriptLine(name, args, input);
    if (input) this.memory.set(input, this.core.input());
    const result = this.core[name](...args);
    const datagram = Buffer.from(this.memory.subarray(this.core.output()).subarray(0, name === 'poll' ? result : 0));
    if (datagram.length > 0) this.datagrams.push(datagram);
    this.answers.push(`${name} ${name === 'alertState' ? result & 3 : result} ${datagram.toString('hex')}`);
    return result;
  }

  /** Polls until the core is idle. With the link up, the gateway answers each datagram. */
  async settle(now: number, linkUp: boolean): Promise<void> {
    while (this.call('poll', [now]) > 0) {
      if (!linkUp) continue;
      const socket = createSocket('udp4');
      socket.send(this.datagrams.at(-1)!, this.gatewayPort, '127.0.0.1');
      const [answer] = await once(socket, 'message');
      socket.close();
      this.call('receive', [now, answer.length], answer);
    }
    this.call('sleepFor');
  }
}
