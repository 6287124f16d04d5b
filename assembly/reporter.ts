// Decides when to post and what, and acts on the answer.
import { alertWaiting, anyAlertOn, takeAlertWaiting } from './alerts';
import { copy } from './bytes';
import { hearTime, needsTime } from './clock';
import { ALERT_CHECK_IN_MS, ALERT_COUNT, CHECK_IN_MS, FIRST_TIMEOUT_MS, MTU, SETTING_COUNT, UPDATES } from './config';
import { TAG_BYTES } from './crypto/ccm';
import { stateDigest } from './digest';
import {
  abandonExchange, beginExchange, DATAGRAM, endExchange, firstSentAt, hear, inFlight, isTimerDue, jitter, lastSentAt,
  linkIsSlow, NOTHING, PROTECTED, sends, startExchanges, takeReply, transmit,
} from './exchange';
import { journalCapabilities, restate, WIRE_VERSION } from './introduction';
import { foundUnsentAlert } from './journal/mount';
import { hasUnsent, hasUrgent, releaseTaken, takeNothing, takeRecords } from './journal/outbox';
import { takeMarkFailure } from './journal/pages';
import { handleRequest } from './settings';
import { isDue, now } from './ticks';
import { askAgain, hearUpdate, putUpdateRequest, wantsUpdate } from './update-request';
import {
  CHANGED, ECHO_OPTION, echoLength, echoValue, HEADER_BYTES, IPATCH, MAX_ECHO_BYTES, maxAgeSeconds, PATH_OPTION,
  PAYLOAD_MARKER, POST, putOptionHead, UNAUTHORIZED, UNAVAILABLE,
} from './wire/coap';
import { putOscoreOption, sealRequest } from './wire/oscore';
import { getHead, getSigned, getUnsigned, major, malformed } from './wire/reader';
import { ARRAY, cursor, putByte, putRaw, writeAt } from './wire/writer';

/** Back-off doubles from a second, and jitter adds up to as much again. */
const MAX_BACK_OFF_MS: u32 = 128_000;
const MAX_ALERT_BACK_OFF_MS: u32 = 4000;
const INTRODUCTION_INTERVAL_MS: u32 = 60_000;

// The acknowledgement's flags.
const KNOWN: u32 = 1;
const INTRODUCE: u32 = 2;
const HAS_DIGEST: u32 = 4;
const RESTATE: u32 = 8;
const UPDATE: u32 = 16;
const DIGEST_SHIFT: u32 = 8;

const ECHO: usize = memory.data(MAX_ECHO_BYTES);
let echoBytes: u32 = 0;

let sequenceNumber: u32 = 0;
/** The gateway has answered under this boot's keys, and nothing has gone wrong since. */
let opened = false;
let backOffMs: u32 = 0;
let backingOff = false;
let resumeAt: u32 = 0;
let contactAt: u32 = 0;
let introducedAt: u32 = 0;
let restatedAt: u32 = 0;
/** The gateway's digest differed when it was last compared. */
let differed = false;
export let linkIsDown = false;
/** An alert record may be among those unsent. */
let alertUnsent = false;
/** The last request was an update request. */
let askedForUpdate = false;

export function isAlertUnsent(): bool {
  return alertWaiting || alertUnsent;
}

export function startReporter(): void {
  startExchanges();
  if (ALERT_COUNT) alertUnsent = foundUnsentAlert;
  introducedAt = now - INTRODUCTION_INTERVAL_MS;
}

function finishRequest(plaintext: usize, end: usize): void {
  sealRequest(plaintext, u32(end - plaintext));
  beginExchange(u32(end - DATAGRAM) + TAG_BYTES);
}

