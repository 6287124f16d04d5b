// One confirmable CoAP exchange at a time (RFC 7252): resending, matching, separate responses and resets.
import { random } from './board';
import { ALERT_COUNT, FIRST_TIMEOUT_MS, MTU } from './config';
import { TAG_BYTES } from './crypto/ccm';
import { isDue, now } from './ticks';
import {
  ACKNOWLEDGEMENT, CONFIRMABLE, HEADER_BYTES, oscoreLength, oscoreValue, POST, putHeader, readOptions, RESET,
} from './wire/coap';
import { openResponse } from './wire/oscore';
import { getBigEndian, getByte, malformed, position, readFrom, remaining } from './wire/reader';

export const DATAGRAM: usize = memory.data(MTU, 4);
const RANDOM_WORD: usize = memory.data(4, 4);

const MAX_RESENDS: u32 = 4;
// host/model/links.ts tells the gateway these bounds.
const MAX_TRANSMIT_SPAN_MS: u32 = max<u32>(45_000, 6 * FIRST_TIMEOUT_MS);
const MAX_WAIT_MS: u32 = (MAX_TRANSMIT_SPAN_MS / 15) * 16;
/** With its jitter, this still leaves time for one resend. */
const MAX_FIRST_TIMEOUT_MS: u32 = (MAX_TRANSMIT_SPAN_MS / 3) * 2;
const SEPARATE_RESPONSE_WAIT_MS: u32 = 30_000;

// What `hear` gives: one of these, or a response code, with PROTECTED added if it was verified.
export const NOTHING: u32 = 0;
const REJECTED: u32 = 1;
export const PROTECTED: u32 = 0x100;

/** Of the request in flight. 0 when there is none. */
let requestBytes: u32 = 0;
let messageId: u32 = 0;
let firstTimeout: u32 = FIRST_TIMEOUT_MS;
let timeout: u32 = 0;
let deadline: u32 = 0;
let acknowledged = false;
export let sends: u32 = 0;
export let firstSentAt: u32 = 0;
export let lastSentAt: u32 = 0;
/** An answer has come to a request that was given up, so giving up early would never get one through. */
export let linkIsSlow = false;
let answeredId: u32 = 0;

/** An empty message to send: its type above its id, or 0. */
let reply: u32 = 0;
let lastAcceptedId: u32 = u32.MAX_VALUE;

/** From 0 to just under `limit`, which is below 2^22. */
export function jitter(limit: u32): u32 {
  random(RANDOM_WORD, 4);
  return ((load<u32>(RANDOM_WORD) & 0x3ff) * limit) >> 10;
}

export function startExchanges(): void {
  random(RANDOM_WORD, 4);
  messageId = load<u32>(RANDOM_WORD);
}

export function inFlight(): bool {
  return requestBytes != 0;
}

export function endExchange(): void {
  requestBytes = 0;
}

/** Its answer may still come, and is then no sign of a slow link. */
export function abandonExchange(): void {
  answeredId = messageId;
  endExchange();
}

/** DATAGRAM holds the request from HEADER_BYTES on. */
export function beginExchange(length: u32): void {
  requestBytes = length;
  messageId = (messageId + 1) & 0xffff;
  timeout = firstTimeout + jitter(firstTimeout >> 1);
  firstSentAt = deadline = now;
  sends = 0;
  acknowledged = false;
}

/** The length of an empty ACK or RST to send, or 0. It borrows the request's header, which is written for each send. */
export function takeReply(): u32 {
  if (!reply) return 0;
  putHeader(DATAGRAM, reply >> 16, 0, reply);
  reply = 0;
  return HEADER_BYTES;
}

export function isTimerDue(): bool {
  return isDue(deadline);
}

/** Call when the timer is due. The length to send, or 0 if the exchange has failed. */
export function transmit(): u32 {
  if (acknowledged || sends > MAX_RESENDS || now - firstSentAt > MAX_TRANSMIT_SPAN_MS) {
    linkIsSlow = false;
    return 0;
  }
  lastSentAt = now;
  deadline = now + min(timeout << sends++, MAX_WAIT_MS);
  putHeader(DATAGRAM, CONFIRMABLE, POST, messageId);
  return requestBytes;
}

/**
 * The round trip is between the times since the last and the first copy. An answer soon after the last speaks of loss,
 * for which a longer wait is no cure. The time-out rises at once, and falls by halves.
 */
function adaptTimeout(): void {
  const roundTrip = min(now - firstSentAt, (now - lastSentAt) << 2);
  const wanted = min(max(roundTrip + (roundTrip >> 1), FIRST_TIMEOUT_MS), MAX_FIRST_TIMEOUT_MS);
  firstTimeout = max(wanted, (firstTimeout + wanted) >> 1);
}

/** With the header read. Leaves the reader at the payload. */
function readResponse(code: u32): u32 {
  const codeClass = code >> 5;
  if ((codeClass != 2 && codeClass != 4 && codeClass != 5) || !readOptions()) return NOTHING;
  // Anyone can send an unprotected response. An error may slow us down, and a success means nothing.
  if (!oscoreValue) return codeClass == 2 ? NOTHING : code;
  const length = remaining();
  if (!openResponse(oscoreValue, oscoreLength, position, length)) return NOTHING;
  readFrom(position, length - TAG_BYTES);
  const inner = getByte();
  return readOptions() ? PROTECTED | inner : REJECTED;
}

export function hear(datagram: usize, length: u32): u32 {
  readFrom(datagram, length);
  const header = getBigEndian(HEADER_BYTES);
  if (malformed || header >> 30 != 1) return NOTHING;
  const type = (header >> 28) & 3;
  const code = (header >> 16) & 0xff;
  const id = header & 0xffff;
  const ours = inFlight() && (header & 0x0f000000) == 0;

  if (type >= ACKNOWLEDGEMENT) {
    if (!ours || id != messageId) {
      if (ALERT_COUNT > 0 && id != answeredId) linkIsSlow = true;
      return NOTHING;
    }
    if (!acknowledged) adaptTimeout();
    answeredId = id;
    if (sends < 2) linkIsSlow = false;
    if (code) return type == RESET ? NOTHING : readResponse(code);
    if (remaining()) return NOTHING;
    if (type == RESET) return REJECTED;
    if (!acknowledged) deadline = now + SEPARATE_RESPONSE_WAIT_MS;
    acknowledged = true;
    return NOTHING;
  }

  const repeated = type == CONFIRMABLE && id == lastAcceptedId;
  const heard = ours && !repeated ? readResponse(code) : NOTHING;
  if (type == CONFIRMABLE) {
    if (heard) lastAcceptedId = id;
    reply = ((heard || repeated ? ACKNOWLEDGEMENT : RESET) << 16) | id;
  }
  return heard;
}
