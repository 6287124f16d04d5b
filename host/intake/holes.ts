// The runs of numbers that a boot's stored records skip, and those of them that are no loss.
import type { Capabilities } from '../model/capabilities.js';
import { isAfter } from '../state/events.js';
import type { LockedDevice } from '../state/locked-device.js';
import type { LogRow } from '../store/logs.js';
import type { Boot, Profile } from '../store/state.js';
import { encodeCapabilities } from '../wire/capabilities.js';
import { decodeRecord } from '../wire/records.js';

const LOGS_PER_STEP = 2048;
/** The size of the core's capabilities blocks, which it leaves out where the gateway has them. */
const BLOCK_BYTES = 56;
/** A gap record that is replaced by a larger one is never sent. So many can lie side by side. */
const REPLACED_GAPS = 4;

/** Missing numbers, with the stored logs on each side. */
export interface Hole {
  first: number;
  last: number;
  before?: LogRow;
  after?: LogRow;
}

export async function holesIn(locked: LockedDevice, boot: Boot, from: number): Promise<Hole[]> {
  const holes: Hole[] = [];
  let [before] = from > 0 ? await locked.logsOf(boot, from - 1) : [];
  let next = from;
  for (let low = from; low <= boot.progress.seq; low += LOGS_PER_STEP) {
    const rows = await locked.logsOf(boot, low, low + LOGS_PER_STEP - 1);
    // An empty step is left by one search, however far the numbers have jumped.
    if (rows.length === 0)
      rows.push(...(await locked.logsOf(boot, low, boot.progress.seq)).sort((a, b) => a.seq - b.seq).slice(0, 1));
    for (const row of rows.sort((a, b) => a.seq - b.seq)) {
      if (row.seq > next) holes.push({ first: next, last: row.seq - 1, before, after: row });
      [before, next] = [row, row.seq + 1];
    }
    if (rows.length === 0) break;
    low = Math.max(low, next - LOGS_PER_STEP);
  }
  return holes;
}

/** Whether the device's own gaps cover these numbers, but for up to `replaced` gap records side by side. */
export function isReported(
  { reportedLost = [] }: Profile,
  boot: number,
  { first, last }: Hole,
  replaced = REPLACED_GAPS,
): boolean {
  const inOrder = reportedLost.toSorted((a, b) => Number(isAfter(a.from, b.from)) - Number(isAfter(b.from, a.from)));
  const isAmongGaps = (from: number, to: number): boolean =>
    to - from < replaced &&
    inOrder.some((lost) => isAfter([boot, from], lost.from) && isAfter(lost.written, [boot, to]));
  let next = first;
  for (const { from, to } of inOrder) {
    if (isAfter([boot, next], to) || isAfter(from, [boot, last])) continue;
    if (isAfter(from, [boot, next]) && !isAmongGaps(next, from[1] - 1)) return false;
    next = to[0] > boot ? Infinity : to[1] + 1;
  }
  return next > last || isAmongGaps(next, last);
}

/** The hole without its end, where the device's own gaps cover that. */
export function withoutReportedEnd(profile: Profile, boot: number, hole: Hole): Hole {
  const starts = (profile.reportedLost ?? []).flatMap(({ from: [itsBoot, first] }) =>
    itsBoot === boot && first > hole.first && isReported(profile, boot, { ...hole, first }) ? first : [],
  );
  return { ...hole, last: Math.min(hole.last, ...starts.map((first) => first - 1)) };
}

/**
 * Whether these are the capabilities of an introduction. A power cut may have stopped them short, and the core
 * leaves out the rest once the gateway has them.
 */
export async function areBlocks(
  locked: LockedDevice,
  boot: Boot,
  { first, last, before, after }: Hole,
  capabilities: Capabilities,
): Promise<boolean> {
  const [below, above] = [before, after].map((row) => row?.bytes && decodeRecord(row.bytes));
  const length = (last - first) * BLOCK_BYTES;
  if (above?.kind === 'capabilities' && length < above.offset) return true;
  if (below?.kind === 'capabilities') return length < below.size - below.offset - below.bytes.length;
  const blocks = Math.ceil(encodeCapabilities(capabilities).length / BLOCK_BYTES);
  // A full flash writes gap records among them, and those that a later one replaced are missing too.
  const isFull = (await locked.profile()).reportedLost !== undefined;
  const spare = last - first + 1 - blocks;
  if (isFull ? spare > REPLACED_GAPS : spare > 0 || (after && spare < 0)) return false;
  const among = isFull ? blocks + REPLACED_GAPS : 0;
  const beforeBlocks = 3 + capabilities.settings.length + capabilities.alerts.length + among;
  const records = (await locked.logsOf(boot, Math.max(0, first - beforeBlocks), first - 1)).flatMap(({ bytes }) =>
    bytes ? decodeRecord(bytes) : [],
  );
  const opening = records.sort((a, b) => a.seq - b.seq).findLast(({ kind }) => kind === 'boot');
  if (!opening || records.some(({ seq, tick }) => seq > opening.seq && tick > opening.tick)) return false;
  // The settings come between the two.
  if (!isFull && first <= opening.seq + capabilities.settings.length) return false;
  if (opening.seq > 0) return true;
  // A boot writes them only where the one before did not leave these whole.
  const [earlier] = await locked.bootsBeside(boot.life, boot.number, '<', 1);
  return earlier?.hash !== boot.hash || earlier.progress.tick === 0 || earlier.number < boot.number - 1;
}
