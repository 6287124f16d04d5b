import { beforeAll, describe, expect, it } from 'vitest';
import { bitsThatMatter, outcome, restarted, usedJournal } from '../../support/decay.js';
import { firmwareOf, Rig, type Firmware } from '../../support/rig.js';
import { EccFlash, PowerCut } from '../../support/tearing-flash.js';

const PULSE = 1;
const [CHECKPOINT, BOOT, ROUTINE] = [0, 1, 7];

let oximeter: Firmware;
beforeAll(async () => void (oximeter = await firmwareOf('oximeter')));

/** The entries of an undamaged flash, by docs/flash.md. */
function entriesOf(bytes: Uint8Array, unit = 4) {
  const flash = Buffer.from(bytes);
  const entries = [];
  for (let page = 0; page < flash.length; page += 1024) {
    for (let at = page + Math.max(8, unit); at < page + 1024 && flash.readInt32LE(at) !== -1;) {
      const head = flash.readUInt16LE(at);
      const length = head & 0xfff;
      const mark = at + Math.ceil((length + 20) / unit) * unit;
      entries.push({ at, length, mark, kind: (head >> 12) & 7, isSent: flash.readInt32LE(mark) === 0 });
      at = mark + unit;
    }
  }
  return entries;
}

/** Beyond mending. */
const spoil = (bytes: Uint8Array, at: number) => void (bytes[at]! ^= 0x55);
const namesOf = (rig: Rig) => rig.records.map(({ boot, seq }) => `${boot}.${seq}`);
const bootRecord = (rig: Rig) => rig.drain().of('boot').at(-1);
/** The life is the start of the ID Context, which is in the first datagram. */
const lifeOf = (rig: Rig) => rig.run().sent[0]!.bytes.subarray(8, 16).toString('hex');

it.each([
  ['oldest', 2],
  ['newest', 1],
  ['newest', 2],
])('the %s routine page, whose header comes to name queue %i, costs no alert and hangs no core', (which, queue) => {
  const rig = new Rig(oximeter).boot().run();
  rig.core.linkDown(rig.now);
  for (let count = 0; count < 30; count++) rig.record(PULSE, 70).run(1000).board.flush();
  const reports = entriesOf(rig.flash.bytes).filter(({ kind }) => kind === ROUTINE);
  const header = (1 << 28) | 0x400 | queue;
  const page = reports.at(which === 'oldest' ? 0 : -1)!.at & -1024;
  rig.flash.bytes.set(new Uint8Array(Int32Array.of(header, ~header).buffer), page);
  rig.flash.mostReads = 1_000_000;
  for (let count = 0; count < 600; count++) rig.run(1000).core.reportStatus(rig.now, 0, count % 2);
  expect(rig.series(0, Array(12).fill(80)).core.sounding()).toBe(3);
  rig.core.linkUp(rig.now);
  expect(rig.drain().of('alert')).toHaveLength(1);
  expect(rig.of('gap')).not.toEqual([]);
});

describe('one decayed bit', () => {
  // test/interop tries every bit.
  it('changes nothing when it decays between boots', () => {
    expect(bitsThatMatter(oximeter, 37)).toEqual({ tried: 886, bits: [] });
  });

  it('changes nothing when it decays under a running core', () => {
    const expected = outcome(usedJournal(oximeter));
    for (let bit = 0; bit < 4 * 8192; bit += 131) {
      const rig = usedJournal(oximeter);
      rig.flash.flip(bit);
      expect([bit, outcome(rig) === expected]).toEqual([bit, true]);
    }
  });

  it('is mended in every entry at once', () => {
    const { bytes } = usedJournal(oximeter).flash;
    const expected = outcome(restarted(oximeter, bytes));
    entriesOf(bytes).forEach(({ at, mark }, index) => (bytes[at + ((index * 13) % (mark - at))]! ^= 1 << (index & 7)));
    expect(outcome(restarted(oximeter, bytes))).toBe(expected);
  });
});

