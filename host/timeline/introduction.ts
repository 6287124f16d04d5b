// Boot and capabilities records: which life and firmware a device is running.
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import * as runs from '../store/runs.js';
import type { Context, Profile, Run } from '../store/state.js';
import { capabilitiesHash, decodeCapabilities } from '../wire/capabilities.js';
import type { WireRecord } from '../wire/records.js';
import { endAlerts } from './alerts.js';
import type { Dossier } from './dossier.js';
import { forgetLife, withdrawRedefined } from './setting-state.js';

const UPLOADS_KEPT = 2;
const PIECES_KEPT = 256;
const MISSED_CHECK_INS = 3;
const LEAST_PATIENCE_MS = 30_000;
const SETTLING_CHECK_INS = 3;

/** Makes the current boot's capabilities the device's, once they are known. */
export async function adoptCapabilities(dossier: Dossier): Promise<void> {
  const { link, sitting } = dossier;
  const capabilities = link.run && (await sitting.capabilities(link.run.hash));
  if (!capabilities) return;
  const { hash, report } = capabilities;
  const profile = await dossier.profile();
  if (profile.described[0] === hash) return;
  if (profile.described.length > 0) link.settling = SETTLING_CHECK_INS;
  profile.described = [hash, ...profile.described.filter((other) => other !== hash)];
  profile.describedAt = sitting.now;
  link.patience = Math.max(LEAST_PATIENCE_MS, MISSED_CHECK_INS * report.checkInMs);
  dossier.revised = true;
  await withdrawRedefined(dossier, capabilities);
}

/** Old logs refer to the metrics of their own firmware, even if that was replaced before it was ever heard from. */
export async function rememberCapabilities(dossier: Dossier, hash: string): Promise<void> {
  const { described } = await dossier.profile();
  if (described.includes(hash)) return;
  described.push(hash);
  dossier.revised = true;
}

/** The old firmware's last events come after the new one's boot record, so this waits for the new one's data. */
export async function settleAlerts(dossier: Dossier): Promise<void> {
  const capabilities = await dossier.sitting.capabilities((await dossier.profile()).described[0]!);
  await endAlerts(dossier, capabilities!.alerts);
  delete dossier.link.settling;
}

async function replaceLife(dossier: Dossier): Promise<void> {
  await endAlerts(dossier);
  await forgetLife(dossier);
  const profile = await dossier.profile();
  dossier.revised ||= profile.statuses.length > 0;
  Object.assign(profile, { statuses: [], clock: undefined });
  dossier.link.backlog = 0;
}

export async function beginRun(
  dossier: Dossier,
  context: Context,
  life: string,
  boot: number,
  hash: string,
): Promise<Run> {
  const { link } = dossier;
  const sameLife = link.run?.life === life;
  // A boot record that was delayed until after the board was erased came under a context that was opened earlier.
  const newLife =
    !sameLife && context.born > (link.born ?? -1) && (await dossier.runsBeside(life, -1, '>', 1)).length === 0;
  const run = await dossier.addRun(life, boot, hash);
  if (newLife) {
    if (link.run) await replaceLife(dossier);
    link.born = context.born;
  }
  if (newLife || (sameLife && boot > link.run!.boot)) dossier.makeCurrent(run);
  return run;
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
export async function takeBlock(dossier: Dossier, block: Block): Promise<boolean> {
  const { sitting } = dossier;
  const profile = await dossier.profile();
  if (await sitting.capabilities(block.hash)) {
    profile.uploads = profile.uploads.filter(({ hash }) => hash !== block.hash);
    return true;
  }
  const document = assemble(profile, block);
  if (!document) return false;
  sitting.newCapabilities.set(block.hash, readDocument(document, block.hash));
  await runs.addCapabilities(sitting.sql, block.hash, document);
  return true;
}
