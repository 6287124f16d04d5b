// A link as it is stored. Every request reads and writes one, and with its names it would be twice as long,
// so the usual fields go by position in JSON arrays. This layout is part of the stored format.
import type { Clock, Context, Link, Run } from './state.js';

type PackedContext = [key: number, id: string, born: number, high: number, seen: number, proven: 0 | 1];
type PackedClock = [seq: number, tick: number, time: number, uncertainty: number | null] | null;
type PackedRun = [run: number, life: string, boot: number, hash: string, seq: number, tick: number, ...PackedClock[]];
type Optional = number | null | undefined;
export type PackedLink = [
  keys: number[],
  contexts: PackedContext[],
  response: number,
  runs: number,
  backlog: number,
  contact: Optional,
  patience: Optional,
  born: Optional,
  run: PackedRun | null,
  others?: Partial<Link>,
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

function packRun({ run, life, boot, hash, progress }: Run): PackedRun {
  return [run, life, boot, hash, progress.seq, progress.tick, packClock(progress.board), packClock(progress.gateway)];
}

function unpackRun([run, life, boot, hash, seq, tick, board, gateway]: PackedRun): Run {
  return { run, life, boot, hash, progress: { seq, tick, board: unpackClock(board), gateway: unpackClock(gateway) } };
}

export function packLink(link: Link): PackedLink {
  const { keys, contexts, response, runs, backlog, contact, patience, born, run } = link;
  const { silent, settling, lead, waiting, dropped, ask } = link;
  const packedRun = run ? packRun(run) : null;
  const packed: PackedLink = [
    keys,
    contexts.map(packContext),
    response,
    runs,
    backlog,
    contact,
    patience,
    born,
    packedRun,
  ];
  const unusual = (silent ?? settling ?? lead ?? waiting ?? dropped ?? ask) !== undefined;
  if (unusual) packed.push({ silent, settling, lead, waiting, dropped, ask });
  return packed;
}

export function unpackLink(packed: PackedLink): Link {
  const [keys, contexts, response, runs, backlog, contact, patience, born, run, others] = packed;
  const link = {
    keys,
    contexts: contexts.map(unpackContext),
    response,
    runs,
    backlog,
    contact: contact ?? undefined,
    patience: patience ?? undefined,
    born: born ?? undefined,
    run: run ? unpackRun(run) : undefined,
  };
  return others ? Object.assign(link, others) : link;
}
