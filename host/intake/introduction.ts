// Boot and capabilities records: which life and firmware a device is running.
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import * as boots from '../store/boots.js';
import type { Context, Profile, Boot } from '../store/state.js';
import { capabilitiesHash, decodeCapabilities } from '../wire/capabilities.js';
import type { WireRecord } from '../wire/records.js';
import { endAlerts } from '../state/alerts.js';
import type { LockedDevice } from '../state/locked-device.js';
import { forgetLife, withdrawRedefined } from '../state/settings.js';

const UPLOADS_KEPT = 2;
const PIECES_KEPT = 256;
const MISSED_CHECK_INS = 3;
const LEAST_SILENCE_LIMIT_MS = 30_000;
const SETTLING_CHECK_INS = 3;

/** Makes the current boot's capabilities the device's, once they are known. */
export async function adoptCapabilities(locked: LockedDevice): Promise<void> {
  const { state, transaction } = locked;
  const capabilities = state.boot && (await transaction.capabilities(state.boot.hash));
  if (!capabilities) return;
  const { hash, report } = capabilities;
  const profile = await locked.profile();
  if (profile.described[0] === hash) return;
  if (profile.described.length > 0) state.settling = SETTLING_CHECK_INS;
  profile.described = [hash, ...profile.described.filter((other) => other !== hash)];
  profile.describedAt = transaction.now;
  state.silenceLimit = Math.max(LEAST_SILENCE_LIMIT_MS, MISSED_CHECK_INS * report.checkInMs);
  locked.revised = true;
  await withdrawRedefined(locked, capabilities);
}

/** Old logs refer to the metrics of their own firmware, even if that was replaced before it was ever heard from. */
export async function rememberCapabilities(locked: LockedDevice, hash: string): Promise<void> {
  const { described } = await locked.profile();
  if (described.includes(hash)) return;
  described.push(hash);
  locked.revised = true;
}

/** The old firmware's last events come after the new one's boot record, so this waits for the new one's data. */
export async function settleAlerts(locked: LockedDevice): Promise<void> {
  const capabilities = await locked.transaction.capabilities((await locked.profile()).described[0]!);
  await endAlerts(locked, capabilities!.alerts);
  delete locked.state.settling;
}

async function replaceLife(locked: LockedDevice): Promise<void> {
  await endAlerts(locked);
  await forgetLife(locked);
  const profile = await locked.profile();
  locked.revised ||= profile.statuses.length > 0;
  Object.assign(profile, { statuses: [], clock: undefined });
  locked.state.backlog = 0;
}

export async function beginBoot(
  locked: LockedDevice,
  context: Context,
  life: string,
  bootNumber: number,
  hash: string,
): Promise<Boot> {
  const { state } = locked;
  const sameLife = state.boot?.life === life;
  // A boot record that was delayed until after the board was erased came under a context that was opened earlier.
  const newLife =
    !sameLife && context.born > (state.born ?? -1) && (await locked.bootsBeside(life, -1, '>', 1)).length === 0;
  const boot = await locked.addBoot(life, bootNumber, hash);
  if (newLife) {
    if (state.boot) await replaceLife(locked);
    state.born = context.born;
  }
  if (newLife || (sameLife && bootNumber > state.boot!.number)) locked.makeCurrent(boot);
  return boot;
}

function withPiece(have: [number, number][], piece: [number, number]): [number, number][] {
  const joined: [number, number][] = [];
  for (const [from, to] of [...have, piece].sort((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else joined.push([from, to]);
  }
  return joined.slice(0, PIECES_KEPT);
}

type Block = Extract<WireRecord, { kind: 'capabilities' }>;

/** Returns the document once every part of it has come. */
function assemble(profile: Profile, { hash, size, offset, bytes }: Block): Buffer | undefined {
  const begun = profile.uploads.find((upload) => upload.hash === hash && upload.size === size);
  const document = begun ? Buffer.from(begun.data, 'base64') : Buffer.alloc(size);
  document.set(bytes, offset);
  const have = withPiece(begun?.have ?? [], [offset, offset + bytes.length]);
  const others = profile.uploads.filter((upload) => upload !== begun);
  const whole = have[0]![1] - have[0]![0] === size;
  profile.uploads = whole
    ? others
    : [{ hash, size, data: document.toString('base64'), have }, ...others].slice(0, UPLOADS_KEPT);
  return whole ? document : undefined;
}

function readDocument(document: Buffer, hash: string): Capabilities {
  try {
    if (capabilitiesHash(document) !== hash) throw new Error('they do not match their hash');
    return decodeCapabilities(document);
  } catch (error) {
    throw new FhirwickError('input', `The capabilities cannot be used: ${messageOf(error)}`);
  }
}

/** Returns whether the document is now known. */
export async function takeBlock(locked: LockedDevice, block: Block): Promise<boolean> {
  const { transaction } = locked;
  const profile = await locked.profile();
  if (await transaction.capabilities(block.hash)) {
    profile.uploads = profile.uploads.filter(({ hash }) => hash !== block.hash);
    return true;
  }
  const document = assemble(profile, block);
  if (!document) return false;
  transaction.newCapabilities.set(block.hash, readDocument(document, block.hash));
  await boots.addCapabilities(transaction.sql, block.hash, document);
  return true;
}
