import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { buildCore } from '../../../host/description/core-build.js';
import { loadDescription } from '../../../host/description/load.js';
import { longestSpanOf, paceOf } from '../../../host/model/links.js';
import { decodeRecord } from '../../../host/wire/records.js';
import { seededRandom } from '../../../host/simulator/random.js';
import { plainExample } from '../../support/descriptions.js';
import { fileWith } from '../../support/replay.js';
import { firmwareOf, Rig, START, type Firmware } from '../../support/rig.js';

const [NOTHING_TO_SEND, ROUTINE, URGENT] = [0, 1, 2];
const SEEDS = Array.from({ length: 20 }, (_, at) => at + 1);
let oximeter: Firmware;
let nbIot: Firmware;

beforeAll(async () => {
  oximeter = await firmwareOf('oximeter');
  const text = `${readFileSync(plainExample('oximeter'), 'utf8')}link: nb-iot\n`;
  const capabilities = await loadDescription(fileWith(text, 'nb-iot.yaml'));
  const { wasm } = await buildCore(capabilities, { mtu: 1024 });
  nbIot = { capabilities, mtu: 1024, module: await WebAssembly.compile(wasm) };
});

/** A link that answers each copy of a request after `delay`, or loses it if that gives undefined. */
class LateLink {
  readonly sent: { time: number; id: number }[] = [];
  alertAt?: number;
  private answers: { time: number; bytes: Buffer }[] = [];

  constructor(
    readonly rig: Rig,
    public delay: () => number | undefined,
  ) {}

  run(ms: number): this {
    const { board, peer } = this.rig;
    for (const end = board.time + ms; ;) {
      while (this.answers[0] && this.answers[0].time <= board.time) board.receive(this.answers.shift()!.bytes);
      for (const datagram of board.poll()) {
        const [request, delay] = [peer.open(datagram)!, this.delay()];
        this.sent.push({ time: board.time, id: request.message.messageId });
        if (delay === undefined) continue;
        // All of the delay counts against the alert.
        const time = board.time + delay;
        if (request.records.some((record) => decodeRecord(record).kind === 'alert')) this.alertAt ??= time;
        this.answers.push({ time, bytes: request.acknowledge({ time }) });
        this.answers.sort((a, b) => a.time - b.time);
      }
      if (board.time === end) return this;
      board.time = Math.min(end, board.wakeAt, this.answers[0]?.time ?? end);
    }
  }

  /** Sends one reading, and gives the times of the copies of its request, from the first. */
  report(ms = 60_000): number[] {
    this.sent.length = 0;
    this.rig.record(0, 97).board.flush();
    const [first] = this.run(ms).sent;
    return this.sent.filter(({ id }) => id === first!.id).map(({ time }) => time - first!.time);
  }
}

function lateLink(firmware: Firmware, seed: number, hasClock = true): LateLink {
  const random = seededRandom(seed);
  return new LateLink(new Rig(firmware, { seed, hasClock }).boot(), () => 12_000 + Math.floor(3000 * random()));
}

describe('a link that comes and goes', () => {
  it('is not spoken to while it is down, and is at the first poll once it is up', () => {
    const rig = new Rig(oximeter).boot().run();
    rig.online = false;
    rig.series(0, [97]).run(1_800_000).core.linkDown(rig.now);
    rig.sent.length = 0;
    expect(rig.series(0, [96]).run(3_600_000).sent).toEqual([]);
    rig.online = true;
    rig.core.linkUp(rig.now);
    expect(rig.run().readings()).toHaveLength(2);
  });

  it('is asked for when a report or a check-in is due, and urgently for an alert', () => {
    const rig = new Rig(oximeter).boot().run();
    rig.core.linkDown(rig.now);
    expect(rig.series(0, [97]).core.wantsLink()).toBe(NOTHING_TO_SEND);
    expect(rig.run(60_000).core.wantsLink()).toBe(ROUTINE);
    expect(rig.series(0, Array(12).fill(80)).core.wantsLink()).toBe(URGENT);
    expect(rig.series(0, [99, 99]).run(60_000).core.wantsLink()).toBe(URGENT);
    rig.core.linkUp(rig.now);
    rig.drain().core.linkDown(rig.now);
    expect(rig.run(299_000).core.wantsLink()).toBe(NOTHING_TO_SEND);
    expect(rig.run(1000).core.wantsLink()).toBe(ROUTINE);
  });

  it('is asked for urgently after a reboot, while an alert that has ended is still unsent', () => {
    const rig = new Rig(oximeter).boot().run();
    const afterReboot = () => {
      rig.boot().core.linkDown(rig.now);
      return rig.run(1000).core.wantsLink();
    };
    rig.core.linkDown(rig.now);
    expect(rig.series(0, [...Array(12).fill(80), 99, 99]).core.sounding()).toBe(0);
    expect([afterReboot(), afterReboot()]).toEqual([URGENT, URGENT]);
    rig.core.linkUp(rig.now);
    rig.drain().core.linkDown(rig.now);
    expect(rig.series(0, [97]).run(60_000).core.wantsLink()).toBe(ROUTINE);
    expect(afterReboot()).toBe(ROUTINE);
  });

  it('gets one check-in when it comes back, however often it is said to be up', () => {
    const rig = new Rig(oximeter).boot().run();
    rig.core.linkDown(rig.now);
    rig.sent.length = 0;
    for (let times = 0; times < 3; times++) rig.run(1000).core.linkUp(rig.now);
    expect(rig.run().sent).toHaveLength(1);
  });
});

