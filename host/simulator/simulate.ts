import type { KeyObject } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildCore } from '../description/core-build.js';
import { trustOf } from '../description/core-trust.js';
import { readWholeFile } from '../input/whole-file.js';
import type { DeviceKey } from '../model/access.js';
import { DEFAULT_MTU } from '../model/limits.js';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { Board } from './board.js';
import { drive, type DriveOptions, type Traffic } from './drive.js';
import { FileFlash, Flash } from './flash.js';
import { checkedSignal } from '../model/signal.js';
import { openTransport } from './transport.js';

export const PAGE_BYTES = 4096;
/** Enough that a fast replay outlasts a gateway's restart. */
const DEFAULT_FLASH_BYTES = 2 * 1024 * 1024;
/** Two of state, and two slots of 64 KiB. */
const UPDATE_PAGES = 34;

export interface SimulateOptions extends Omit<DriveOptions, 'board' | 'transport' | 'offlineUntilLive'> {
  capabilities: Capabilities;
  key: DeviceKey;
  /** `coap://HOST:PORT`, or a relay port as `http://HOST:PORT`. */
  gateway: string;
  /** The Unix time at which the board is switched on: no later than the signal's first event. */
  start: number;
  mtu?: number;
  flashBytes?: number;
  /** A folder that keeps the flash between runs. Without it, the board is freshly erased. */
  state?: string;
  /** False for a board with only a tick counter, which takes its time from the gateway. */
  hasClock?: boolean;
  /**
   * Makes the board a live one, whose clock is this far ahead. It runs in real time, whatever `speed` says, and what
   * it measured before now is a backlog. Without this the board declares a replay, and its dates are believed.
   */
  clockErrorMs?: number;
  /** The maker's public key. The board then takes updates that are signed with it. */
  trust?: KeyObject;
  /** Each datagram that comes from the gateway. */
  onReply?: (datagram: Uint8Array) => void;
}

/** Under another device's key, the gateway would set the backlog aside. Refusing here keeps it for its own. */
function openState(folder: string, deviceId: string, name: string, pages: number): FileFlash {
  const ownerFile = join(folder, 'device');
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(ownerFile, '', { flag: 'a' });
    const owner = readWholeFile(ownerFile, 'key').toString().trim();
    if (owner === '') writeFileSync(ownerFile, `${deviceId}\n`);
    else if (owner !== deviceId) throw new Error(`it holds the flash of ${owner}, not of ${deviceId}`);
    return new FileFlash(join(folder, name), PAGE_BYTES, pages);
  } catch (error) {
    throw new FhirwickError('input', `The state folder ${folder} cannot be used: ${messageOf(error)}`);
  }
}

/** Runs the real core against a gateway, until the signal has ended and everything is acknowledged. */
export async function simulate(options: SimulateOptions): Promise<Traffic> {
  const {
    capabilities,
    key,
    start,
    state,
    hasClock,
    clockErrorMs,
    trust,
    mtu = DEFAULT_MTU,
    flashBytes = DEFAULT_FLASH_BYTES,
  } = options;
  const transport = await openTransport(options.gateway);
  const files: FileFlash[] = [];
  const openFlash = (name: string, pages: number): Flash => {
    if (!state) return new Flash(PAGE_BYTES, pages);
    files.push(openState(state, key.deviceId, name, pages));
    return files.at(-1)!;
  };
  try {
    const flash = openFlash('flash.bin', Math.floor(flashBytes / PAGE_BYTES));
    const { wasm } = await buildCore(capabilities, { mtu, updates: trust !== undefined });
    const updates = trust && {
      flash: openFlash('updates.bin', UPDATE_PAGES),
      trust: trustOf(capabilities, wasm, trust),
    };
    const module = await WebAssembly.compile(wasm);
    const board = new Board({ module, key, flash, time: start, hasClock, clockErrorMs, updates });
    const pace = clockErrorMs !== undefined && { live: true, offlineUntilLive: true, speed: 1 };
    const receive = async (waitMs: number): Promise<Uint8Array[]> => {
      const replies = await transport.receive(waitMs);
      for (const reply of replies) options.onReply?.(reply);
      return replies;
    };
    const signal = checkedSignal(options.signal, capabilities);
    return await drive({ ...options, ...pace, transport: { ...transport, receive }, board, signal });
  } finally {
    transport.close();
    for (const file of files) file.close();
  }
}
