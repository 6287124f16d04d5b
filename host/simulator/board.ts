import { randomFillSync } from 'node:crypto';
import type { DeviceKey } from '../model/access.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { NO_SAMPLE } from '../wire/waveform.js';
import { INPUT_BYTES, instantiateCore, type Core, type UpdatableCore } from './core-abi.js';
import type { Flash } from './flash.js';
import type { SensorEvent } from '../model/signal.js';
import { Updater, type UpdaterOptions } from './updater.js';

export interface BoardOptions {
  /** The compiled core. */
  module: WebAssembly.Module;
  key: Omit<DeviceKey, 'deviceId'>;
  flash: Flash;
  /** The Unix time at which the board is switched on. */
  time: number;
  /** False for a board with only a tick counter. */
  hasClock?: boolean;
  /** Makes it a live board, whose clock is this far ahead. Otherwise it declares a replay, and its dates are believed. */
  clockErrorMs?: number;
  /** The counter's value at power-on, and how fast it runs. */
  firstCount?: number;
  driftPpm?: number;
  random?: (into: Uint8Array) => void;
  /** For a core that is compiled with `updates`. */
  updates?: UpdaterOptions;
}

const REFUSALS = ['it is out of range', 'the core has not started', 'the flash cannot be written'];
/** By `startRefusal`. */
const START_FAULTS = [
  undefined,
  'it has already started',
  'a page must be a power of two from 1,024 to 262,144 bytes',
  'it needs at least 6',
  'it takes at most 4,096',
  "they cannot hold this device's introduction",
  'the key id must be 1 to 7 bytes',
];

/** A module that is at fault, as against the board or a power cut. */
const isCoreFault = (error: unknown): boolean =>
  error instanceof RangeError ||
  error instanceof TypeError ||
  [WebAssembly.RuntimeError, WebAssembly.CompileError, WebAssembly.LinkError].some((kind) => error instanceof kind);

/** The real core on a simulated board, from one power-on. It does no I/O, and its time moves only when told to. */
export class Board {
  /** An update replaces it. */
  core!: Core;
  readonly updater?: Updater;
  /** The true time, in Unix milliseconds. */
  time: number;
  /** When `poll` is next due. */
  wakeAt: number;
  private memory!: Buffer;
  private readonly ticksPerMs: number;

  constructor(private readonly options: BoardOptions) {
    const { time, driftPpm = 0, updates } = options;
    this.time = this.wakeAt = time;
    this.ticksPerMs = 1 + driftPpm / 1e6;
    const core = (): UpdatableCore => this.core as UpdatableCore;
    const switchCore = (): void => {
      const input = core().input();
      this.boot(Buffer.from(this.memory.subarray(input, input + core().stepDown())));
    };
    this.updater = updates && new Updater(updates, { core, switchCore, count: () => this.count() });
    this.boot();
  }

  private start(module: WebAssembly.Module, succession?: Buffer): void {
    const { key, flash, random = randomFillSync } = this.options;
    this.core = instantiateCore(module, flash, random);
    this.memory = Buffer.from(this.core.memory.buffer);
    if (succession) {
      this.memory.set(succession, this.core.input());
      (this.core as UpdatableCore).succeed();
    }
    this.memory.set([...key.secret, key.keyId.length, ...key.keyId], this.core.input());
    const started = this.core.start(this.count(), flash.pageSize, flash.pageCount);
    const fault = START_FAULTS[this.core.startRefusal?.() ?? 0];
    this.expect(started, `its start with ${flash.pageCount} pages of flash`, fault);
    this.updater?.report();
  }

  private boot(succession?: Buffer): void {
    const { module, hasClock = true, clockErrorMs } = this.options;
    for (;;) {
      const wasm = this.updater?.choose();
      try {
        this.start(wasm ? new WebAssembly.Module(Uint8Array.from(wasm)) : module, succession);
        break;
      } catch (error) {
        const hasTrapped = isCoreFault(error);
        if (!(hasTrapped || error instanceof FhirwickError) || !this.updater?.fallBack(hasTrapped)) throw error;
      }
    }
    if (succession || !hasClock) return;
    // A core of the first release cannot declare one.
    if (clockErrorMs === undefined) this.core.declareReplay?.(this.count());
    this.setClock(this.time + (clockErrorMs ?? 0));
  }

  /** If a core on trial traps, the one before it is started, and gets the call. */
  private guarded<Result>(call: () => Result): Result {
    try {
      return call();
    } catch (error) {
      if (!isCoreFault(error) || !this.updater) throw error;
      // A real board would start it again, and lose the open batch. A simulation must not hide that.
      if (!this.updater.trapped()) throw new FhirwickError('failed', `The core trapped: ${messageOf(error)}.`);
      this.boot();
      return call();
    }
  }

  /** The board's wrapping millisecond counter. */
  count(time = this.time): number {
    return (Math.floor((time - this.options.time) * this.ticksPerMs) + (this.options.firstCount ?? 0)) >>> 0;
  }

  setClock(unixMs: number): void {
    const result = this.core.setClock(this.count(), Math.floor(unixMs / 1000), Math.floor(unixMs % 1000));
    this.expect(unixMs < 0 || unixMs >= 2 ** 32 * 1000 ? -1 : result, 'the date, which must be from 2000 to 2105');
  }

  feed(event: SensorEvent): void {
    this.guarded(() => this.record(event));
  }

  private record(event: SensorEvent): void {
    const [at, input] = [this.count(event.time), this.core.input()];
    if ('counts' in event) {
      event.counts.forEach((count, index) => this.memory.writeInt32LE(count ?? NO_SAMPLE, input + 4 * index));
      return this.expect(this.core.samples(at, event.waveform, event.counts.length), 'a run of samples');
    }
    const value = typeof event.value === 'string' ? this.memory.write(event.value, input, INPUT_BYTES) : event.value;
    this.expect(this.core.record(at, event.column, value, event.status), 'a reading');
  }

  flush(): void {
    this.guarded(() => this.expect(this.core.flush(this.count()), 'a flush'));
  }

  receive(datagram: Uint8Array): void {
    if (datagram.length > INPUT_BYTES) return;
    this.guarded(() => {
      this.memory.set(datagram, this.core.input());
      this.expect(this.core.receive(this.count(), datagram.length), 'a datagram');
      this.updater?.hear();
    });
  }

  /** Does what is due, and returns the datagrams to send. */
  poll(): Buffer[] {
    return this.guarded(() => this.pollCore());
  }

  private pollCore(): Buffer[] {
    this.updater?.tend();
    const datagrams: Buffer[] = [];
    for (let length; (length = this.core.poll(this.count()));) {
      datagrams.push(Buffer.from(this.memory.subarray(this.core.output(), this.core.output() + length)));
    }
    this.wakeAt =
      this.time + Math.ceil(Math.min(this.core.sleepFor(), this.updater?.sleepMs ?? Infinity) / this.ticksPerMs);
    return datagrams;
  }

  /** Whether anything recorded is unacknowledged. */
  get pending(): boolean {
    return this.guarded(() => this.core.pending() !== 0);
  }

  private expect(result: number, what: string, why = REFUSALS[-result - 1]): void {
    if (result === 0) return;
    throw new FhirwickError(result === -1 ? 'input' : 'failed', `The core refused ${what}: ${why}.`);
  }
}
