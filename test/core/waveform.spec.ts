import { Coder, CODER_BYTES, memoryOf, NO_SAMPLE, putLeadHead, putSample, useFilter, weigh, WORST_SAMPLE_BYTES } from '../../assembly/waveform-coder';
import { bitPosition, closeBitsAt, putBits, putGamma, writeBitsAt } from '../../assembly/wire/bits';
import { hexOf } from './hex';

const STREAM_BYTES = 1024;
const STREAM: usize = memory.data(STREAM_BYTES);
const STATE: usize = memory.data(CODER_BYTES, 4);
const coder = changetype<Coder>(STATE);

function clearStream(): void {
  memory.fill(STREAM, 0, STREAM_BYTES);
  writeBitsAt(u32(STREAM) << 3);
}

/** A stream of one lead, with a short filter. */
function open(count: i32, order: u32 = 1): void {
  clearStream();
  useFilter(false, order);
  putBits(order - 1, 3);
  putLeadHead(coder, count, 0);
  putBits(0, 1);
}

function repeat(count: i32, times: i32): void {
  while (times--) expect(putSample(coder, count)).toBeTruthy();
}

describe('a bit stream', () => {
  it('takes the widest gamma in 63 bits', () => {
    clearStream();
    putGamma(0, u32.MAX_VALUE);
    expect(hexOf(STREAM, closeBitsAt(bitPosition) - STREAM)).toBe('00000001ffffffff');
  });

  it('can be closed before bits that were written', () => {
    clearStream();
    putBits(0xffff, 16);
    expect(hexOf(STREAM, closeBitsAt(bitPosition - 14) - STREAM)).toBe('e0');
  });
});

describe('the waveform coder', () => {
  beforeEach(() => {
    memory.fill(STATE, 0, CODER_BYTES);
  });

  it('writes the example of docs/waveforms.md', () => {
    open(5);
    repeat(5, 1);
    repeat(7, 1);
    repeat(NO_SAMPLE, 3);
    expect(hexOf(STREAM, closeBitsAt(bitPosition) - STREAM)).toBe('092800088078');
  });

  it('refuses a count with a bit below the shift, and takes it in the next stream', () => {
    memoryOf(coder).hasSeenEnough = 1;
    open(16);
    repeat(-48, 1);
    expect(coder.shift).toBe(4);
    expect(putSample(coder, 18)).toBeFalsy();
    open(18);
    expect(coder.shift).toBe(1);
    repeat(18, 1);
  });

  it('asks for the plain form on noise, and leaves it for a missing sample', () => {
    open(0);
    let state: u32 = 1;
    let taken = 0;
    for (; taken < 500 && putSample(coder, (state = state * 1664525 + 1013904223) >> 24); taken++) weigh(coder);
    expect(taken).toBeLessThan(200);
    open(255);
    expect(coder.isPlain).toBe(1);
    expect(memoryOf(coder).width).toBe(8);
    expect(putSample(coder, NO_SAMPLE)).toBeFalsy();
    open(NO_SAMPLE);
    expect(coder.isPlain).toBe(0);
  });

  it('stays within its worst case on the widest steps of the highest order', () => {
    open(-0x800000, 4);
    repeat(-0x800000, 100);
    for (let step = 0; step < 8; step++) {
      const before = bitPosition;
      repeat(step & 1 ? -0x800000 : 0xffffff, 1);
      expect(bitPosition - before).toBeLessThanOrEqual(8 * WORST_SAMPLE_BYTES);
    }
  });
});
