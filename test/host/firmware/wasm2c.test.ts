import fc from 'fast-check';
import { expect, it } from 'vitest';
import { packRuns } from '../../../host/firmware/wasm2c.js';

it("packs a core's data into runs that give it back, whatever their lengths", () => {
  const run = fc.record({ byte: fc.constantFrom(0, 0, 1, 255), length: fc.constantFrom(1, 2, 3, 254, 255, 256, 700) });
  const property = fc.property(fc.array(run, { maxLength: 8 }), (runs) => {
    const memory = Buffer.concat(runs.map(({ byte, length }) => Buffer.alloc(length, byte)));
    const packed = packRuns(memory);
    const unpacked = Buffer.alloc(memory.length);
    for (let from = 0, to = 0; from < packed.length;) {
      const [zeros, count] = [packed[from++]!, packed[from++]!];
      unpacked.set(packed.subarray(from, (from += count)), (to += zeros));
      to += count;
    }
    expect(unpacked.equals(memory)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
  expect([...packRuns(Buffer.of(0, 0, 5, 0, 6, 0, 0, 0, 7, 0))]).toEqual([2, 3, 5, 0, 6, 3, 1, 7]);
});
