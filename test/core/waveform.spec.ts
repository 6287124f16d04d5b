import { closeStream, Coder, CODER_BYTES, NO_SAMPLE, openStream, putSample, WORST_SAMPLE_BYTES } from '../../assembly/waveform-coder';
import { hexOf } from './hex';

const STREAM_BYTES = 1024;
const STREAM: usize = memory.data(STREAM_BYTES);
const STATE: usize = memory.data(CODER_BYTES, 4);
const coder = changetype<Coder>(STATE);

function open(count: i32, mayShift: bool = false): void {
  memory.fill(STREAM, 0, STREAM_BYTES);
  openStream(coder, STREAM, count, mayShift);
}

function repeat(count: i32, times: i32): void {
  while (times--) expect(putSample(coder, count)).toBeTruthy();
}

function closedHex(): string {
  return hexOf(STREAM, closeStream(coder) - STREAM);
}

describe('the waveform coder', () => {
  beforeEach(() => {
    memory.fill(STATE, 0, CODER_BYTES);
  });

  it('writes the example of docs/waveforms.md', () => {
    open(5);
    repeat(5, 1);
    repeat(7, 1);
    repeat(NO_SAMPLE, 3);
    expect(closedHex()).toBe('009400000000220170');
  });

  it('counts a flat line after twelve repeats', () => {
    open(0);
    repeat(0, 1012);
    // The head, twelve 1 bits, the gamma code of 1,001 and the closing bit.
    expect(closedHex()).toBe('000000000003ffc01f4c');
  });

  it('refuses a count with a bit below the shift, and takes it in the next stream', () => {
    open(16, true);
    repeat(-48, 1);
    expect(coder.shift).toBe(4);
    expect(putSample(coder, 18)).toBeFalsy();
    open(18, true);
    expect(coder.shift).toBe(1);
    repeat(18, 1);
  });

  it('asks for the plain form on noise, and leaves it for a missing sample', () => {
    open(0);
    let state: u32 = 1;
    let taken = 0;
    while (taken < 500 && putSample(coder, (state = state * 1664525 + 1013904223) >> 24)) taken++;
    expect(taken).toBeLessThan(200);
    open(255);
    expect(coder.isPlain).toBe(1);
    expect(coder.width).toBe(8);
    expect(putSample(coder, NO_SAMPLE)).toBeFalsy();
    open(NO_SAMPLE);
    expect(coder.isPlain).toBe(0);
  });

  it('stays within its worst case after the longest run and the widest step', () => {
    open(-0x800000);
    repeat(-0x800000, 16383);
    const before = coder.position >> 3;
    repeat(0xffffff, 1);
    expect(u32(closeStream(coder)) - before).toBeLessThanOrEqual(WORST_SAMPLE_BYTES);
  });
});
