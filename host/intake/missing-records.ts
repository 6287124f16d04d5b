// Records are numbered, so the gateway can tell that some never came, or were lost in a restore. Each run of them that
// nothing explains is reported as a gap, once the device has said that it holds no more.
import { longestReportMs, waveformsOf, type Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { announce } from '../state/events.js';
import type { LockedDevice } from '../state/locked-device.js';
import { KINDS, type LogRow } from '../store/logs.js';
import { timeOf } from '../store/revision.js';
import type { Boot, Order } from '../store/state.js';
import { contentOf } from '../timeline/content.js';
import { boundsOf, CLOCK_TOLERANCE_MS, instantTiming, whenAt } from '../timeline/time.js';
import { decodeRecord, type RecordHead } from '../wire/records.js';
import { extentOf, gapTiming } from './gaps.js';
import { areBlocks, holesIn, isReported, withoutReportedEnd, type Hole } from './holes.js';

const BOOTS_CHECKED = 256;
/** More runs than this in one boot are reported as one. */
const GAPS_PER_BOOT = 64;

/** The record numbered `seq` has been stored, where `highest` was the highest before. */
export function noteNumber(
  { state }: LockedDevice,
  { progress, life, number }: Boot,
  seq: number,
  highest: number,
): void {
  const skipped = seq - highest - 1;
  if (skipped === 0 || (skipped < 0 && !progress.missing)) return;
  const [count, from] = progress.missing ?? [0, highest + 1];
  progress.missing = count + Math.max(-1, skipped) > 0 ? [count + Math.max(-1, skipped), from] : undefined;
  if (life === state.boot?.life) state.unchecked = Math.min(state.unchecked ?? number, number);
}

/** Notes that `previous` was the last record before `boot`. */
export function notePrevious({ state }: LockedDevice, boot: Boot, previous: Order): void {
  boot.progress.previous = previous;
  if (boot.life === state.boot?.life) state.unchecked = Math.min(state.unchecked ?? boot.number, boot.number);
}

function ticksOf(row: LogRow, capabilities: Capabilities): { first: number; last: number } {
  const isBatch = row.kind === KINDS.readings || row.kind === KINDS.cited || row.kind === KINDS.waveform;
  if (isBatch || !row.bytes) return contentOf(row, capabilities);
  const { tick } = decodeRecord(row.bytes);
  return { first: tick, last: tick };
}

/** Batches follow one another. Any other record may have been written while one was open. */
const partsBatches = (row: LogRow, capabilities: Capabilities): boolean =>
  (row.kind === KINDS.readings || row.kind === KINDS.cited) && waveformsOf(capabilities).length === 0;

type Bounds = ReturnType<typeof boundsOf>;

/** Where a loss begins, and when the record before it arrived. */
type Start = RecordHead & { arrived?: number };

function headAfter(boot: Boot, row: LogRow | undefined, capabilities: Capabilities): Start {
  const { first, last } = row ? ticksOf(row, capabilities) : { first: 0, last: 0 };
  const tick = row && partsBatches(row, capabilities) ? last : Math.max(0, first - longestReportMs(capabilities));
  return { boot: boot.number, seq: (row?.seq ?? 0) + 1, tick, arrived: row?.rev ? timeOf(row.rev) : undefined };
}

/** A clock record has the tick that it ties, which may be long past, so the end is that of the next other log. */
async function headBefore(
  locked: LockedDevice,
  boot: Boot,
  row: LogRow,
  capabilities: Capabilities,
): Promise<RecordHead> {
  const following = (await locked.logsOf(boot, row.seq, row.seq + 3)).sort((a, b) => a.seq - b.seq);
  const written = following.find(
    ({ bytes, kind }) => kind !== KINDS.control || !bytes || decodeRecord(bytes).kind !== 'clock',
  );
  const [later] = written ? [] : await locked.bootsBeside(boot.life, boot.number, '>', 1);
  if (later) return { boot: later.number, seq: 0, tick: later.progress.firstTick ?? 0 };
  const ticks = written && ticksOf(written, capabilities);
  const isClosed =
    written &&
    written.kind !== KINDS.waveform &&
    (written.kind > KINDS.waveform || partsBatches(written, capabilities));
  const tick = !ticks ? boot.progress.tick : isClosed ? ticks.first : ticks.first + longestReportMs(capabilities);
  return { boot: boot.number, seq: row.seq, tick };
}

/** Without `from`, nothing is known of the life before the loss. */
async function report(
  locked: LockedDevice,
  boot: Boot,
  capabilities: Capabilities,
  from: Start | undefined,
  to: RecordHead,
  records: number,
): Promise<void> {
  const instant = (time: number) => whenAt(instantTiming(time), { first: 0, last: 0 }, 0);
  const provisioned = instant((await locked.profile()).provisionedAt);
  const extent = await extentOf({ locked, boot, capabilities }, from ?? to, to).catch((error: unknown) => {
    if (!(error instanceof FhirwickError) || error.fault !== 'input') throw error;
    return { when: provisioned, until: instant(locked.transaction.now) };
  });
  const [began, ended] = [boundsOf(extent.when), boundsOf(extent.until)].sort((a, b) => a.at - b.at) as [
    Bounds,
    Bounds,
  ];
  // The clock records that show a counter to have stood still may be among the lost, and the start then comes out late.
  const isLate = !boot.progress.replay && began.earliest > (from?.arrived ?? Infinity) + CLOCK_TOLERANCE_MS;
  if ((!from || isLate) && provisioned.at < began.at) {
    // Both ends must be by one clock.
    if (extent.when.gatewayTime ?? extent.until.gatewayTime) extent.until = instant(ended.latest);
    extent.when = provisioned;
  }
  const counts = { readings: 0, events: 0 };
  const gap = { tick: 0, kind: 'gap', ...extent, ...counts, records, tally: { from: '', ...counts } } as const;
  await announce(locked, boot.hash, gapTiming(extent), () => gap);
}

/** Where the last boot before `boot` leaves off. One whose capabilities were lost cannot be read, and is as good as lost. */
async function endOfEarlier(
  locked: LockedDevice,
  boot: Boot,
): Promise<{ earlier?: Boot; from?: Start; before?: LogRow }> {
  for (const earlier of await locked.bootsBeside(boot.life, boot.number, '<', BOOTS_CHECKED)) {
    const capabilities = await locked.transaction.capabilities(earlier.hash);
    if (!capabilities && earlier.progress.foreign) return { earlier };
    if (!capabilities) continue;
    const [before] = await locked.logsOf(earlier, earlier.progress.seq);
    return { earlier, before, from: headAfter(earlier, before, capabilities) };
  }
  return {};
}

/** The end of the boot before this one, and any whole boots between. */
async function checkPrevious(
  locked: LockedDevice,
  boot: Boot,
  [number, seq]: Order,
  capabilities: Capabilities,
): Promise<void> {
  const profile = await locked.profile();
  const { earlier, from, before } = await endOfEarlier(locked, boot);
  const isKnown = earlier?.number === number;
  const hole = { first: isKnown ? earlier.progress.seq + 1 : 0, last: seq, before };
  if (hole.first > hole.last || (earlier && earlier.number > number) || earlier?.progress.foreign) return;
  if (
    boot.progress.afterGap ||
    (!isKnown && profile.inherited?.life === boot.life) ||
    isReported(profile, number, hole)
  )
    return;
  const earlierCapabilities = isKnown && (await locked.transaction.capabilities(earlier.hash));
  if (earlierCapabilities && (await areBlocks(locked, earlier, hole, earlierCapabilities))) return;
  boot.progress.afterGap = 1;
  const to = { boot: boot.number, seq: 0, tick: boot.progress.firstTick ?? 0 };
  await report(locked, boot, capabilities, from, to, hole.last - hole.first + 1);
}

async function checkBoot(locked: LockedDevice, boot: Boot, capabilities: Capabilities): Promise<void> {
  const { missing, previous } = boot.progress;
  Object.assign(boot.progress, { missing: undefined, previous: undefined });
  const profile = await locked.profile();
  let holes: Hole[] = [];
  for (const found of missing ? await holesIn(locked, boot, missing[1]) : []) {
    const hole = withoutReportedEnd(profile, boot.number, found);
    if (!isReported(profile, boot.number, hole, 0) && !(await areBlocks(locked, boot, hole, capabilities)))
      holes.push(hole);
  }
  // A few numbers beside a gap record may be those that it replaced. Where others are surely lost, so may these be.
  if (holes.every((hole) => isReported(profile, boot.number, hole))) holes = [];
  const countOf = (some: Hole[]): number =>
    Math.min(
      missing![0],
      some.reduce((sum, { first, last }) => sum + last - first + 1, 0),
    );
  const total = holes.length > GAPS_PER_BOOT && countOf(holes);
  if (total) holes = [{ ...holes.at(-1)!, first: holes[0]!.first, before: holes[0]!.before }];
  for (const hole of holes) {
    // With a boot's first records, the end of the one before may have gone too.
    const from =
      hole.first === 0 ? (await endOfEarlier(locked, boot)).from : headAfter(boot, hole.before, capabilities);
    if (hole.first === 0) boot.progress.afterGap = 1;
    await report(
      locked,
      boot,
      capabilities,
      from,
      await headBefore(locked, boot, hole.after!, capabilities),
      total || countOf([hole]),
    );
  }
  if (previous) await checkPrevious(locked, boot, previous, capabilities);
}

/** For once the device holds nothing more. */
export async function reportMissing(locked: LockedDevice): Promise<void> {
  const { state, transaction } = locked;
  const boots = await locked.bootsBeside(state.boot!.life, state.unchecked! - 1, '>', BOOTS_CHECKED);
  for (const boot of boots.filter(({ progress }) => (progress.missing ?? progress.previous) && !progress.foreign)) {
    const capabilities = await transaction.capabilities(boot.hash);
    if (capabilities) await checkBoot(locked, locked.hold(boot), capabilities);
  }
  state.unchecked = boots.length === BOOTS_CHECKED ? boots.at(-1)!.number + 1 : undefined;
  if (state.unchecked === undefined) delete (await locked.profile()).reportedLost;
}
