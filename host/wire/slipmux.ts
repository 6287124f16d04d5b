// Slipmux framing (draft-bormann-t2trg-slipmux): CoAP messages and diagnostic text on one serial line.
import { LIMITS } from '../model/limits.js';

const END = 0xc0;
const ESC = 0xdb;
const ESC_END = 0xdc;
const ESC_ESC = 0xdd;
const COAP = 0xa9;
const DIAGNOSTIC = 0x0a;
const FCS_BYTES = 2;
/** What a frame with its checksum leaves. */
const FCS_GOOD = 0xf0b8;

export type Frame =
  | { type: 'coap'; datagram: Buffer }
  | { type: 'diagnostic'; text: string }
  /** Too long, or with a wrong checksum or an unknown type. */
  | { type: 'noise' };

function fcs(bytes: Uint8Array): number {
  let sum = 0xffff;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = sum & 1 ? (sum >> 1) ^ 0x8408 : sum >> 1;
  }
  return sum;
}

/** As `encodeFrame`, for a browser, which has no Buffer. */
export function frameOf(datagram: Uint8Array): Uint8Array<ArrayBuffer> {
  const body = Uint8Array.of(COAP, ...datagram);
  const sum = ~fcs(body);
  const escaped = [...body, sum & 0xff, (sum >> 8) & 0xff].flatMap((byte) =>
    byte === END ? [ESC, ESC_END] : byte === ESC ? [ESC, ESC_ESC] : byte,
  );
  return Uint8Array.from([END, ...escaped, END]);
}

export function encodeFrame(datagram: Uint8Array): Buffer {
  return Buffer.from(frameOf(datagram));
}

/** The datagram in what `frameSplitter` gives, if it holds one and its checksum is right. */
export function datagramIn(frame: Uint8Array): Uint8Array | undefined {
  const isWhole = frame[0] === COAP && frame.length > 1 + FCS_BYTES && fcs(frame) === FCS_GOOD;
  return isWhole ? frame.subarray(1, -FCS_BYTES) : undefined;
}

function classify(frame: Uint8Array): Frame {
  const datagram = datagramIn(frame);
  if (datagram) return { type: 'coap', datagram: Buffer.from(datagram) };
  // Diagnostics have no checksum. Control characters and bad UTF-8 mark noise, or an attack on a terminal.
  const text = frame[0] === DIAGNOSTIC ? Buffer.from(frame).toString('utf8', 1).trimEnd() : '';
  return /^[^\p{C}\uFFFD]+$/u.test(text) ? { type: 'diagnostic', text } : { type: 'noise' };
}

/**
 * Returns a function that takes the line's bytes, split anywhere, and gives the frames that they complete, unescaped.
 * One that is too long comes out empty.
 */
export function frameSplitter(): (bytes: Uint8Array) => Uint8Array[] {
  const frame = new Uint8Array(1 + LIMITS.datagramBytes + FCS_BYTES);
  let length = 0;
  let escaped = false;
  return (bytes) => {
    const frames: Uint8Array[] = [];
    for (const byte of bytes) {
      if (byte === END) {
        if (length > frame.length) frames.push(new Uint8Array());
        else if (length > 0 && !escaped) frames.push(frame.slice(0, length));
        length = 0;
      } else if (byte !== ESC) {
        if (length < frame.length) frame[length] = !escaped ? byte : byte === ESC_END ? END : ESC;
        length++;
      }
      escaped = byte === ESC;
    }
    return frames;
  };
}

/** As `frameSplitter`, with each frame told apart. */
export function frameReader(): (bytes: Uint8Array) => Frame[] {
  const split = frameSplitter();
  return (bytes) => split(bytes).map(classify);
}