describe('the checksum of docs/flash.md', () => {
  const round = (sum: number) => ((sum ^= sum << 13), (sum ^= sum >>> 17), sum ^ (sum << 5));
  const step = (sum: number) => round(round(sum));

  it('is the one that the core writes', () => {
    const flash = Buffer.from(usedJournal(oximeter).flash.bytes);
    for (const { at, mark } of entriesOf(flash)) {
      let sum = 1;
      for (let address = at; address < mark - 4; address += 4) sum = step(sum ^ flash.readInt32LE(address));
      expect(flash.readInt32LE(mark - 4)).toBe(sum);
    }
  });

  it('tells apart every bit of the longest entry, and takes no two bits for one', () => {
    const effects = Array.from({ length: 32 }, (_, bit) => 1 << bit);
    while (effects.length < 8192) effects.push(step(effects.at(-32)!));
    const singles = new Set(effects);
    expect(singles.size).toBe(8192);
    // Any three that cancel still do when moved together, until one of them is in the last word.
    const pairs = effects.slice(0, 32).flatMap((first) => effects.filter((second) => singles.has(first ^ second)));
    expect(pairs).toEqual([]);
  });
});

describe('damage that cannot be mended', () => {
  it('costs one record, wherever in its entry it is, and no false one arrives', () => {
    const { bytes } = usedJournal(oximeter).flash;
    const whole = restarted(oximeter, bytes).drain();
    const unsent = entriesOf(bytes).filter(({ kind, isSent }) => kind !== CHECKPOINT && !isSent);
    expect(unsent.length).toBeGreaterThan(15);
    for (const { at, mark } of unsent) {
      for (const place of [at, at + 3, at + 8, at + 22, mark - 1]) {
        const damaged = bytes.slice();
        spoil(damaged, place);
        const old = restarted(oximeter, damaged)
          .drain()
          .records.filter(({ boot }) => boot === 0);
        const expected = whole.records.filter(({ boot }) => boot === 0);
        const arrived = expected.filter(({ seq }) => old.some((record) => record.seq === seq));
        expect([place, expected.length - old.length]).toEqual([place, 1]);
        expect(old).toEqual(arrived);
      }
    }
  });

  it.each([0, 24])('to the newest record, at byte %i, has it written again', (offset) => {
    const rig = new Rig(oximeter).boot().drain();
    rig.record(PULSE, 71).board.flush();
    spoil(rig.flash.bytes, entriesOf(rig.flash.bytes).at(-1)!.at + offset);
    expect(rig.drain().readings()).toMatchObject([{ value: 71 }]);
  });

  it('to an entry in flight does not free the next one in its place', () => {
    const rig = new Rig(oximeter).boot().drain();
    rig.record(PULSE, 71).board.flush();
    const request = rig.peer.open(rig.board.poll()[0]!)!;
    const { at } = entriesOf(rig.flash.bytes).at(-1)!;
    rig.record(PULSE, 72).board.flush();
    rig.record(PULSE, 73).board.flush();
    spoil(rig.flash.bytes, at);
    rig.board.receive(request.acknowledge({ time: rig.board.time }));
    expect(rig.drain().readings()).toMatchObject([{ value: 72 }, { value: 73 }]);
  });

  it("to a boot's last record leaves it counted as written, which a torn one is not", () => {
    const { bytes } = usedJournal(oximeter).flash;
    const { last: previous } = bootRecord(restarted(oximeter, bytes));
    expect(previous.seq).toBeGreaterThan(20);
    const { mark } = entriesOf(bytes).findLast(({ kind }) => kind === ROUTINE)!;
    spoil(bytes, mark - 10);
    expect(bootRecord(restarted(oximeter, bytes)).last).toEqual(previous);
    bytes.fill(0xff, mark - 10, mark);
    expect(bootRecord(restarted(oximeter, bytes)).last).toEqual({ boot: 0, seq: previous.seq - 1 });
  });

  it('to either checkpoint keeps the life, the setting and the backlog', () => {
    const { bytes } = usedJournal(oximeter).flash;
    const whole = restarted(oximeter, bytes).drain();
    const checkpoints = entriesOf(bytes).filter(({ kind }) => kind === CHECKPOINT);
    expect(checkpoints).toHaveLength(2);
    for (const { at } of checkpoints) {
      const damaged = bytes.slice();
      spoil(damaged, at + 9);
      const rig = restarted(oximeter, damaged).drain();
      expect([lifeOf(rig), rig.core.setting(0), rig.readings()]).toEqual([lifeOf(whole), 85, whole.readings()]);
    }
  });

  it('to boot records, or to the header of their page, never brings a boot number back', () => {
    const first = new Rig(oximeter, { pages: 8 }).boot();
    first.online = false;
    for (let boots = 0; boots < 12; boots++) first.boot();
    const boots = entriesOf(first.flash.bytes).filter(({ kind }) => kind === BOOT);
    const last = boots.at(-1)!.at;
    expect(last).toBeGreaterThan(1024);
    const damages: ((bytes: Uint8Array) => unknown)[] = [
      (bytes) => spoil(bytes, last),
      (bytes) => spoil(bytes, last + 9),
      (bytes) => spoil(bytes, last & ~1023),
      (bytes) => bytes.fill(0, boots.at(-2)!.at, entriesOf(bytes).at(-1)!.mark),
    ];
    for (const damage of damages) {
      const bytes = first.flash.bytes.slice();
      damage(bytes);
      expect(bootRecord(restarted(oximeter, bytes)).boot).toBeGreaterThan(12);
    }
  });

  it('to the header of the page being written costs nothing that is written later', () => {
    const rig = new Rig(oximeter).boot().drain().record(PULSE, 70).drain();
    spoil(rig.flash.bytes, entriesOf(rig.flash.bytes).at(-1)!.at & ~1023);
    rig.record(PULSE, 71).board.flush();
    expect(rig.boot().drain().readings()).toMatchObject([{ value: 70 }, { value: 71 }]);
  });
});

