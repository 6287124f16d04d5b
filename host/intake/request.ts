// One decrypted request, on its locked device: the replay window, the records, and what the acknowledgement says.
import type { Receipt, Uplink } from '../model/services.js';
import { keepKeys } from '../state/keys.js';
import { giveBackPlace, otherLife } from '../state/lives.js';
import type { LockedDevice } from '../state/locked-device.js';
import { cannotHear, raiseDoubt, review, silenceLimitOf } from '../state/review.js';
import type { Context, DeviceState } from '../store/state.js';
import type { Acknowledgement } from '../wire/ack.js';
import type { WireRecord } from '../wire/records.js';
import { answers, echoFor, mayBeReplayed, mayHaveStalled, mayLackClock } from './challenge.js';
import { noteContact } from './contact.js';
import { adoptCapabilities } from './introduction.js';
import { piecesOf, RecordIntake } from './records.js';
import { answerUpdate, hasUpdateNews } from './update-request.js';
import { admit, forgetOldContexts, noteBreak } from './replay-window.js';
import type { ResponseNumbers } from './response-numbers.js';

/** The number of the key that a request came under, its ID Context in hex, and the life that this names. */
export interface Sender {
  key: number;
  context: string;
  life: string;
}

type Committed = Extract<Receipt, { outcome: 'committed' }>;
export type Outcome =
  | Exclude<Receipt, Committed>
  | (Omit<Committed, 'payload'> & { says: Acknowledgement | Uint8Array; contexts: string[] });

export function contextsOf({ contexts }: DeviceState, key: number): string[] {
  return contexts.filter((context) => context.key === key).map(({ id }) => id);
}

/** `echo`: send it again with the Echo. `open`: open again first. With `stores`, the records are taken all the same. */
type Doubt = { asks: 'echo' | 'open'; stores?: true };

/** A life that has lost its place is challenged, as an answer shows that its board is still running. */
async function meetOtherLife(
  locked: LockedDevice,
  life: string,
  isFresh: boolean,
  isProven: boolean,
): Promise<Doubt | undefined> {
  const { state, transaction } = locked;
  const other = await otherLife(locked, life);
  other.heard = transaction.now;
  const isHolderAlive = !state.silent && transaction.now - (state.contact ?? 0) < silenceLimitOf(state);
  if (other.isSecond && isHolderAlive && (isFresh || isProven)) return void (await raiseDoubt(locked, 'twoBoards'));
  if (!isFresh) return { asks: 'echo', stores: (isProven && !other.isSecond) || undefined };
  await giveBackPlace(locked, life);
  await adoptCapabilities(locked);
  return undefined;
}

/** The first request since this gateway opened the store, which may since have been restored from a backup. */
async function meetAgain(
  locked: LockedDevice,
  context: Context,
  records: WireRecord[],
  follows: boolean,
): Promise<Doubt | undefined> {
  const { state } = locked;
  if (mayLackClock(locked, context, records)) {
    // A version 1 core restates only once a minute, which is too long for an alert to wait.
    state.restate = context.version ? 'clock' : 1;
    return { asks: context.version ? 'echo' : 'open' };
  }
  // Version 1 has no digest, so it is asked wherever a request has gone unseen.
  if (!context.version && !follows && (await locked.capabilities()).settings.length > 0) state.restate = 1;
  return undefined;
}

async function doubtAbout(
  locked: LockedDevice,
  context: Context,
  life: string,
  uplink: Uplink,
  records: WireRecord[],
  isFresh: boolean,
): Promise<Doubt | undefined> {
  const { state, transaction } = locked;
  if (state.boot && life !== state.boot.life && (await locked.bootsBeside(life, -1, '>', 1)).length > 0) {
    return meetOtherLife(locked, life, isFresh, context.proven === 1);
  }
  if (!context.proven && (await mayBeReplayed(locked, life, records, uplink.payload.length === 0)))
    return { asks: 'echo' };
  if (life !== state.boot?.life) return undefined;
  if ((state.contact ?? Infinity) < transaction.openedAt && !state.restate) {
    const doubt = await meetAgain(locked, context, records, (context.unbrokenSince ?? 0) < transaction.openedAt);
    if (doubt) return doubt;
  }
  // The answer to an opening or to a challenge has just let the device check its counter.
  const hasChecked = isFresh || context.echo !== undefined || state.openings !== undefined;
  if (!context.version || hasChecked) return undefined;
  const { hash } = state.boot;
  const capabilities = transaction.capabilitiesInHand(hash) ?? (await transaction.capabilities(hash));
  return mayHaveStalled(locked, capabilities, records) ? { asks: 'echo' } : undefined;
}

