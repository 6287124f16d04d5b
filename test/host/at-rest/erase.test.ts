import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { adt, mrn, pcim } from '../../support/admission-messages.js';
import { closeConsumers } from '../../support/consumers.js';
import { expectCompleteErasure } from '../../support/erasure.js';
import { bytesIn } from '../../support/files.js';
import { tempFolder } from '../../support/scratch.js';
import { openFeed, t } from '../../support/store-suite/admissions.js';
import { MINUTE, openBench, ramp } from '../../support/store-suite/bench.js';
import { closeWards } from '../../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

it("an erasure leaves none of a patient's identifiers in any file of the store", () => {
  const data = join(tempFolder(), 'data');
  return expectCompleteErasure(data, async () => bytesIn(data));
});

// With these sizes, SQLite's own secure_delete leaves one of the erased in the file.
it('nor where rows have moved between pages, as when several patients have had each device', async () => {
  const bench = await openBench(async () => join(tempFolder(), 'data'));
  const patients = ramp(60, 0).map((number) => `urn:x|zqx${number}`.padEnd(30, '.'));
  await bench.registry.provision(ramp(60, 0).map((number) => ({ id: `d${number}` })));
  for (const [at, patient] of patients.entries()) await bench.registry.assign(`d${at % 20}`, patient, t(at));
  const erased = patients.filter((_, at) => at % 3 === 0);
  for (const patient of erased) await bench.upkeep.erase(patient);
  const bytes = bytesIn(bench.data);
  expect(patients.filter((patient) => !bytes.includes(patient))).toEqual(erased);
});

describe('where a changed identifier has gone to somebody else', () => {
  async function setUp() {
    const feed = await openFeed(async () => ':memory:');
    const patch = await feed.newDevice('patch');
    await patch.post(...[15, 35].map((minute) => patch.record(0, minute * MINUTE, 97)));
    const first = () => pcim('ann', 'patch', { from: t(10), id: 'a1' });
    await feed.send(first(), adt('A47', 'anne', t(20), { prior: 'ann' }), pcim('ann', 'patch', { from: t(30) }));
    return { feed, first };
  }

  it.each([
    ['anne', 'ann', 'ann 30-'],
    ['ann', 'anne', 'anne 10-30'],
  ])('erasing %s leaves %s alone, and a repeated report brings nobody back', async (erased, kept, worn) => {
    const { feed, first } = await setUp();
    expect(await feed.upkeep.erase(mrn(erased))).toBe(1);
    await feed.send(first());
    expect((await feed.all()).map(({ patient }) => patient)).toEqual([mrn(kept)]);
    expect(await feed.worn('patch')).toEqual([worn]);
  });
});