function beginRequest(): void {
  writeAt(DATAGRAM + HEADER_BYTES);
  putOscoreOption(sequenceNumber++, !opened);
  putByte(PAYLOAD_MARKER);
  const plaintext = cursor;
  putByte(POST);
  if (UPDATES) askedForUpdate = wantsUpdate && !echoBytes && !hasSomethingToSend();
  if (UPDATES && askedForUpdate) {
    putUpdateRequest();
    finishRequest(plaintext, cursor);
    return;
  }
  // A gateway that does not speak this version refuses the opening, and so is sent no records.
  if (!opened) {
    putOptionHead(PATH_OPTION, 1);
    putByte(0x30 + WIRE_VERSION);
  }
  if (echoBytes) {
    putOptionHead(opened ? ECHO_OPTION : ECHO_OPTION - PATH_OPTION, echoBytes);
    putRaw(ECHO, echoBytes);
  }
  putByte(PAYLOAD_MARKER);
  const payload = cursor;
  takeNothing();
  if (opened && (needsTime() ? hasUnsent() : !takeRecords(DATAGRAM + MTU - TAG_BYTES))) store<u8>(plaintext, IPATCH);
  finishRequest(plaintext, cursor - usize(cursor == payload));
}

function backOff(atLeastMs: u32): void {
  endExchange();
  backOffMs = min(max<u32>(backOffMs << 1, 1000), MAX_BACK_OFF_MS);
  const urgent = ALERT_COUNT > 0 && (alertUnsent || anyAlertOn());
  const wait = min(max(backOffMs, atLeastMs), urgent ? MAX_ALERT_BACK_OFF_MS : MAX_BACK_OFF_MS);
  backingOff = true;
  resumeAt = now + wait + jitter(wait);
}

/** The next request is an opening, which is also the cheapest way to probe a dead link. */
function fail(): void {
  opened = false;
  echoBytes = 0;
  backOff(0);
}

function hasSomethingToSend(): bool {
  const checkIn = ALERT_COUNT > 0 && anyAlertOn() ? ALERT_CHECK_IN_MS : CHECK_IN_MS;
  return !opened || hasUnsent() || isDue(contactAt + checkIn);
}

/** 0 with nothing to send, 2 while an alert is unsent or on, and otherwise 1. */
export function urgency(): u32 {
  if (!hasSomethingToSend() && !(UPDATES && wantsUpdate)) return 0;
  return 1 + u32(ALERT_COUNT > 0 && (isAlertUnsent() || anyAlertOn()));
}

/** Whatever was in flight is lost with the link, and a new link has earned no back-off. */
export function setLink(isUp: bool): void {
  // A link that comes back may not stay, so it is used for a check-in, which also fetches any setting that waits.
  if (isUp && linkIsDown) contactAt = now - CHECK_IN_MS;
  linkIsDown = !isUp;
  endExchange();
  backingOff = false;
  backOffMs = 0;
}

/** The length of the datagram to send now, or 0. */
export function nextDatagram(): u32 {
  if (linkIsDown) {
    // Still wakes the board when a check-in falls due, so that it can look for a link.
    hasSomethingToSend();
    return 0;
  }
  const reply = takeReply();
  if (reply) return reply;
  if (ALERT_COUNT > 0 && alertWaiting) alertUnsent = true;
  // An update request gives way at once to an alert, and to anything else in place of a resend.
  if (UPDATES && askedForUpdate && inFlight() && (alertUnsent || isTimerDue()) && hasSomethingToSend()) abandonExchange();
  if (ALERT_COUNT > 0 && alertWaiting && !(linkIsSlow && inFlight())) {
    // A new alert waits for an answer that may be on its way, but not for a resend or a back-off.
    if (inFlight() && sends < 2 && !isTimerDue()) return 0;
    takeAlertWaiting();
    endExchange();
    backingOff = false;
  }
  if (inFlight()) {
    if (!isTimerDue()) return 0;
    // While an alert is unsent, resends stop early, as their long waits would hold it up once the link is back.
    const length = alertUnsent && !linkIsSlow && sends > 1 ? 0 : transmit();
    if (length) return length;
    fail();
  }
  if (backingOff && !isDue(resumeAt)) return 0;
  if (!backingOff && !hasSomethingToSend() && !(UPDATES && wantsUpdate)) return 0;
  // Some 136 years at one a second. Only a reboot, with its new keys, can go on from here.
  if (sequenceNumber == u32.MAX_VALUE) return 0;
  backingOff = false;
  beginRequest();
  return transmit();
}

