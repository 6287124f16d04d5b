import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../../host/package-root.js';
import { openDatabase } from '../../../host/store/open.js';
import { openTimeline, timelineOver } from '../../../host/gateway/open-timeline.js';
import { tempFolder } from '../../support/scratch.js';
import { ANN, MINUTE, openBench, ramp } from '../../support/store-suite/bench.js';
import { expectGoldenStore } from '../../support/store-suite/golden.js';
import { storeSuite } from '../../support/store-suite/suite.js';

const newStore = async () => join(tempFolder(), 'data');

storeSuite(newStore);

describe('a data folder', () => {
  it('of version 1 opens', async () => {
    const data = await newStore();
    cpSync(packagePath('test', 'golden', 'store', 'v1', 'sqlite'), data, { recursive: true });
    await expectGoldenStore(data);
  });

  it('is private, and has one gateway at a time', async () => {
    const data = await newStore();
    mkdirSync(data, { mode: 0o755 });
    const gateway = await openTimeline(data, { gateway: true });
    for (const name of ['.', ...readdirSync(data)]) expect(statSync(join(data, name)).mode & 0o077, name).toBe(0);
    await expect(openTimeline(data, { gateway: true })).rejects.toThrow('Another gateway is already using');
    await gateway.close();
    await (await openTimeline(data, { gateway: true })).close();
  });

  it('refuses while it is full, and recovers by itself', async () => {
    const bench = await openBench(newStore);
    const ox = await bench.device();
    const database = await openDatabase(bench.data);
    ox.timeline = timelineOver(database);
    const logs = ramp(200).map((minute) => ox.readings(minute * MINUTE, ramp(60)));
    await database.all('PRAGMA max_page_count = 1');
    await expect(ox.post(...logs)).rejects.toMatchObject({
      fault: 'unavailable',
      message: expect.stringContaining('full'),
    });
    expect(await ox.timeline.entries.count({})).toBe(0);
    await database.all('PRAGMA max_page_count = 100000');
    expect((await ox.post(...logs)).counts.stored).toBe(200);
    await ox.timeline.close();
  });

  it('holds no trace of an erased patient in any file', async () => {
    const bench = await openBench(newStore);
    const ox = await bench.device('ox', ANN);
    const log = ox.readings(0, ramp(60));
    await ox.post(log);
    const traces = () => {
      const files = ['fhirwick.db', 'fhirwick.db-wal'].map((name) => readFileSync(join(bench.data, name)));
      return [ANN, log].map((trace) => Buffer.concat(files).includes(trace));
    };
    expect(traces()).toEqual([true, true]);
    await bench.upkeep.erase(ANN);
    expect(traces()).toEqual([false, false]);
  });

  it('is refused in one line if it is newer, damaged, a file or a URL of another kind', async () => {
    const [newer, damaged] = [await newStore(), tempFolder()];
    const database = await openDatabase(newer);
    await database.run('INSERT INTO migrations VALUES (99, 0)');
    await database.close();
    writeFileSync(join(damaged, 'fhirwick.db'), 'not a database'.repeat(100));
    await expect(openTimeline(newer)).rejects.toThrow('Upgrade fhirwick');
    await expect(openTimeline(damaged)).rejects.toThrow(/cannot be opened.*not a database/);
    await expect(openTimeline(join(damaged, 'fhirwick.db'))).rejects.toThrow('cannot be written: it is a file');
    await expect(openTimeline('mysql://user:secret@127.0.0.1/x')).rejects.toThrow(/^The store is .* is neither\.$/);
  });
});
