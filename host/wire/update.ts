// The update request and its answer: docs/protocol.md.
import type { UpdateAnswer, UpdateReport } from '../model/updates.js';
import { decodeCbor, encodeCbor } from './cbor.js';
import { CODE, OPTION, type CoapBody } from './coap.js';

const PATH = Buffer.from('u');
/** Whatever room a device names, its answer fits the longest datagram. */
export const MAX_BLOCK_BYTES = 1024;

/** An image's number on the wire, as people see it. */
export const imageId = (image: number): string => image.toString(16).padStart(8, '0');

export function isUpdateRequest({ code, options }: CoapBody): boolean {
  const [only] = options;
  return options.length === 1 && code === CODE.post && only!.number === OPTION.uriPath && only!.value.equals(PATH);
}

const isWord = (item: unknown): item is number => typeof item === 'number' && item >>> 0 === item;

/** Undefined when it is malformed. */
export function decodeUpdateReport(payload: Uint8Array): UpdateReport | undefined {
  try {
    const items = decodeCbor(payload);
    const [image, state, offset, room] = Array.isArray(items) ? items : [];
    return isWord(image) && isWord(state) && isWord(offset) && isWord(room)
      ? { image, state, offset, room }
      : undefined;
  } catch {
    return undefined;
  }
}

export function encodeUpdateAnswer(answer: UpdateAnswer): Uint8Array {
  return encodeCbor(answer instanceof Uint8Array ? answer : [answer.image, answer.bytes]);
}
