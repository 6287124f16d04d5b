import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { compileAssembly } from '../../host/description/core-build.js';
import { coreConfigSource } from '../../host/description/core-config.js';
import { packagePath } from '../../host/package-root.js';
import { encodeAcknowledgement } from '../../host/wire/ack.js';
import { runSeed } from '../simulation/audit.js';
import { FIRMWARES, OLD_FIRMWARES, type Cast } from '../simulation/world.js';
import { oldFirmware } from '../support/release-1.js';
import { firmwareOf, type Firmware } from '../support/rig.js';

/**
 * In 230 the journal overruns, and in 6954 it does so between two settings of the clock. In 9348 a gap's range holds an
 * acknowledged record at the start of a page.
 */
const SEEDS = [...Array.from({ length: 50 }, (_, at) => at + 1), 230, 6954, 9348];

let firmwares: Firmware[];
let oldFirmwares: Firmware[];
beforeAll(async () => void (oldFirmwares = await Promise.all(OLD_FIRMWARES.map(oldFirmware))));
beforeAll(async () => void (firmwares = await Promise.all(FIRMWARES.map((path) => firmwareOf(path, 256)))));

describe('the fault simulation', () => {
  it('finds nothing lost, doubled or misplaced', async () => {
    const exercised: Record<string, number> = {};
    for (const seed of SEEDS) {
      const { complaints, counts } = await runSeed(seed, { firmwares, oldFirmwares });
      expect(complaints, `Replay it with: npm run faults -- ${seed}`).toEqual([]);
      for (const [name, count] of Object.entries(counts)) exercised[name] = (exercised[name] ?? 0) + count;
    }
    expect(Math.min(...Object.values(exercised))).toBeGreaterThan(0);
  });

  it("has boards of the first release among its seeds, some of which update to today's core", async () => {
    const histories = new Set<string>();
    for (const seed of SEEDS) {
      const cores = new Set<string>();
      const trace = (line: string) =>
        /boots (.*) core/
          .exec(line)
          ?.slice(1)
          .forEach((core) => cores.add(core));
      await runSeed(seed, { firmwares, oldFirmwares, trace });
      if (histories.add([...cores].join(', then ')).size === 3) break;
    }
    expect([...histories].sort()).toEqual(["the first release's", "the first release's, then today's", "today's"]);
  });

  it('tells the same story each time for a seed', async () => {
    const stories: string[][] = [[], []];
    for (const story of stories) await runSeed(3, { firmwares, trace: (line) => story.push(line) });
    expect(stories[0]!.length).toBeGreaterThan(10);
    expect(stories[0]).toEqual(stories[1]);
  });
});

describe('the fault simulation catches a planted bug:', () => {
  async function withCoreBug(file: string, right: string, wrong: string): Promise<Cast> {
    const source = readFileSync(packagePath('assembly', file), 'utf8');
    expect(source).toContain(right);
    const [firmware] = firmwares as [Firmware];
    const config = coreConfigSource(firmware.capabilities, firmware);
    const wasm = await compileAssembly('assembly/index.ts', {
      'config.ts': config,
      [file]: source.replace(right, wrong),
    });
    return { firmwares: [{ ...firmware, module: await WebAssembly.compile(wasm) }] };
  }

  async function firstComplaint(cast: Cast, pattern: RegExp): Promise<string | undefined> {
    for (const seed of SEEDS) {
      const complaint = (await runSeed(seed, cast)).complaints.find((text) => pattern.test(text));
      if (complaint) return complaint;
    }
  }

  it('a core whose keys depend on its life alone, and so repeat after a reboot', async () => {
    const fresh = 'store<u32>(ID_CONTEXT + 8, bootNumber);\n  random(ID_CONTEXT + 12, 4);';
    expect(await firstComplaint(await withCoreBug('index.ts', fresh, ''), /nonce .* used twice/)).toBeDefined();
  });

  it("a core that takes the gateway's time to be exact, however slow the answer", async () => {
    const cast = await withCoreBug('clock.ts', 'const offered = (roundTrip >> 1) + 1;', 'const offered: u32 = 1;');
    expect(await firstComplaint(cast, /wrong time/)).toBeDefined();
  });

  it('a gateway that acknowledges what it failed to commit', async () => {
    let responseNumber = 0;
    const payload = encodeAcknowledgement({ time: 0 });
    const tamper: Cast['tamper'] = ({ intake }) => ({
      keyRing: (...args) => intake.keyRing(...args),
      accept: (uplink) =>
        intake.accept(uplink).catch((error) => {
          if (uplink.payload.length === 0) throw error;
          const counts = { stored: 0, duplicate: 0, setAside: 0 };
          return { outcome: 'committed', responseNumber: responseNumber++, payload, counts };
        }),
    });
    expect(await firstComplaint({ firmwares, tamper }, /readings are lost/)).toBeDefined();
  });
});
