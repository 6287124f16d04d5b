// What the example firmware's sensor plays. boards/example/feed.h reads these bytes.
import { NO_SAMPLE } from '../wire/waveform.js';

/** `at` is in milliseconds since the board started, and does not go back by more than a block of samples lasts. */
export type FeedEntry = { at: number } & (
  | { kind: 'reading'; column: number; value: number | string; status: number }
  | { kind: 'samples'; waveform: number; counts: (number | null)[]; lastsMs: number }
  | { kind: 'clock'; unixMs: number }
  /** `drain` waits until everything is acknowledged. `more` ends a block. */
  | { kind: 'flush' | 'drain' | 'more' }
);

const KIND = { reading: 1, text: 2, samples: 3, clock: 4, flush: 5, drain: 6, more: 7 };
export const ENTRY_BYTES = 12;

function pack(at: number, kind: number, index = 0, status = 0, value: number | Buffer = 0): Buffer {
  const data = typeof value === 'number' ? Buffer.alloc(0) : value;
  const bytes = Buffer.alloc(ENTRY_BYTES + Math.ceil(data.length / 4) * 4);
  bytes.writeUInt32LE(at >>> 0, 0);
  bytes.writeUInt8(kind, 4);
  bytes.writeUInt8(index, 5);
  bytes.writeUInt16LE(status, 6);
  bytes.writeInt32LE(typeof value === 'number' ? value | 0 : data.length, 8);
  data.copy(bytes, ENTRY_BYTES);
  return bytes;
}

export function encodeEntry(entry: FeedEntry): Buffer {
  switch (entry.kind) {
    case 'reading':
      return typeof entry.value === 'string'
        ? pack(entry.at, KIND.text, entry.column, entry.status, Buffer.from(entry.value))
        : pack(entry.at, KIND.reading, entry.column, entry.status, entry.value);
    case 'samples': {
      const counts = Buffer.from(Int32Array.from(entry.counts, (count) => count ?? NO_SAMPLE).buffer);
      return pack(entry.at, KIND.samples, entry.waveform, Math.min(entry.lastsMs, 0xffff), counts);
    }
    case 'clock':
      return pack(entry.at, KIND.clock, 0, entry.unixMs % 1000, Math.floor(entry.unixMs / 1000));
    default:
      return pack(entry.at, KIND[entry.kind]);
  }
}
