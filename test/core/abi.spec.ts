// The cases run in order, on one oximeter.
import * as core from '../../assembly/index';
import { putHex } from './hex';

/** Checks that the key is wiped, whether or not the start is refused. */
function start(now: u32, pageSize: u32, pageCount: u32): i32 {
  putHex(core.input(), '000102030405060708090a0b0c0d0e0f' + '0107');
  const result = core.start(now, pageSize, pageCount);
  for (let at: usize = 0; at < 24; at++) expect(load<u8>(core.input() + at)).toBe(0);
  return result;
}

describe('the ABI', () => {
  it('refuses calls before start, and a start with too little flash', () => {
    expect(core.record(0, 0, 97, 0)).toBe(-2);
    expect(core.poll(0)).toBe(0);
    expect(start(0, 1024, 5)).toBe(-1);
    expect(start(0, 1000, 8)).toBe(-1);
  });

  it('starts once, and opens with its ID Context and its wire version', () => {
    expect(start(100, 1024, 8)).toBe(0);
    expect(start(100, 1024, 8)).toBe(-1);
    expect(core.poll(100)).toBe(38);
    expect(load<u8>(core.output())).toBe(0x40);
    expect(core.poll(100)).toBe(0);
    expect(core.sleepFor()).toBeGreaterThanOrEqual(2000);
    expect(core.sleepFor()).toBeLessThan(3000);
  });

  it('refuses what the device does not have', () => {
    expect(core.record(100, 2, 97, 0)).toBe(-1);
    expect(core.record(100, 0, 97, 1 << 13)).toBe(-1);
    expect(core.record(99, 0, 97, 0)).toBe(-1);
    expect(core.samples(100, 0, 1)).toBe(-1);
    expect(core.raise(100, 0, 3)).toBe(-1);
    expect(core.changeSetting(100, 0, 100)).toBe(-1);
    expect(core.reportStatus(100, 3, 0)).toBe(-1);
    expect(core.setClock(100, 0, 0)).toBe(-1);
    expect(core.receive(100, 129)).toBe(-1);
  });

  it('sounds once SpO2 has been low for the delay, until it is silenced', () => {
    for (let second: u32 = 1; second <= 10; second++) core.record(second * 1000, 0, 89, 0);
    expect(core.sounding()).toBe(0);
    core.record(11_000, 0, 89, 0);
    expect(core.sounding()).toBe(3);
    expect(core.changeSetting(11_000, 1, 2)).toBe(0);
    expect(core.sounding()).toBe(0);
    expect(core.alertState(0)).toBe(1 | (3 << 2) | (2 << 4));
    expect(core.pending()).toBe(true);
  });
});
