// Changes to a device's offer of an update. Each is recorded on the audit trail in the same transaction.
import type { Actor } from '../model/audit.js';
import type { Capabilities } from '../model/capabilities.js';
import { firmwareVersionOf, isOpen, type ImageInfo } from '../model/updates.js';
import * as audit from '../store/audit.js';
import { classOf, compareVersions, parseVersion, uuidText } from '../wire/mcuboot.js';
import type { LockedDevice } from './locked-device.js';

export async function recordUpdate(locked: LockedDevice, by: Actor, note: string, refused?: string): Promise<void> {
  const { sql, now } = locked.transaction;
  const what = `Device/${(await locked.load()).id}`;
  await audit.record(sql, { activity: 'update', by, patients: [], what, note, refused }, now);
}

/** Whether an offer to all is for a device that runs this firmware. */
export function isFor(image: ImageInfo, capabilities: Capabilities): boolean {
  const running = parseVersion(firmwareVersionOf(capabilities) ?? '');
  const runsIt = running && compareVersions(running, parseVersion(image.version)!) === 0;
  return !runsIt && image.class === uuidText(classOf(capabilities));
}

/** Each gives whether anything changed. */
export async function offerTo(locked: LockedDevice, { id, version, bytes }: ImageInfo, by: Actor): Promise<boolean> {
  const profile = await locked.profile();
  const last = profile.offer;
  if (last?.image === id && (isOpen(last) || last.state === 'installed')) return false;
  profile.offer = { image: id, version, bytes, state: 'offered', received: 0, changedAt: locked.transaction.now };
  locked.state.offered = 1;
  await recordUpdate(locked, by, `image ${id}, version ${version}: offered`);
  return true;
}

/** It is too late once the core is on trial. A device switches only on an answer, so it need not be told. */
export async function withdrawFrom(locked: LockedDevice, image: string, by: Actor): Promise<boolean> {
  const { offer } = await locked.profile();
  if (offer?.image !== image || !isOpen(offer) || offer.state === 'trial') return false;
  // One that has been told may already have switched, so it is asked how things stand.
  locked.state.offered = offer.told && 1;
  [offer.state, offer.changedAt] = ['withdrawn', locked.transaction.now];
  await recordUpdate(locked, by, `image ${image}, version ${offer.version}: withdrawn`);
  return true;
}
