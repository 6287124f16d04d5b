// What any board that installs updates must do. The simulator's and the C firmware's both run it.
import { beforeAll, describe, expect, it } from 'vitest';
import { coreFacts } from '../../../host/description/core-numbering.js';
import { loadDescription } from '../../../host/description/load.js';
import { UPDATE_FAILURES, type UpdateFailure } from '../../../host/model/updates.js';
import { seededRandom } from '../../../host/simulator/random.js';
import { factsOf, type CoreFacts } from '../../../host/wire/core-facts.js';
import { parseImage, sha256 } from '../../../host/wire/mcuboot.js';
import * as releases from './releases.js';
import { signed } from './releases.js';
import { SLOTS, type TestBoard } from './test-board.js';
import { ID, OPERATOR, wear } from './worn.js';

const [LIMIT, ALARM, AUDIO_PAUSED] = [0, 1, 1];
const FIRST_SLOT = 2 * SLOTS.pageSize;

function flipped(file: Buffer, at: number): Buffer {
  const copy = Buffer.from(file);
  copy[at < 0 ? copy.length + at : at]! ^= 1;
  return copy;
}

/** As someone without the key would mend an image that they had altered. */
function rehashed(file: Buffer): Buffer {
  const { hash, signed } = parseImage(file)!;
  sha256(signed).copy(hash!);
  return file;
}

