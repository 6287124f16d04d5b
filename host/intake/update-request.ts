// A device's update request: what it says of an image is noted, and it is given a block or told what is on offer.
import {
  FIRST_FAILURE,
  isOpen,
  stateNamed,
  UNHEEDED_AFTER,
  UPDATE_FAILURES,
  UPDATE_PHASES,
  type Offer,
  type UpdateFailure,
  type UpdateReport,
} from '../model/updates.js';
import type { LockedDevice } from '../state/locked-device.js';
import { isFor, offerTo, recordUpdate } from '../state/offers.js';
import * as images from '../store/images.js';
import type { DeviceState } from '../store/state.js';
import { classOf, uuidText } from '../wire/mcuboot.js';
import { encodeUpdateAnswer, imageId, MAX_BLOCK_BYTES } from '../wire/update.js';

type Standing = Pick<Offer, 'state' | 'reason'>;

/** For an acknowledgement, which is counted. */
export function hasUpdateNews(state: DeviceState): boolean {
  state.offered &&= Math.min(state.offered + 1, UNHEEDED_AFTER + 1);
  return state.offered !== undefined;
}

function standingOf({ state }: UpdateReport): Standing | undefined {
  if (state >= FIRST_FAILURE) return { state: 'failed', reason: stateNamed(state) as UpdateFailure | undefined };
  const phase = UPDATE_PHASES[state];
  return phase && phase !== 'idle' ? { state: phase, reason: undefined } : undefined;
}

/** Whatever is on offer by now: an update can end after it was withdrawn or replaced. */
async function recordOutcome(locked: LockedDevice, report: UpdateReport, { state, reason }: Standing): Promise<void> {
  const { id, profile } = await locked.load();
  const [lastImage, lastState] = profile.updateOutcome ?? [];
  if (state !== 'installed' && state !== 'failed') return void delete profile.updateOutcome;
  if (lastImage === report.image && lastState === report.state) return;
  profile.updateOutcome = [report.image, report.state];
  const image = imageId(report.image);
  const known = profile.offer?.image === image ? profile.offer : await images.info(locked.transaction.sql, image);
  const why = state === 'failed' ? (reason ? UPDATE_FAILURES[reason] : `reason ${report.state}`) : undefined;
  const note = `image ${image}${known ? `, version ${known.version}` : ''}: ${state}`;
  await recordUpdate(locked, { via: 'device', name: id }, note, why);
}

async function noteReport(locked: LockedDevice, report: UpdateReport): Promise<void> {
  const profile = await locked.profile();
  const { offer } = profile;
  const standing = standingOf(report);
  if (standing) await recordOutcome(locked, report, standing);
  if (!offer) return;
  if (!standing || offer.image !== imageId(report.image)) {
    // Its flash was erased, or written by a probe.
    if (offer.state === 'installed' && !standing) delete profile.offer;
    return;
  }
  // A failure from before this offer is no answer to it.
  if (standing.state === 'failed' && !offer.told) return;
  if (offer.state === 'withdrawn' && (standing.state === 'fetching' || standing.state === 'ready')) return;
  const received = standing.state === 'fetching' ? Math.min(report.offset, offer.bytes) : offer.bytes;
  if (standing.state !== offer.state || standing.state === 'fetching') offer.changedAt = locked.transaction.now;
  Object.assign(offer, standing, standing.state !== 'failed' && { received });
}

async function takeStandingOffer(locked: LockedDevice): Promise<void> {
  const { sql } = locked.transaction;
  const [{ offer }, capabilities] = [await locked.profile(), await locked.capabilities()];
  const standing = await images.standingOffer(sql, uuidText(classOf(capabilities)));
  if (!standing || (offer && (offer.image === standing.image || offer.changedAt >= standing.since))) return;
  const image = await images.info(sql, standing.image);
  if (image && isFor(image, capabilities)) await offerTo(locked, image, { via: 'local', name: 'fhirwick' });
}

/** The encoded answer. Such a request is no contact: it says nothing of alerts or readings. */
export async function answerUpdate(locked: LockedDevice, report: UpdateReport): Promise<Uint8Array> {
  const profile = await locked.profile();
  if (!profile.offer || !isOpen(profile.offer)) await takeStandingOffer(locked);
  await noteReport(locked, report);
  const offer = profile.offer && isOpen(profile.offer) ? profile.offer : undefined;
  locked.state.offered = offer && 1;
  if (!offer) return encodeUpdateAnswer({ image: 0, bytes: 0 });
  offer.told = true;
  const { image, offset, room } = report;
  if (imageId(image) === offer.image && offer.state === 'fetching' && room > 0) {
    const block = await images.read(locked.transaction.sql, offer.image, offset, Math.min(room, MAX_BLOCK_BYTES));
    if (block.length > 0) return encodeUpdateAnswer(block);
  }
  return encodeUpdateAnswer({ image: parseInt(offer.image, 16), bytes: offer.bytes });
}
