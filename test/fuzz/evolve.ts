import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { seededRandom } from '../../host/simulator/random.js';
import type { Target } from './gateway-targets.js';

const MAX_BYTES = 2048;
const EDGY_BYTES = [0, 1, 0x17, 0x18, 0x19, 0x1a, 0x1b, 0x20, 0x3a, 0x40, 0x7f, 0x80, 0xf6, 0xff];

/** A busy machine makes a run longer, and no thinner. */
function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Keeps each input that takes a branch a new number of times, to the nearest power of two, and mutates those. */
export async function evolve(target: Target, counters: (number[] | Uint32Array)[], folder: string, seconds: number) {
  const random = seededRandom(readdirSync(folder).length);
  const below = (limit: number) => Math.floor(random() * limit);
  const seen = counters.map(({ length }) => new Int32Array(length));
  const corpus: Buffer[] = [];

  function foundSomething(): boolean {
    let found = false;
    counters.forEach((counts, group) => {
      for (let at = 0; at < counts.length; at++) {
        if (counts[at] === 0) continue;
        const bucket = 1 << Math.min(7, 31 - Math.clz32(counts[at]!));
        found ||= !(seen[group]![at]! & bucket);
        seen[group]![at]! |= bucket;
        counts[at] = 0;
      }
    });
    return found;
  }

  function mutate(input: Buffer): Buffer {
    const other = corpus[below(corpus.length)]!;
    const [at, from] = [below(input.length + 1), below(other.length)];
    const [removed, inserted] = [
      [1, [below(256)]],
      [1, [(input[at] ?? 0) ^ (1 << below(8))]],
      [below(2), [EDGY_BYTES[below(EDGY_BYTES.length)]!]],
      [below(16), []],
      [0, Array.from({ length: below(12) }, () => below(256))],
      [below(8), other.subarray(from, from + below(200))],
    ][below(6)] as [number, number[]];
    return Buffer.concat([input.subarray(0, at), Buffer.from(inserted), input.subarray(at + removed)]).subarray(
      0,
      MAX_BYTES,
    );
  }

  async function isKept(input: Buffer): Promise<boolean> {
    try {
      await target.run(Buffer.from(input));
    } catch (error) {
      writeFileSync(join(folder, 'failing'), input);
      throw new Error(`The input in ${join(folder, 'failing')} fails, and is tried first next time.`, { cause: error });
    }
    return foundSomething() && corpus.push(input) > 0;
  }

  const saved = readdirSync(folder)
    .sort()
    .reverse()
    .map((name) => readFileSync(join(folder, name)));
  for (const input of [...saved, ...target.seeds]) await isKept(input);
  let runs = 0;
  for (const end = cpuSeconds() + seconds; cpuSeconds() < end; runs++) {
    let input = corpus[below(corpus.length)]!;
    for (let changes = 1 + below(4); changes > 0; changes--) input = mutate(input);
    if (await isKept(input)) writeFileSync(join(folder, `${saved.length + corpus.length}`), input);
  }
  const reached = seen.reduce((sum, buckets) => sum + buckets.filter(Boolean).length, 0);
  console.log(`${runs} runs, ${corpus.length} inputs kept, ${reached} branches reached, no failure`);
}
