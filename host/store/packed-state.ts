// A device's state as it is stored. Every request reads and writes one, and with its names it would be twice as long,
// so the usual fields go by position in JSON arrays. This layout is part of the stored format.
import type { Clock, Context, DeviceState, Boot } from './state.js';

type PackedContext = [key: number, id: string, born: number, high: number, seen: number, proven: 0 | 1];
type PackedClock = [seq: number, tick: number, time: number, uncertainty: number | null] | null;
type PackedBoot = [
  index: number,
  life: string,
  number: number,
  hash: string,
  seq: number,
  tick: number,
  ...PackedClock[],
];
type Optional = number | null | undefined;
export type PackedState = [
  keys: number[],
  contexts: PackedContext[],
  response: number,
  boots: number,
  backlog: number,
  contact: Optional,
  silenceLimit: Optional,
  born: Optional,
  boot: PackedBoot | null,
  others?: Partial<DeviceState>,
];

function packContext({ key, id, born, high, seen, proven }: Context): PackedContext {
  return [key, id, born, high, seen, proven ?? 0];
}

function unpackContext([key, id, born, high, seen, proven]: PackedContext): Context {
  return { key, id, born, high, seen, proven: proven || undefined };
}

function packClock(clock: Clock | undefined): PackedClock {
  return clock ? [clock.seq, clock.tick, clock.time, clock.uncertainty] : null;
}

function unpackClock(clock: PackedClock | undefined): Clock | undefined {
  return clock ? { seq: clock[0], tick: clock[1], time: clock[2], uncertainty: clock[3] } : undefined;
}

function packBoot({ index, life, number, hash, progress }: Boot): PackedBoot {
  return [
    index,
    life,
    number,
    hash,
    progress.seq,
    progress.tick,
    packClock(progress.board),
    packClock(progress.gateway),
  ];
}

function unpackBoot([index, life, number, hash, seq, tick, board, gateway]: PackedBoot): Boot {
  return {
    index,
    life,
    number,
    hash,
    progress: { seq, tick, board: unpackClock(board), gateway: unpackClock(gateway) },
  };
}

export function packState(state: DeviceState): PackedState {
  const { keys, contexts, response, boots, backlog, contact, silenceLimit, born, boot } = state;
  const { silent, settling, lead, waiting, dropped, ask } = state;
  const packedBoot = boot ? packBoot(boot) : null;
  const packed: PackedState = [
    keys,
    contexts.map(packContext),
    response,
    boots,
    backlog,
    contact,
    silenceLimit,
    born,
    packedBoot,
  ];
  const unusual = (silent ?? settling ?? lead ?? waiting ?? dropped ?? ask) !== undefined;
  if (unusual) packed.push({ silent, settling, lead, waiting, dropped, ask });
  return packed;
}

export function unpackState(packed: PackedState): DeviceState {
  const [keys, contexts, response, boots, backlog, contact, silenceLimit, born, boot, others] = packed;
  const state = {
    keys,
    contexts: contexts.map(unpackContext),
    response,
    boots,
    backlog,
    contact: contact ?? undefined,
    silenceLimit: silenceLimit ?? undefined,
    born: born ?? undefined,
    boot: boot ? unpackBoot(boot) : undefined,
  };
  return others ? Object.assign(state, others) : state;
}
