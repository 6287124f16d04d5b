// Carries the firmware's update requests, and their answers. What they mean is the firmware's business.
import { copy } from './bytes';
import { PATH_OPTION, PAYLOAD_MARKER, putOptionHead } from './wire/coap';
import { getHead, getUnsigned, major, malformed, skip } from './wire/reader';
import { ARRAY, BYTES, putByte, putUnsigned } from './wire/writer';

// What `takeNews` gives. A block adds its length.
const NO_NEWS: u32 = 0;
const OFFER: u32 = 1;
const BLOCK: u32 = 2;

const PATH: u32 = 0x75;

let image: u32 = 0;
let state: u32 = 0;
let offset: u32 = 0;
let room: u32 = 0;
/** Until the firmware has said how things stand, nothing is asked. */
let hasReport = false;
/** The report has changed since the last request was made, so its answer is of no use. */
let isStale = false;
let news: u32 = NO_NEWS;
export let wantsUpdate = false;

export function setReport(ofImage: u32, inState: u32, atOffset: u32, withRoom: u32): void {
  image = ofImage;
  state = inState;
  offset = atOffset;
  room = withRoom;
  hasReport = isStale = wantsUpdate = true;
}

export function askAgain(): void {
  wantsUpdate = hasReport;
}

/** From the options on. */
export function putUpdateRequest(): void {
  putOptionHead(PATH_OPTION, 1);
  putByte(PATH);
  putByte(PAYLOAD_MARKER);
  putByte(ARRAY | 4);
  putUnsigned(image);
  putUnsigned(state);
  putUnsigned(offset);
  putUnsigned(room);
  isStale = false;
}

/** With the reader at the payload, which lies some way into `buffer`. Leaves a block, or an offer's two words, at its start. */
export function hearUpdate(isAnswer: bool, buffer: usize): void {
  if (isStale) return;
  wantsUpdate = false;
  const count = getHead();
  if (!isAnswer || malformed) return;
  if (major == BYTES) {
    const block = skip(count);
    if (malformed || count - 1 >= room) return;
    copy(buffer, block, count);
    news = BLOCK + count;
  } else if (major == ARRAY && count >= 2) {
    store<u32>(buffer, getUnsigned());
    store<u32>(buffer, getUnsigned(), 4);
    if (!malformed) news = OFFER;
  }
}

export function takeNews(): u32 {
  const taken = news;
  news = NO_NEWS;
  return taken;
}
