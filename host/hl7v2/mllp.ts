// MLLP framing: 0x0B, the message, 0x1C 0x0D.
import { FhirwickError } from '../model/errors.js';

const START = 0x0b;
const END = 0x1c;
/** Ample for acknowledgements and queries. */
const MAX_FRAME_BYTES = 64 * 1024;
const HEAD_BYTES = 2048;

export const frame = (message: string): Buffer => Buffer.from(`\x0b${message}\x1c\r`);

export class FrameTooLong extends FhirwickError {
  /** `head` is how the frame began, so that an answer can name it. `earlier` are the whole messages before it. */
  constructor(
    maxBytes: number,
    readonly head: string,
    readonly earlier: string[],
  ) {
    super('too-large', `The peer sent a frame of more than ${maxBytes} bytes`);
  }
}

/** Turns reads, however they were cut or joined, into messages. Bytes between frames are skipped. */
export class FrameReader {
  private pending: Buffer = Buffer.alloc(0);

  /** `latin1` keeps every byte, for a reader that decodes by MSH-18. */
  constructor(
    private readonly maxBytes = MAX_FRAME_BYTES,
    private readonly encoding: 'utf8' | 'latin1' = 'utf8',
  ) {}

  push(chunk: Buffer): string[] {
    const messages: string[] = [];
    const checked = (content: Buffer): Buffer => {
      if (content.length <= this.maxBytes) return content;
      throw new FrameTooLong(this.maxBytes, content.toString(this.encoding, 0, HEAD_BYTES), messages);
    };
    let bytes = Buffer.concat([this.pending, chunk]);
    for (let end = bytes.indexOf(END); end >= 0; end = bytes.indexOf(END)) {
      const start = bytes.lastIndexOf(START, end);
      if (start >= 0) messages.push(checked(bytes.subarray(start + 1, end)).toString(this.encoding));
      bytes = bytes.subarray(end + 1);
    }
    const start = bytes.lastIndexOf(START);
    this.pending = bytes.subarray(start < 0 ? bytes.length : start);
    checked(this.pending.subarray(1));
    return messages;
  }
}
