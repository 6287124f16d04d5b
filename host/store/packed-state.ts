// A device's state as it is stored. Every request reads and writes one, and with its names it would be twice as long,
// so the usual fields go by position in JSON arrays. This layout is part of the stored format, and only grows.
import type { Boot, Clock, Context, DeviceState, Progress } from './state.js';

type Optional = number | null | undefined;
type PackedContext = [
  key: number,
  id: string,
  born: number,
  high: number,
  seen: number,
  proven: 0 | 1,
  version?: Optional,
  unbrokenSince?: Optional,
  inTurn?: Optional,
  echo?: Optional,
];
type PackedClock = [seq: number, tick: number, time: number, uncertainty: number | null] | null;
type PackedBoot = [
  index: number,
  life: string,
  number: number,
  hash: string,
  seq: number,
  tick: number,
  board: PackedClock,
  gateway: PackedClock,
  others?: Partial<Progress>,
];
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
  others?: Partial<DeviceState> | null,
  heard?: Optional,
  digest?: Optional,
  valid?: number[] | null,
];

function packContext({
  key,
  id,
  born,
  high,
  seen,
  proven,
  version,
  unbrokenSince,
  inTurn,
  echo,
}: Context): PackedContext {
  const packed: PackedContext = [key, id, born, high, seen, proven ?? 0, version, unbrokenSince, inTurn];
  if (echo !== undefined) packed.push(echo);
  return packed;
}

function unpackContext([
  key,
  id,
  born,
  high,
  seen,
  proven,
  version,
  unbrokenSince,
  inTurn,
  echo,
]: PackedContext): Context {
  return {
    key,
    id,
    born,
    high,
    seen,
    proven: proven || undefined,
    version: version ?? undefined,
    unbrokenSince: unbrokenSince ?? undefined,
    inTurn: inTurn ?? undefined,
    echo: echo ?? undefined,
  };
}

function packClock(clock: Clock | undefined): PackedClock {
  return clock ? [clock.seq, clock.tick, clock.time, clock.uncertainty] : null;
}

function unpackClock(clock: PackedClock | undefined): Clock | undefined {
  return clock ? { seq: clock[0], tick: clock[1], time: clock[2], uncertainty: clock[3] } : undefined;
}

function packBoot({ index, life, number, hash, progress }: Boot): PackedBoot {
  const { seq, tick, board, gateway, stepped, replay, foreign, stalledAfter, missing, previous, afterGap, firstTick } =
    progress;
  const packed: PackedBoot = [index, life, number, hash, seq, tick, packClock(board), packClock(gateway)];
  const unusual =
    (stepped ?? replay ?? foreign ?? stalledAfter ?? missing ?? previous ?? afterGap ?? firstTick) !== undefined;
  if (unusual) packed.push({ stepped, replay, foreign, stalledAfter, missing, previous, afterGap, firstTick });
  return packed;
}

function unpackBoot([index, life, number, hash, seq, tick, board, gateway, others]: PackedBoot): Boot {
  const progress = { seq, tick, board: unpackClock(board), gateway: unpackClock(gateway) };
  return { index, life, number, hash, progress: others ? Object.assign(progress, others) : progress };
}

type Usual = 'keys' | 'contexts' | 'response' | 'boots' | 'backlog' | 'contact' | 'silenceLimit' | 'born' | 'boot';
/** Every one must be named, so that a new field cannot be left out of the store. */
type Unusual = { [Name in Exclude<keyof DeviceState, Usual | 'heard' | 'digest' | 'valid'>]: DeviceState[Name] };

function unusualOf(state: DeviceState): Unusual | null {
  const { silent, settling, lead, waiting, dropped, ask, unconfirmed } = state;
  const { reviewAt, awaiting, restate, unchecked, openings, quick, lacking, offered } = state;
  const first = silent ?? settling ?? lead ?? waiting ?? dropped ?? ask ?? unconfirmed;
  if ((first ?? reviewAt ?? awaiting ?? restate ?? unchecked ?? openings ?? quick ?? lacking ?? offered) === undefined)
    return null;
  return {
    silent,
    settling,
    lead,
    waiting,
    dropped,
    ask,
    unconfirmed,
    reviewAt,
    awaiting,
    restate,
    unchecked,
    openings,
    quick,
    lacking,
    offered,
  };
}

export function packState(state: DeviceState): PackedState {
  const { keys, response, boots, backlog, contact, silenceLimit, born, heard, digest, valid } = state;
  const [contexts, boot] = [state.contexts.map(packContext), state.boot ? packBoot(state.boot) : null];
  return [
    keys,
    contexts,
    response,
    boots,
    backlog,
    contact,
    silenceLimit,
    born,
    boot,
    unusualOf(state),
    heard,
    digest,
    valid,
  ];
}

export function unpackState(packed: PackedState): DeviceState {
  const [keys, contexts, response, boots, backlog, contact, silenceLimit, born, boot, others, heard, digest, valid] =
    packed;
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
    heard: heard ?? undefined,
    digest: digest ?? undefined,
    valid: valid ?? undefined,
  };
  return others ? Object.assign(state, others) : state;
}
