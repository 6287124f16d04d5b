// What a board keeps of updates, in the first two pages of its update flash. docs/updates.md gives the bytes.
import type { Flash } from './flash.js';

export const STATE_PAGES = 2;
export const FAILURES_KEPT = 7;
/** "FWU1" */
const FORMAT = 0x31555746;
const RECORD_BYTES = 96;
const WORDS = [
  'format',
  'sequence',
  'firmware',
  'image',
  'size',
  'received',
  'phase',
  'starts',
  'activeSlot',
  'activeImage',
  'activeSize',
  'counter',
  'version',
  'build',
] as const;
const FAILED_AT = 4 * WORDS.length;
const REASONS_AT = FAILED_AT + 4 * FAILURES_KEPT;
const CHECK_AT = RECORD_BYTES - 4;

export interface UpdateState extends Record<(typeof WORDS)[number], number> {
  /** The newest first. */
  failed: { image: number; reason: number }[];
}

/** FNV-1a. */
const checkOf = (record: Buffer): number =>
  record.subarray(0, CHECK_AT).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5) >>> 0;

function decode(record: Buffer): UpdateState {
  const words = Object.fromEntries(WORDS.map((name, at) => [name, record.readUInt32LE(4 * at)]));
  const failed = Array.from({ length: FAILURES_KEPT }, (_, at) => ({
    image: record.readUInt32LE(FAILED_AT + 4 * at),
    reason: record[REASONS_AT + at]!,
  }));
  return { ...(words as Omit<UpdateState, 'failed'>), failed };
}

function encode(state: UpdateState): Buffer {
  const record = Buffer.alloc(RECORD_BYTES);
  WORDS.forEach((name, at) => record.writeUInt32LE(state[name], 4 * at));
  state.failed.forEach(({ image, reason }, at) => {
    record.writeUInt32LE(image, FAILED_AT + 4 * at);
    record[REASONS_AT + at] = reason;
  });
  record.writeUInt32LE(checkOf(record), CHECK_AT);
  return record;
}

export class UpdateLog {
  readonly state: UpdateState;
  /** The page with the newest record, and where the next goes. A boot adds nothing to a page that it did not erase. */
  private page = 0;
  private next = Infinity;

  constructor(
    private readonly flash: Flash,
    firmware: number,
  ) {
    const blank = decode(Buffer.alloc(RECORD_BYTES));
    let newest = blank;
    for (let page = 0; page < STATE_PAGES; page++) {
      for (let at = 0; at + RECORD_BYTES <= flash.pageSize; at += RECORD_BYTES) {
        const record = Buffer.from(flash.read(page * flash.pageSize + at, RECORD_BYTES));
        const found = decode(record);
        const isWhole = found.format === FORMAT && record.readUInt32LE(CHECK_AT) === checkOf(record);
        if (isWhole && found.sequence > newest.sequence) [newest, this.page] = [found, page];
      }
    }
    const isOurs = newest.format === FORMAT && newest.firmware === firmware;
    this.state = isOurs ? newest : { ...blank, format: FORMAT, sequence: newest.sequence, firmware };
  }

  private append(page: number, at: number): boolean {
    this.state.sequence++;
    const [address, record] = [page * this.flash.pageSize + at, encode(this.state)];
    this.flash.write(address, record);
    if (!record.equals(this.flash.read(address, RECORD_BYTES))) return false;
    [this.page, this.next] = [page, at + RECORD_BYTES];
    return true;
  }

  /** False if the flash would not take it. */
  save(): boolean {
    if (this.next + RECORD_BYTES <= this.flash.pageSize && this.append(this.page, this.next)) return true;
    this.next = Infinity;
    this.flash.erase((1 - this.page) * this.flash.pageSize);
    return this.append(1 - this.page, 0);
  }
}