describe.each([8, 16, 32] as const)('flash with units of %i bytes', (unit) => {
  let firmware: Firmware;
  beforeAll(async () => void (firmware = await firmwareOf('oximeter', 1024, unit)));
  const backlog = () => {
    const rig = new Rig(firmware, { eccUnit: unit }).boot().drain();
    for (let count = 1; count <= 40; count++) {
      for (let value = 0; value < count; value++, rig.board.time += 1000) rig.record(PULSE, 60 + ((value * 7) % 23));
      rig.board.flush();
    }
    return rig;
  };

  it('takes less than two units more for a report than its record and 20 bytes', () => {
    const rig = backlog();
    const reports = entriesOf(rig.flash.bytes, unit).filter(({ kind }) => kind === ROUTINE);
    expect(reports).toHaveLength(40);
    expect(Math.max(...reports.map(({ at, mark, length }) => mark + unit - at - length - 20))).toBeLessThan(2 * unit);
    expect(rig.drain().readings()).toHaveLength(820);
    expect(entriesOf(rig.flash.bytes, unit).filter(({ kind, isSent }) => kind === ROUTINE && !isSent)).toEqual([]);
  });

  it('loses one record to a unit that cannot be read', () => {
    const count = namesOf(backlog().drain()).length;
    const { at, mark } = entriesOf(backlog().flash.bytes, unit).filter(({ kind }) => kind === ROUTINE)[21]!;
    for (let address = at; address <= mark; address += unit) {
      const rig = backlog();
      (rig.flash as EccFlash).unreadable.add(address);
      expect(namesOf(rig.drain())).toHaveLength(count - 1);
    }
  });

  it('does not count a torn record as written', () => {
    for (let seed = 1; seed < 12; seed++) {
      const rig = new Rig(firmware, { eccUnit: unit, seed }).boot().record(PULSE, 70).drain();
      rig.flash.cutAt = rig.flash.operations;
      expect(() => rig.record(PULSE, 71).board.flush()).toThrow(PowerCut);
      const { last: previous } = bootRecord(rig.boot());
      expect(namesOf(rig)).toContain(`${previous.boot}.${previous.seq}`);
    }
  });
});