/** Whether to say the state again. A difference that outlasts that is answered only now and then. */
function isOutOfStep(digest: u32): bool {
  const differedBefore = differed;
  differed = digest != stateDigest();
  return differed && (!differedBefore || now - restatedAt >= INTRODUCTION_INTERVAL_MS);
}

function release(flags: u32): void {
  releaseTaken((flags & KNOWN) != 0);
  // What the flash would not mark may be sent again, and that must not become a flood.
  if (takeMarkFailure()) backOff(0);
  else if (opened || !hasUnsent()) backOffMs = 0;
  // An opening is no contact to the gateway, so a check-in follows it.
  contactAt = opened ? now : now - CHECK_IN_MS;
  opened = true;
}

/**
 * With the reader at the payload of a verified 2.04, which is `stored`, or of a challenge, which frees nothing.
 * Its items are read first, as journaling uses the reader.
 */
function hearAcknowledgement(stored: bool): void {
  const items = getHead();
  const isArray = major == ARRAY && items >= 3;
  const seconds = getUnsigned();
  const millis = getUnsigned();
  let flags = getUnsigned();
  const readable = isArray && !malformed && millis < 1000;
  const request = getUnsigned();
  const tag = getUnsigned();
  const revision = getUnsigned();
  const value = getSigned();
  const hasChange = readable && items >= 7 && !malformed;
  if (!readable) flags = 0;

  endExchange();
  if (stored) release(flags);
  if (UPDATES && flags & UPDATE) askAgain();
  // The gateway has then seen every change made here, so its digest and its request are not old ones.
  const caughtUp = stored && !hasUrgent();
  if (caughtUp) alertUnsent = false;
  // A slow link tells the time no better for another try, and an alert would wait for it.
  const worthRetrying = sends > 1 && !(ALERT_COUNT > 0 && alertUnsent && now - lastSentAt > FIRST_TIMEOUT_MS);
  if (readable) hearTime(seconds, millis, now - firstSentAt, worthRetrying, !stored);
  else if (stored && needsTime()) backOff(0);

  const introduces = (flags & INTRODUCE) != 0 && now - introducedAt >= INTRODUCTION_INTERVAL_MS;
  const compares = SETTING_COUNT + ALERT_COUNT > 0 && caughtUp && (flags & HAS_DIGEST) != 0;
  if (introduces || flags & RESTATE || (compares && isOutOfStep(flags >> DIGEST_SHIFT))) {
    restatedAt = now;
    restate();
  } else if (SETTING_COUNT > 0 && hasChange && caughtUp) {
    handleRequest(request, tag, revision, value);
  }
  if (introduces) {
    introducedAt = now;
    journalCapabilities();
  }
}

export function handleDatagram(datagram: usize, length: u32): void {
  const heard = hear(datagram, length);
  if (heard == NOTHING) return;
  if (UPDATES && askedForUpdate && heard & PROTECTED && (heard & 0xff) != UNAVAILABLE) {
    endExchange();
    backOffMs = 0;
    hearUpdate(heard == (PROTECTED | CHANGED), datagram);
    return;
  }
  const echoed = echoBytes != 0;
  const challenged = heard == (PROTECTED | UNAUTHORIZED);
  echoBytes = heard & PROTECTED && echoValue ? echoLength : 0;
  copy(ECHO, echoValue, echoBytes);
  if (heard == (PROTECTED | CHANGED) || (challenged && echoBytes && !echoed)) hearAcknowledgement(!challenged);
  else if ((heard & 0xff) == UNAVAILABLE) backOff(min<u32>(maxAgeSeconds, 1000) * 1000);
  else fail();
}
