// Boot and capabilities records: which life and firmware a device is running.
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import * as boots from '../store/boots.js';
import type { Context, Profile, Boot } from '../store/state.js';
import { capabilitiesHash, decodeCapabilities } from '../wire/capabilities.js';
import type { WireRecord } from '../wire/records.js';
import { endAlertsLacking } from '../state/alerts.js';
import { isOwnKey } from '../state/keys.js';
import { changeLife } from '../state/lives.js';
import { raiseDoubt, silenceLimitFor } from '../state/review.js';
import * as devices from '../store/devices.js';
import { lifeOfContext } from '../timeline/ids.js';
import { notePrevious } from './missing-records.js';
import { noteBoot } from './no-reading.js';
import type { LockedDevice } from '../state/locked-device.js';
import { withdrawRedefined } from '../state/settings.js';

const UPLOADS_KEPT = 2;
const PIECES_KEPT = 256;
const CORE_CONTEXT_DIGITS = 32;
const SETTLING_CHECK_INS = 3;

type BootRecord = Extract<WireRecord, { kind: 'boot' }>;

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
  state.silenceLimit = silenceLimitFor(report.checkInMs);
  locked.revised = true;
  await withdrawRedefined(locked, capabilities);
}

/** Old logs refer to the metrics of their own firmware, even if that was replaced before it was ever heard from. */
export async function rememberCapabilities(locked: LockedDevice, hash: string): Promise<void> {
  const { described } = await locked.profile();
  // It may have come and gone unheard, as in a failed trial, and left an alert on.
  if (described[0] !== hash) locked.state.settling = SETTLING_CHECK_INS;
  if (described.includes(hash)) return;
  described.push(hash);
  locked.revised = true;
}

/** The old firmware's last events come after the new one's boot record, so this waits for the new one's data. */
export async function settleAlerts(locked: LockedDevice): Promise<void> {
  // Nothing says that the wearer is better, and the device can no longer say otherwise.
  if (await endAlertsLacking(locked, (await locked.capabilities()).alerts)) await raiseDoubt(locked, 'alertDropped');
  delete locked.state.settling;
}

/** Whether another device of this gateway has had the life that this ID Context names. */
async function isAnothersLife({ transaction: { sql } }: LockedDevice, context: Context): Promise<boolean> {
  return boots.anyOf(
    sql,
    (await devices.allIds(sql)).map((id) => lifeOfContext(id, context.id)),
  );
}

/** Marks a boot that ran under another device's key: its print says so, or else it came before the key was changed. */
async function checkOwner(
  locked: LockedDevice,
  context: Context,
  boot: Boot,
  { keyPrint }: BootRecord,
  isAnothers: boolean,
): Promise<void> {
  const profile = await locked.profile();
  // The core's ID Context holds the number of the boot that is running.
  const running =
    context.id.length === CORE_CONTEXT_DIGITS ? Buffer.from(context.id, 'hex').readUInt32LE(8) : boot.number;
  const isForeignKey = keyPrint !== undefined && !(await isOwnKey(locked, keyPrint));
  if (profile.inherited?.life !== boot.life && (isAnothers || isForeignKey))
    profile.inherited = { life: boot.life, ownFrom: running };
  const isEarlier =
    keyPrint === undefined && profile.inherited?.life === boot.life && boot.number < profile.inherited.ownFrom;
  if (isForeignKey || isEarlier) boot.progress.foreign = 1;
}

export async function beginBoot(
  locked: LockedDevice,
  context: Context,
  life: string,
  record: BootRecord,
): Promise<Boot> {
  const { state } = locked;
  const isUnknown = state.boot?.life !== life && (await locked.bootsBeside(life, -1, '>', 1)).length === 0;
  const isAnothers = isUnknown && record.boot > 0 && (await isAnothersLife(locked, context));
  const boot = await locked.addBoot(life, record.boot, record.hash);
  await checkOwner(locked, context, boot, record, isAnothers);
  if (record.seq === 0 && record.tick > 0 && record.version > 1) boot.progress.firstTick = record.tick;
  // A boot record that was delayed until after the board was erased came under a context that was opened earlier.
  if (isUnknown && context.born > (state.born ?? -1)) {
    await changeLife(locked, boot, context.born);
    // Version 1 said its settings in the life's first boot, which a restore has taken.
    if (record.version === 1 && record.boot > 0) state.restate = 1;
  } else if (state.boot?.life === life && record.boot > state.boot.number) {
    if (boot.hash === state.boot.hash) noteBoot(locked, boot.progress.firstTick ?? 0);
    else state.valid = undefined;
    locked.makeCurrent(boot);
    state.heard = undefined;
  }
  const { boot: lastBoot = 0, seq: lastSeq = 0 } = record.last ?? {};
  // Two zeros name a life's first boot record or nothing at all, and either way no data.
  if (lastBoot < record.boot && lastBoot + lastSeq > 0) notePrevious(locked, boot, [lastBoot, lastSeq]);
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
