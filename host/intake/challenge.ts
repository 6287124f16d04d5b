// When a request is not taken at its word, and the device is asked to send it again: docs/protocol.md.
import { randomInt } from 'node:crypto';
import { longestReportMs, type Capabilities } from '../model/capabilities.js';
import { paceOf } from '../model/links.js';
import type { LockedDevice } from '../state/locked-device.js';
import type { Context } from '../store/state.js';
import { CLOCK_TOLERANCE_MS } from '../timeline/time.js';
import type { WireRecord } from '../wire/records.js';
import { latenessOf } from './placing.js';

const ECHO_BYTES = 6;

/** Random, so that a restored store does not ask what has been answered before. */
export function echoFor(context: Context): Uint8Array {
  const echo = Buffer.alloc(ECHO_BYTES);
  echo.writeUIntBE((context.echo ??= randomInt(256 ** ECHO_BYTES - 1)), 0, ECHO_BYTES);
  return echo;
}

/** Whether the request answers the context's challenge, which it then uses up. */
export function answers(context: Context, echo: Uint8Array | undefined): boolean {
  if (echo?.length !== ECHO_BYTES || Buffer.from(echo).readUIntBE(0, ECHO_BYTES) !== context.echo) return false;
  context.echo = undefined;
  return true;
}

/**
 * For a context that is not proven, and so may be an old one played again: whether the request could do harm and
 * has nothing to show that it is fresh. A record that was stored once and has since been pruned would come back.
 */
export async function mayBeReplayed(
  locked: LockedDevice,
  life: string,
  records: WireRecord[],
  isCheckIn: boolean,
): Promise<boolean> {
  let isHarmful = isCheckIn && locked.state.boot !== undefined;
  for (const record of records) {
    const boot = await locked.boot(life, record.boot);
    if (boot ? record.seq > boot.progress.seq : record.kind === 'boot') return false;
    isHarmful ||= boot !== undefined && (await locked.logsOf(boot, record.seq)).length === 0;
  }
  return isHarmful;
}

/** Whether the numbers skip some that may have been clock records, in a store that may have been restored. */
export function mayLackClock({ state: { boot } }: LockedDevice, { version }: Context, records: WireRecord[]): boolean {
  // Only version 2 notes a counter that stood still, which is all that a board with no clock has to say again.
  if (!boot || !(boot.progress.board ?? (version && boot.progress.gateway))) return false;
  const seqs = records
    .filter((record) => record.boot === boot.number && record.seq > boot.progress.seq)
    .map(({ seq }) => seq);
  return Math.max(...seqs) > boot.progress.seq + seqs.length && !records.some(({ kind }) => kind === 'boot');
}

/** Whether the newest record is older, by its ticks, than the link explains: the counter may have stood still. */
export function mayHaveStalled(
  { state: { boot }, transaction }: LockedDevice,
  capabilities: Capabilities | undefined,
  records: WireRecord[],
): boolean {
  const { gateway, board, replay, seq } = boot!.progress;
  if (!gateway || replay || !capabilities) return false;
  let lateness = Infinity;
  for (const record of records) {
    if (record.kind === 'clock' && record.uncertaintyMs !== undefined) return false;
    if (record.boot !== boot!.number || record.seq <= seq || record.kind === 'clock') continue;
    const isBatch = record.kind === 'waveform' || (record.kind === 'readings' && !record.cited);
    if (isBatch && record.tick + longestReportMs(capabilities) < gateway.tick) continue;
    lateness = Math.min(
      lateness,
      latenessOf(gateway, record.tick, isBatch ? capabilities : undefined, transaction.now),
    );
  }
  return lateness < Infinity && lateness > (board ? CLOCK_TOLERANCE_MS : 2 * paceOf(capabilities).firstTimeoutMs);
}
