import { createCipheriv } from 'node:crypto';
import type { Flash } from './flash.js';

export const INPUT_BYTES = 128;

/** The exports of core.wasm, as docs/core.md has them. */
export interface Core {
  memory: WebAssembly.Memory;
  memoryTop(): number;
  abiVersion(): number;
  input(): number;
  output(): number;
  start(now: number, pageSize: number, pageCount: number): number;
  startRefusal?(): number;
  eraseAhead(): number;
  setClock(now: number, seconds: number, millis: number): number;
  declareReplay?(now: number): number;
  record(at: number, column: number, value: number, status: number): number;
  samples(at: number, waveform: number, count: number): number;
  raise(now: number, alert: number, priority: number): number;
  resetAlert(now: number, alert: number): number;
  sounding(): number;
  alertState(alert: number): number;
  setting(setting: number): number;
  changeSetting(now: number, setting: number, value: number): number;
  lockSetting(setting: number, locked: number): number;
  reportStatus(now: number, component: number, status: number): number;
  flush(now: number): number;
  receive(now: number, length: number): number;
  poll(now: number): number;
  linkUp(now: number): number;
  linkDown(now: number): number;
  wantsLink(): number;
  sleepFor(): number;
  pending(): number;
}

/** One that is built with `--trust`. */
export interface UpdatableCore extends Core {
  askUpdate(image: number, state: number, offset: number, room: number): number;
  updateNews(): number;
  isCalm(): number;
  stepDown(): number;
  succeed(): number;
}

export function instantiateCore(module: WebAssembly.Module, flash: Flash, random: (into: Uint8Array) => void): Core {
  const span = (pointer: number, length: number): Uint8Array => memory.subarray(pointer, pointer + length);
  const board = {
    flashRead: (address: number, pointer: number, length: number) => memory.set(flash.read(address, length), pointer),
    flashWrite: (address: number, pointer: number, length: number) => flash.write(address, span(pointer, length)),
    flashErase: (address: number) => flash.erase(address),
    random: (pointer: number, length: number) => random(span(pointer, length)),
    aes: (key: number, block: number) =>
      memory.set(createCipheriv('aes-128-ecb', span(key, 16), null).update(span(block, 16)), block),
  };
  const core = new WebAssembly.Instance(module, { board }).exports as unknown as Core;
  const memory = new Uint8Array(core.memory.buffer);
  return core;
}
