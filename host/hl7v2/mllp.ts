// MLLP framing: 0x0B, the message, 0x1C 0x0D.
import { FhirwickError } from '../model/errors.js';

const START = 0x0b;
const END = 0x1c;
/** We receive only acknowledgements and queries. */
const MAX_FRAME_BYTES = 64 * 1024;

export const frame = (message: string): Buffer => Buffer.from(`\x0b${message}\x1c\r`);

/** Turns reads, however they were cut or joined, into messages. Bytes between frames are skipped. */
export class FrameReader {
  private pending: Buffer = Buffer.alloc(0);

  push(chunk: Buffer): string[] {
    const messages: string[] = [];
    let bytes = Buffer.concat([this.pending, chunk]);
    for (let end = bytes.indexOf(END); end >= 0; end = bytes.indexOf(END)) {
      const start = bytes.lastIndexOf(START, end);
      if (start >= 0) messages.push(bytes.toString('utf8', start + 1, end));
      bytes = bytes.subarray(end + 1);
    }
    const start = bytes.lastIndexOf(START);
    this.pending = bytes.subarray(start < 0 ? bytes.length : start);
    if (this.pending.length > MAX_FRAME_BYTES) {
      throw new FhirwickError('too-large', `The peer sent a frame of more than ${MAX_FRAME_BYTES} bytes`);
    }
    return messages;
  }
}
