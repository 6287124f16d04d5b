// Disk per snapshot, and whether one patient's search slows as the store grows tenfold.
// The same ward runs ten times as long, so the patient's own history grows too.
// Flags: --readings=N (the larger store), --ward=N (devices), --postgres.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { backUp } from '../../host/store/backup.js';
import { copyStore } from '../../host/store/copy.js';
import { openDatabase } from '../../host/store/open.js';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import type { Timeline } from '../../host/model/services.js';
import type { Cbor } from '../../host/wire/cbor.js';
import { TestPostgres } from '../support/postgres.js';
import { tempFolder } from '../support/scratch.js';
import { ScriptedDevice } from '../support/scripted-device.js';
import { oximeter, OXIMETER_RECORDINGS, readSnapshots, snapshotSignal, START, uplinkOf } from '../support/uplink.js';
import { numberFlag, verdict } from './load/ward.js';

const [MINUTE, SNAPSHOTS_PER_LOG, READINGS_PER_LOG] = [60_000, 60, 120];
const ROUNDS = 300;
const WARD = numberFlag('ward', 200);
const MINUTES = Math.ceil(numberFlag('readings', 100_000_000) / READINGS_PER_LOG / WARD / 10) * 10;

const capabilities = oximeter({ alerts: false });
const postgres = process.argv.includes('--postgres') ? await TestPostgres.launch() : undefined;
const newStore = async () => (await postgres?.database()) ?? join(tempFolder(), 'data');

/** The columns that the core sends for the shared recordings, a full minute each. */
async function realMinutes(): Promise<Cbor[][]> {
  const minutes = [];
  for (const name of OXIMETER_RECORDINGS) {
    const whole = readSnapshots(name).filter(({ values }) => !values.includes(null));
    const snapshots = whole
      .slice(0, whole.length - (whole.length % 60))
      .map(({ values }, second) => ({ second, values }));
    const records = (await uplinkOf(capabilities, snapshotSignal(snapshots))).flatMap(({ records }) => records);
    minutes.push(...records.flatMap((record) => (record.kind === 'readings' ? [record.columns] : [])));
  }
  return minutes;
}

async function bytesOf(data: string): Promise<number> {
  if (!postgres) return statSync(join(data, 'fhirwick.db')).size;
  const database = await openDatabase(data);
  await database.all('ANALYZE');
  const [row] = await database.all<{ size: number }>(
    `SELECT CAST(sum(pg_total_relation_size(oid)) AS BIGINT) AS size FROM pg_class
     WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace`,
  );
  await database.close();
  return row!.size;
}

const minutes = await realMinutes();
const [small, large] = [await newStore(), await newStore()];
let now = START;
const filling = await openTimeline(large, { now: () => now });
const wanted = Array.from({ length: WARD }, (_, at) => ({ id: `ox-${at}`, patient: `Patient/${at}` }));
const keys = await filling.registry.provision(wanted);
// No two clocks are in step, which would flatter the index by time.
const ward = await Promise.all(
  keys.map((key, at) => new ScriptedDevice(filling, key, capabilities).introduce(START - ((at * 7919) % MINUTE))),
);

console.log(`Taking in ${MINUTES} minutes from ${WARD} oximeters, on ${postgres ? 'PostgreSQL' : 'SQLite'}...`);
const cpuBefore = process.cpuUsage();
for (let minute = 0; minute < MINUTES; minute++) {
  now = START + (minute + 1) * MINUTE;
  await Promise.all(
    ward.map((ox, at) => ox.post(ox.record(0, minute * MINUTE, ...minutes[(minute + at) % minutes.length]!))),
  );
  if (minute + 1 !== MINUTES / 10) continue;
  const backup = postgres ? join(tempFolder(), 'backup') : small;
  await backUp(large, backup);
  if (postgres) await copyStore(backup, small);
}
const { user, system } = process.cpuUsage(cpuBefore);
await filling.close();

const logs = WARD * MINUTES;
const perSnapshot = (await bytesOf(large)) / logs / SNAPSHOTS_PER_LOG;
console.log(`CPU of this process, devices included: ${((user + system) / logs).toFixed(0)} µs a request`);
console.log(`Disk per snapshot: ${perSnapshot.toFixed(2)} B (${verdict(perSnapshot, 4, 2)})\n`);

type Query = (timeline: Timeline, patients: string[], middle: number) => Promise<unknown[]>;
const page = async ({ entries }: Timeline, query: object) => (await entries.search({ limit: 100, ...query })).items;
const QUERIES: Record<string, Query> = {
  'a page, in the order stored': (timeline, patients) => page(timeline, { patients }),
  'a page, newest first': (timeline, patients) => page(timeline, { patients, sort: { by: 'time', descending: true } }),
  'a page, from a date': (timeline, patients, from) =>
    page(timeline, { patients, time: { from }, sort: { by: 'time', descending: false } }),
  'latest values ($lastn)': ({ entries }, patients) => entries.latest({ patients, kinds: ['reading'] }, 1),
};

const stores = [await openTimeline(small), await openTimeline(large)];
const percentile = (share: number) => (times: number[]) =>
  times.sort((a, b) => a - b)[Math.floor(times.length * share)]!;
const millions = (count: number) => `${((count * READINGS_PER_LOG) / 1e6).toPrecision(3)} million`;
console.log(`Median of ${ROUNDS}, in turns, at ${millions(logs / 10)} and ${millions(logs)} readings:`);
for (const [name, query] of Object.entries(QUERIES)) {
  const times: number[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const which of round % 2 ? [0, 1] : [1, 0]) {
      const began = performance.now();
      const found = await query(
        stores[which]!,
        [`Patient/${round % WARD}`],
        START + MINUTES * MINUTE * (which ? 0.5 : 0.05),
      );
      times[which]!.push(performance.now() - began);
      if (found.length < 2) throw new Error(`${name} found nothing.`);
    }
  }
  const [before, after] = times.map(percentile(0.5)) as [number, number];
  const slowest = times.map(percentile(0.99)).map((ms) => ms.toFixed(2));
  const ratio = after / before;
  console.log(
    `  ${name}: ${before.toFixed(2)} and ${after.toFixed(2)} ms, ${ratio.toFixed(2)} × (${verdict(ratio, 1.5, 1.1)}); p99 ${slowest.join(' and ')} ms`,
  );
}
await Promise.all(stores.map((store) => store.close()));
await postgres?.remove();
