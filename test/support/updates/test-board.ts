// A board as the update tests drive it: the simulator's here, and the C firmware in test/interop.
import { trustOf } from '../../../host/description/core-trust.js';
import type { DeviceKey } from '../../../host/model/access.js';
import { Board } from '../../../host/simulator/board.js';
import type { Flash } from '../../../host/simulator/flash.js';
import { MAKER, type TestCore } from './releases.js';

export const JOURNAL = { pageSize: 1024, pages: 24 };
/** Two pages of state, and two slots of 24 KiB. */
export const SLOTS = { pageSize: 2048, pages: 26 };

export interface PowerOn {
  key: Omit<DeviceKey, 'deviceId'>;
  journal: Flash;
  slots: Flash;
  time: number;
  hasClock: boolean;
}

/** In the order of drop-in/updating.c's. */
export const CALLS = [
  'record',
  'flush',
  'pending',
  'sounding',
  'setting',
  'change',
  'lock',
  'hold',
  'state',
  'finish',
  'acknowledged',
] as const;
export type Call = (typeof CALLS)[number];

export interface TestBoard {
  powerOn(setup: PowerOn): Promise<void>;
  call(time: number, name: Call, ...values: number[]): Promise<number>;
  receive(time: number, datagram: Uint8Array): Promise<void>;
  poll(time: number): Promise<{ datagrams: Buffer[]; wakeAt: number }>;
}

export function simulatedBoard(
  { capabilities, wasm }: Pick<TestCore, 'capabilities' | 'wasm'>,
  trusted = MAKER.publicKey,
): TestBoard {
  const [module, trust] = [new WebAssembly.Module(wasm), trustOf(capabilities, wasm, trusted)];
  let board: Board;
  const calls: Partial<Record<Call, (...values: number[]) => number | void>> = {
    record: (column, value, agoMs = 0) =>
      board.feed({ time: board.time - agoMs, column: column!, value: value!, status: 0 }),
    flush: () => board.flush(),
    pending: () => Number(board.pending),
    sounding: () => board.core.sounding(),
    setting: (setting) => board.core.setting(setting!),
    change: (setting, value) => board.core.changeSetting(board.count(), setting!, value!),
    lock: (setting) => board.core.lockSetting(setting!, 1),
    hold: (held) => void (board.updater!.held = held === 1),
    state: () => board.updater!.state.phase,
  };
  return {
    async powerOn({ journal, slots, ...setup }) {
      board = new Board({ ...setup, module, flash: journal, clockErrorMs: 0, updates: { flash: slots, trust } });
    },
    async call(time, name, ...values) {
      board.time = time;
      return calls[name]!(...values) ?? 0;
    },
    async receive(time, datagram) {
      board.time = time;
      board.receive(datagram);
    },
    async poll(time) {
      board.time = time;
      return { datagrams: board.poll(), wakeAt: board.wakeAt };
    },
  };
}
