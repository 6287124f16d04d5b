// A journal with something of every kind in it, for tests that damage its flash.
import { Rig, START, type Firmware } from './rig.js';

const [SPO2, PULSE] = [0, 1];
export const PAGES = 8;

/** An oximeter that has sent some reports, and then out of range has had a setting changed, an alert and a backlog. */
export function usedJournal(oximeter: Firmware): Rig {
  const rig = new Rig(oximeter, { pages: PAGES }).boot().run();
  const reports = (count: number) => {
    for (let second = 0; second < count * 20; second++) {
      rig.record(SPO2, 95 + (second % 3)).record(PULSE, 60 + ((second * 7) % 23));
      rig.board.time += 1000;
      if (second % 20 === 19) rig.board.flush();
    }
  };
  reports(3);
  rig.drain().core.changeSetting(rig.now, 0, 85);
  for (let second = 0; second < 11; second++, rig.board.time += 1000) rig.record(SPO2, 80);
  rig.record(SPO2, 95).board.time += 1000;
  reports(15);
  return rig;
}

/** A board that starts on a copy of `bytes`. Its seed is not the first board's, so a new life would show. */
export function restarted(oximeter: Firmware, bytes: Uint8Array): Rig {
  const rig = new Rig(oximeter, { pages: PAGES, seed: 2 });
  rig.flash.bytes.set(bytes);
  return rig.boot(START + 3_600_000);
}

/** All that a gateway and the wearer would see of a board. Its first datagram has its life and boot. */
export function outcome(rig: Rig): string {
  rig.record(PULSE, 70).drain();
  return JSON.stringify([rig.core.setting(0), rig.sent.map(({ bytes }) => bytes.toString('hex'))]);
}

/** Those of every `step`th bit of the flash whose decay while the power is off changes anything at all. */
export function bitsThatMatter(oximeter: Firmware, step: number): { tried: number; bits: number[] } {
  const { bytes } = usedJournal(oximeter).flash;
  const expected = outcome(restarted(oximeter, bytes));
  // The pages in use, and the blank one that the next record may need.
  const end = ((bytes.findLastIndex((byte) => byte !== 0xff) >> 10) + 2) * 8192;
  const bits = [];
  for (let bit = 0; bit < end; bit += step) {
    const decayed = bytes.slice();
    decayed[bit >> 3]! ^= 1 << (bit & 7);
    if (outcome(restarted(oximeter, decayed)) !== expected) bits.push(bit);
  }
  return { tried: Math.ceil(end / step), bits };
}
