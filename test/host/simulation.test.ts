import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { compileAssembly } from '../../host/description/core-build.js';
import { coreConfigSource } from '../../host/description/core-config.js';
import { packagePath } from '../../host/package-root.js';
import { runSeed } from '../simulation/audit.js';
import { FIRMWARES, OLD_FIRMWARES, type Cast } from '../simulation/world.js';
import { oldFirmware } from '../support/release-1.js';
import { firmwareOf, type Firmware } from '../support/rig.js';

/** Each of these is a rare meeting of faults. `npm run faults -- SEED` tells its story. */
const RARE_SEEDS = [
  103, 112, 121, 339, 608, 743, 760, 851, 883, 1047, 1514, 1632, 2058, 2194, 2603, 2708, 2978, 3155, 3249, 3422, 4929,
  4947, 6237, 6267, 8339, 8487, 8515, 8642, 8690, 9178,
];
const SEEDS = [...Array.from({ length: 24 }, (_, at) => at + 1), ...RARE_SEEDS];
const SEEDS_TO_CATCH_A_BUG = 150;

let firmwares: Firmware[];
let oldFirmwares: Firmware[];
beforeAll(async () => void (oldFirmwares = await Promise.all(OLD_FIRMWARES.map(oldFirmware))));
beforeAll(async () => void (firmwares = await Promise.all(FIRMWARES.map((path) => firmwareOf(path, 256)))));

describe('the fault simulation', () => {
  it('finds nothing lost, doubled, misplaced or unshown', async () => {
    const exercised: Record<string, number> = {};
    for (const seed of SEEDS) {
      const { complaints, counts } = await runSeed(seed, { firmwares, oldFirmwares });
      expect(complaints, `Replay it with: npm run faults -- ${seed}`).toEqual([]);
      for (const [name, count] of Object.entries(counts)) exercised[name] = (exercised[name] ?? 0) + count;
    }
    expect(Object.keys(exercised).filter((name) => exercised[name] === 0)).toEqual([]);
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
    for (let seed = 1; seed <= SEEDS_TO_CATCH_A_BUG; seed++) {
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

  /** Changes what the link says of each request. */
  const withLinkBug = (change: object): Cast => ({
    firmwares,
    tamper: ({ intake }) => ({
      keyRing: (...args) => intake.keyRing(...args),
      accept: (uplink) => intake.accept({ ...uplink, ...change }),
    }),
  });

  it('a core that calls every clock a replay, and so files readings under the wrong patient', async () => {
    const cast = await withCoreBug('clock.ts', 'let isReplay = false;', 'let isReplay = true;');
    expect(await firstComplaint(cast, /wrong patient/)).toBeDefined();
  });

  it('a gateway that never looks for silent devices, and so shows a false calm', async () => {
    const tamper: Cast['tamper'] = ({ intake, upkeep }) => {
      upkeep.sweep = async () => {};
      return intake;
    };
    expect(await firstComplaint({ firmwares, tamper }, /False calm/)).toBeDefined();
  });

  it('a core that does not count its episodes, so that one starts twice', async () => {
    const cast = await withCoreBug('alerts.ts', 'stored.first + u32(phase == START)', 'stored.first');
    expect(await firstComplaint(cast, /episode is not whole|episode has two wearers/)).toBeDefined();
  });

  it('a core that leaves its settings out when it restates, so that a wrong one is shown', async () => {
    const cast = await withCoreBug('introduction.ts', 'if (SETTING_COUNT) announceSettings();', '');
    expect(await firstComplaint(cast, /is in force/)).toBeDefined();
  });

  it('a gateway that never hears that a device holds no more, and so reports no missing record', async () => {
    expect(await firstComplaint(withLinkBug({ isPartial: true }), /lost outside any gap/)).toBeDefined();
  });

  it('a gateway that acknowledges records that it did not store', async () => {
    let requests = 0;
    const tamper: Cast['tamper'] = ({ intake }) => ({
      keyRing: (...args) => intake.keyRing(...args),
      accept: (uplink) => intake.accept(++requests % 50 ? uplink : { ...uplink, payload: new Uint8Array() }),
    });
    expect(await firstComplaint({ firmwares, tamper }, /readings are lost|loss that nothing explains/)).toBeDefined();
  });
});