describe('the first time-out', () => {
  it("is the link's, and so is the check-in during an alert", () => {
    const link = new LateLink(new Rig(nbIot).boot().run(), () => undefined);
    const [, resentAt] = link.report();
    expect(resentAt).toBeGreaterThanOrEqual(15_000);
    expect(resentAt).toBeLessThan(22_500);
    const rig = new Rig(nbIot).boot().series(0, Array(12).fill(80)).run(120_000);
    const from = rig.sent.length;
    expect(rig.run(600_000).sent.length - from).toBe(10);
  });

  it('leaves that check-in to the description, but never lets it be rarer than the routine one', () => {
    const checkInOf = (alertCheckInMs?: number, checkInMs = 300_000) =>
      paceOf({ link: 'nb-iot', report: { checkInMs, alertCheckInMs } }).alertCheckInMs;
    expect([checkInOf(), checkInOf(7000), checkInOf(undefined, 20_000)]).toEqual([60_000, 7000, 20_000]);
  });

  it.each(SEEDS.slice(0, 8))('rises to slow answers, and falls again when they are prompt (seed %i)', (seed) => {
    const link = lateLink(oximeter, seed).run(120_000);
    expect([link.report(), link.report(), link.report()]).toEqual([[0], [0], [0]]);
    link.delay = () => 50;
    for (let reports = 0; reports < 8; reports++) link.report();
    link.delay = () => undefined;
    expect(link.report()[1]).toBeLessThan(3200);
  });

  it('does not rise for losses on a prompt link', () => {
    let copies = 0;
    const link = new LateLink(new Rig(oximeter).boot().run(), () => (++copies % 3 ? undefined : 200));
    for (let reports = 0; reports < 10; reports++) expect(link.report()[1]).toBeLessThan(3000);
  });

  it('never takes a request past the span that the gateway allows for', () => {
    for (const firmware of [oximeter, nbIot]) {
      const { resendMs, giveUpMs } = longestSpanOf(firmware.capabilities);
      for (const seed of SEEDS) {
        const link = new LateLink(new Rig(firmware, { seed }).boot().run(), () => seed * 2000);
        for (let reports = 0; reports < 4; reports++) link.report(200_000);
        link.delay = () => undefined;
        const copies = link.report(280_000);
        expect(copies.length).toBeGreaterThan(1);
        expect(copies.at(-1)).toBeLessThanOrEqual(resendMs);
        // The first back-off is 1 to 2 s.
        expect(link.sent[copies.length]!.time - link.sent[0]!.time).toBeLessThanOrEqual(giveUpMs + 2000);
      }
    }
  });

  it.each([
    ['no link named', () => oximeter, 60_000],
    ['nb-iot', () => nbIot, 35_000],
  ])('lets a new board with no clock deliver an alert through answers 12 to 15 s late: %s', (_, firmware, limitMs) => {
    const delays = SEEDS.map((seed) => {
      const link = lateLink(firmware(), seed, false);
      for (let second = 0; second < 180 && !link.alertAt; second++) {
        link.rig.record(0, 80);
        link.run(1000);
      }
      return link.alertAt! - (START + 10_000);
    });
    console.log(`the alert arrived after ${Math.min(...delays)} to ${Math.max(...delays)} ms`);
    expect(Math.max(...delays)).toBeLessThan(limitMs);
  });
});