export function updateSuite(board: () => TestBoard): void {
  let wasm: Uint8Array;
  let image: Buffer;
  beforeAll(async () => void (image = signed((wasm = (await releases.twoCores())[1].wasm))));
  const stating = async (change: Partial<CoreFacts>) =>
    signed(await releases.rebuilt(wasm, (text) => text, { ...factsOf(wasm)!, ...change }));

  describe('an update', () => {
    it('keeps the open batch, the settings and their locks, and costs under 1.5 times its image', async () => {
      const ox = await wear(board(), { sensorLagMs: 900 });
      await ox.call('change', LIMIT, 85);
      await ox.call('lock', LIMIT);
      const before = ox.traffic.down;
      const id = await ox.offer(image);
      await ox.run(10_000);
      expect((await ox.status()).summary).toMatch(/^1\.1\.0 fetching, [45]\d %$/);
      await ox.untilOffer('trial');
      await ox.run(60_000);
      expect(await ox.status()).toMatchObject({ running: '1.1.0', summary: '1.1.0 on trial' });
      await ox.untilOffer('installed');
      expect((ox.traffic.down - before) / image.length).toBeLessThan(1.5);

      await ox.timeline.settings.request(ID, 'spo2_low', { type: 'Quantity', value: '80', unit: '%' } as any, {
        by: 'nurse',
      });
      await ox.run(70_000);
      expect(await ox.call('setting', LIMIT)).toBe(85);
      expect(ox.recorded.length).toBe(Math.floor((ox.time - ox.recorded[0]!.time - 900) / 1000) + 1);
      await ox.reset();
      await ox.expectEveryReadingOnce();
      expect(await ox.status()).toMatchObject({ running: '1.1.0', summary: '1.1.0 installed' });
      expect(await ox.trail()).toMatchObject([
        { by: OPERATOR, what: `Device/${ID}`, note: `image ${id}, version 1.1.0: offered` },
        { by: { via: 'device', name: ID }, note: `image ${id}, version 1.1.0: installed` },
      ]);
    });

    it('resumes after resets and a lost link, where a fifth of the datagrams are lost', async () => {
      const random = seededRandom(7);
      const ox = await wear(board());
      const lossy = (ox.loses = () => random() < 0.2);
      await ox.offer(image);
      for (const share of [0.3, 0.55, 0.8]) {
        await ox.until(async () => (await ox.status()).offer!.received > share * image.length);
        const { received } = (await ox.status()).offer!;
        ox.loses = () => true;
        await ox.run(20_000);
        await ox.reset();
        ox.loses = lossy;
        await ox.until(async () => (await ox.status()).offer!.received < received);
        expect((await ox.status()).offer!.received).toBeGreaterThanOrEqual(received - 1024);
      }
      await ox.untilOffer('installed');
      await ox.expectEveryReadingOnce();
    });

    it('gives way to an alert at once, and to readings', async () => {
      const ox = await wear(board(), { roundTripMs: 1500 });
      await ox.offer(image);
      await ox.run(5000);
      ox.spo2 = 80;
      await ox.until(async () => (await ox.call('sounding')) > 0);
      expect(await ox.timeline.entries.activeAlerts()).toHaveLength(1);
      await ox.run(65_000);
      expect(await ox.phase()).toBe('fetching');
      expect(await ox.timeline.entries.count({ kinds: ['reading'] })).toBeGreaterThan(2 * 70);
    });

    it.each([
      ['an alert is on', 80, undefined],
      ['an alarm is paused', 97, ['change', ALARM, AUDIO_PAUSED]],
      ['the firmware holds it', 97, ['hold', 1]],
    ] as const)('waits while %s', async (_, spo2, call) => {
      const ox = await wear(board(), { spo2 });
      if (call) await ox.call(call[0], ...(call.slice(1) as number[]));
      await ox.offer(image);
      await ox.run(100_000);
      expect(await ox.status()).toMatchObject({ running: '1.0.0', offer: { state: 'ready' } });
      ox.spo2 = 97;
      await ox.call('hold', 0);
      await ox.untilOffer('trial');
    });

    it("waits while an alert's delay runs, which a start would begin again", async () => {
      const ox = await wear(board());
      await ox.offer(image);
      await ox.until(async () => (await ox.status()).offer!.received > 0.85 * image.length);
      ox.spo2 = 80;
      await ox.run(8000);
      expect([await ox.phase(), await ox.call('sounding')]).toEqual(['ready', 0]);
    });

    it('is not installed once it is withdrawn, and needs no second fetch if it is offered again', async () => {
      const ox = await wear(board());
      await ox.call('hold', 1);
      const id = await ox.offer(image);
      await ox.untilOffer('ready');
      expect(await ox.timeline.updates.withdraw(id, 'all', OPERATOR)).toEqual([ID]);
      await ox.run(1000);
      await ox.call('hold', 0);
      await ox.run(130_000);
      expect(await ox.status()).toMatchObject({ running: '1.0.0', summary: '1.1.0 withdrawn' });
      const before = ox.traffic.down;
      await ox.offer(image);
      await ox.untilOffer('trial');
      expect(ox.traffic.down - before).toBeLessThan(1000);
    });

    it('follows another, goes back to that one, and refuses what is older than it', async () => {
      const ox = await wear(board(), { roundTripMs: 10 });
      const outcome = async (file: Buffer, state: string) => {
        await ox.offer(file);
        await ox.untilOffer(state);
        return (await ox.status()).offer!.reason;
      };
      await outcome(signed(wasm, { counter: 5 }), 'installed');
      expect(await outcome(signed(await releases.stillborn(wasm), { version: '1.2.0' }), 'failed')).toBe('start');
      expect((await ox.status()).running).toBe('1.1.0');
      expect(await outcome(signed(wasm, { version: '1.0.5', counter: 9 }), 'failed')).toBe('older');
      expect(await outcome(signed(wasm, { version: '1.2.0', counter: 4 }), 'failed')).toBe('older');
      const longer = await releases.rebuilt((await releases.twoCores())[0].wasm, (text) => text, {
        ...factsOf(wasm)!,
        settings: [...factsOf(wasm)!.settings, 1],
      });
      await outcome(signed(longer, { version: '1.2.0', counter: 5 }), 'installed');
      await ox.reset();
      await ox.expectEveryReadingOnce();
      expect((await ox.status()).running).toBe('1.0.0');
    });

    it('that has decayed in its slot is not run, and can be fetched again', async () => {
      const ox = await wear(board(), { roundTripMs: 10 });
      await ox.offer(image);
      await ox.untilOffer('installed');
      ox.slots.bytes[FIRST_SLOT + 5000]! ^= 1;
      await ox.reset();
      await ox.untilOffer('failed');
      expect(await ox.status()).toMatchObject({ running: '1.0.0', offer: { reason: 'altered' } });
      await ox.offer(image);
      await ox.untilOffer('installed');
    });
  });

  const swapped = () => loadDescription(releases.oximeterAt('1.1.0', releases.withMetricsSwapped));
  const REFUSED: [string, UpdateFailure, () => Buffer | Promise<Buffer>][] = [
    ['cut short in its body', 'malformed', () => image.subarray(0, 3000)],
    ['cut short in its signature', 'malformed', () => image.subarray(0, -1)],
    ['that is a bare module', 'malformed', () => Buffer.from(wasm.subarray(0, 500))],
    ['whose header names a body of 4 GiB', 'malformed', () => Buffer.from(image.subarray(0, 200)).fill(0xff, 12, 16)],
    ['with a bit altered', 'altered', () => flipped(image, 4000)],
    ['with its version altered', 'altered', () => flipped(signed(wasm.subarray(0, 99)), 21)],
    ['altered and hashed again', 'signature', () => rehashed(flipped(image, 4000))],
    ['with its signature altered', 'signature', () => flipped(signed(wasm.subarray(0, 99)), -1)],
    ['signed by a stranger', 'signature', () => signed(wasm, { key: releases.newKeys().privateKey })],
    ['for another model', 'foreign', () => signed(wasm, { model: 'OX-2' })],
    ['below the built-in version', 'older', () => signed(wasm, { version: '0.9.9' })],
    ['larger than the slot', 'oversized', () => signed(Buffer.concat([wasm, wasm]))],
    ['that holds no module', 'abi', () => signed(Buffer.alloc(300, 7))],
    ['built without --trust', 'abi', async () => signed(await releases.rebuilt(wasm, (text) => text))],
    ['of a later ABI', 'abi', () => stating({ abi: 2 })],
    ['for another MTU', 'abi', () => stating({ mtu: 256 })],
    ['that uses too much memory', 'memory', () => stating({ memoryTop: 70_000 })],
    [
      'that asks for two pages',
      'memory',
      async () =>
        signed(
          await releases.rebuilt(wasm, (text) => text.replace(/\(memory \(;0;\).*\)/, '(memory 2)'), factsOf(wasm)),
        ),
    ],
    [
      'in which pulse and SpO2 change places',
      'numbering',
      async () => stating(coreFacts(await swapped(), { mtu: 1024 }, 5000)),
    ],
    ['that lacks an alert', 'numbering', () => stating({ alerts: [] })],
    ['whose core traps as it starts', 'start', async () => signed(await releases.stillborn(wasm))],
  ];

  it.each(REFUSED)('an image %s is refused as %s, once, and the device goes on measuring', async (_, reason, make) => {
    const ox = await wear(board(), { roundTripMs: 10 });
    const file = await make();
    await ox.offer(file);
    await ox.untilOffer('failed');
    await ox.reset();
    const before = ox.traffic.down;
    await ox.offer(file);
    await ox.untilOffer('failed');
    expect(ox.traffic.down - before).toBeLessThan(500);
    await ox.expectEveryReadingOnce();
    expect(await ox.status()).toMatchObject({ running: '1.0.0', offer: { reason } });
    expect((await ox.trail()).flatMap(({ refused }) => refused ?? [])).toEqual([UPDATE_FAILURES[reason]]);
  });

  describe('the old core comes back', () => {
    it('after a trap, with the backlog that the new one wrote, and all but its last 5 s', async () => {
      const ox = await wear(board(), { roundTripMs: 10 });
      await ox.offer(signed(await releases.trapping(wasm)));
      await ox.untilOffer('trial');
      ox.loses = () => true;
      await ox.run(42_000);
      ox.spo2 = releases.FATAL_VALUE;
      await ox.run(3000);
      ox.loses = () => false;
      await ox.untilOffer('failed');
      await ox.drain();
      expect(await ox.status()).toMatchObject({ running: '1.0.0', offer: { reason: 'trapped' } });
      const served = await ox.timeline.entries.count({ kinds: ['reading'] });
      expect(served).toBeGreaterThanOrEqual(2 * (ox.recorded.length - 5));
    });

    it.each([true, false])(
      'after 10 minutes with no acknowledgement, still sounding (a clock: %s)',
      async (hasClock) => {
        const ox = await wear(board(), { roundTripMs: 10, hasClock, sensorLagMs: 900 });
        await ox.offer(signed(await releases.deaf(wasm)));
        await ox.untilPhase('trial');
        const switchedAt = ox.time;
        await ox.run(500_000);
        ox.spo2 = 80;
        await ox.untilPhase('unacknowledged');
        expect(Math.round((ox.time - switchedAt) / 10_000)).toBe(60);
        expect(await ox.call('sounding')).toBe(3);
        await ox.untilOffer('failed');
        expect((await ox.timeline.entries.activeAlerts()).map(({ alert }) => alert.key)).toContain('low_spo2');
        await ox.expectEveryReadingOnce(hasClock ? 0 : 100);
        expect((await ox.status()).running).toBe('1.0.0');
      },
    );

    it('after a trial that began again at a reset, and never learnt the time', async () => {
      const ox = await wear(board(), { roundTripMs: 10 });
      await ox.offer(signed(await releases.deaf(wasm)));
      await ox.untilPhase('trial');
      await ox.reset();
      await ox.untilOffer('failed');
      await ox.run(5000);
      await ox.expectEveryReadingOnce();
    });

    it('at the third reset of a trial', async () => {
      const ox = await wear(board(), { roundTripMs: 10 });
      await ox.offer(image);
      await ox.untilPhase('trial');
      for (const phase of ['trial', 'trial', 'resets']) {
        await ox.run(3000);
        await ox.reset();
        expect(await ox.phase()).toBe(phase);
      }
      await ox.untilOffer('failed');
      await ox.expectEveryReadingOnce();
      expect((await ox.status()).running).toBe('1.0.0');
    });
  });
}