function noteOpening({ state, transaction }: LockedDevice, context: Context, version: number): void {
  noteBreak(context, transaction.now);
  context.version = version > 1 ? version : undefined;
  state.openings = [(state.openings?.[0] ?? 0) + 1, state.openings?.[1] ?? transaction.now];
}

export async function takeRequest(
  locked: LockedDevice,
  sender: Sender,
  uplink: Uplink,
  numbers: ResponseNumbers,
): Promise<Outcome> {
  const { state, transaction } = locked;
  const { key, context: id, life } = sender;
  if (!state.keys.includes(key)) return { outcome: 'unknown-key' };
  const context = admit(state, key, id, uplink.sequenceNumber, transaction.now);
  if (!context) return { outcome: 'replayed' };
  if (state.keys.length > 1 && key === state.keys.at(-1)) await keepKeys(locked, [key]);

  const isNewest = uplink.sequenceNumber === context.high;
  if (uplink.update) {
    const isBelieved = isNewest && context.proven === 1 && life === state.boot?.life;
    const says = isBelieved ? await answerUpdate(locked, uplink.update) : new Uint8Array();
    forgetOldContexts(state);
    const counts = { stored: 0, duplicate: 0, setAside: 0 };
    const responseNumber = numbers.next(locked.device, state, context, uplink.sequenceNumber);
    return { outcome: 'committed', responseNumber, counts, says, contexts: contextsOf(state, key) };
  }
  const isFresh = answers(context, uplink.echo);
  if (isFresh) context.proven = 1;
  if (uplink.opens && isNewest) noteOpening(locked, context, uplink.opens);
  const isBareOpening = uplink.opens !== undefined && uplink.payload.length === 0 && !isFresh;
  const pieces = piecesOf(uplink.payload);
  const readable = pieces.map(({ record }) => record).filter((record) => record !== undefined);
  const doubt = isBareOpening ? undefined : await doubtAbout(locked, context, life, uplink, readable, isFresh);

  // What is held may be from a backup. The device checks the digest once its events are sent, and restates after that.
  if ((state.contact ?? Infinity) < transaction.openedAt || state.restate) state.unconfirmed = 2;
  const { heard = 0 } = state;
  const records = new RecordIntake(locked, context, life);
  if (!doubt || doubt.stores) await records.take(pieces);
  if (records.advanced && !doubt) context.proven = 1;
  forgetOldContexts(state);
  const isCurrent = life === state.boot?.life;
  const isContact = isNewest && !doubt && !isBareOpening && (state.boot ? isCurrent && context.proven === 1 : true);
  if (isContact) await noteContact(locked, context, uplink, records, isFresh);
  if (state.unconfirmed && isContact && (records.routine || !uplink.isPartial))
    state.unconfirmed = state.unconfirmed - 1 || undefined;
  if (state.unconfirmed) state.heard = Math.min(state.heard ?? 0, heard);

  const isDue = Math.min(state.reviewAt ?? Infinity, state.ask?.expiresAt ?? Infinity) <= transaction.now;
  const needsReview = isContact
    ? (state.awaiting ?? state.reviewAt) !== undefined
    : !state.silent && cannotHear(state, transaction.now);
  if (locked.row || isDue || needsReview || state.digest === undefined)
    await review(locked, { isVersion1: isContact && !context.version });

  const { known, introduce, counts } = records;
  const restates = isCurrent && state.restate !== undefined;
  const says: Acknowledgement = { time: 0, known, introduce, change: isCurrent ? state.ask : undefined };
  if (!context.version) says.introduce ||= restates;
  else if (isCurrent) [says.restate, says.digest] = [restates, state.digest];
  if (state.offered && isContact && !uplink.isPartial)
    says.update = hasUpdateNews(state) && context.version !== undefined;
  if (says.introduce && !context.version) (await locked.profile()).askedAt ??= transaction.now;
  const challenge = doubt && { echo: doubt.asks === 'echo' ? echoFor(context) : undefined };
  return {
    outcome: 'committed',
    responseNumber: numbers.next(locked.device, state, context, uplink.sequenceNumber),
    counts,
    says,
    challenge,
    contexts: contextsOf(state, key),
  };
}
