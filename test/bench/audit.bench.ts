// What the audit trail adds to a search's time: docs/performance.md.
import { strictEqual } from 'node:assert';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { cpus, loadavg } from 'node:os';
import type { FastifyInstance } from 'fastify';
import { createApi } from '../../host/api/api.js';
import { steady, Ward } from '../support/ward.js';

const [DEVICES, SECONDS, ROUNDS] = [50, 120, 30];
/** Each round ends with the trail's commit, just before it would make one by itself. */
const ROUND_MS = 800;
const MOST = 1.1;

const ward = await Ward.open();
for (let at = 0; at < DEVICES; at++) await ward.feed(steady(SECONDS), { id: `ox-${at}`, patient: `Patient/p${at}` });
const { timeline } = ward.gateway;

/** The same API, without the hooks that record its answers. */
async function unaudited(): ReturnType<typeof createApi> {
  const skip = (message: unknown): void => {
    const { fastify: app } = message as { fastify: FastifyInstance };
    const addHook = app.addHook.bind(app) as (name: string, hook: unknown) => FastifyInstance;
    app.addHook = ((name: string, hook: unknown) =>
      ['preSerialization', 'onSend'].includes(name) ? app : addHook(name, hook)) as typeof app.addHook;
  };
  subscribe('fastify.initialization', skip);
  return createApi({ timeline }).finally(() => unsubscribe('fastify.initialization', skip));
}
const apis = [await unaudited(), await createApi({ timeline })];

let made = 0;
/** Each differs from the last, so that none is taken for a poll and left unrecorded. */
const SEARCHES: Record<string, () => string> = {
  "a patient's newest reading": () => `Observation?patient=p${made % DEVICES}&_sort=-date&_count=1`,
  "a page of 100 of a patient's readings": () => `Observation?patient=p${made % DEVICES}`,
  [`$lastn of ${DEVICES} patients`]: () => 'Observation/$lastn?code=150456',
};

async function processorMs(work: () => Promise<unknown>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** The two take turns search by search, so that a busy machine slows both alike. No network dilutes the cost. */
async function round(search: () => string): Promise<{ times: [number, number]; count: number }> {
  const headers = { authorization: `Bearer ${ward.token}` };
  const times: [number, number] = [0, 0];
  let count = 0;
  for (const end = performance.now() + ROUND_MS; performance.now() < end; count++) {
    const url = `/fhir/r4/${search()}&status:not=${made++}`;
    for (const way of made % 2 ? ([0, 1] as const) : ([1, 0] as const))
      times[way] += await processorMs(async () =>
        strictEqual((await apis[way]!.inject({ url, headers })).statusCode, 200),
      );
  }
  times[1] += await processorMs(timeline.audit.flush);
  return { times, count };
}

const sum = (all: number[]): number => all.reduce((a, b) => a + b);
const recorded = async (): Promise<number> => (await timeline.audit.list({ limit: 10_000_000 })).length;

console.log(`${cpus().length} cores, ${cpus()[0]?.model}, Node ${process.version}, load average ${loadavg()[0]}`);
console.log(`Synthetic oximeters in SQLite. The mean over ${ROUNDS} rounds, in ms of processor time:`);
console.log('  without     with  ratio');
for (const [name, search] of Object.entries(SEARCHES)) {
  for (let warming = 0; warming < 3; warming++) await round(search);
  const [before, rounds] = [await recorded(), []] as [number, Awaited<ReturnType<typeof round>>[]];
  while (rounds.length < ROUNDS) rounds.push(await round(search));
  const count = sum(rounds.map((each) => each.count));
  strictEqual((await recorded()) - before, count, 'Every search of the one API, and none of the other, is recorded.');
  const means = [0, 1].map((way) => sum(rounds.map(({ times }) => times[way]!)) / count);
  const ratio = means[1]! / means[0]!;
  const cells = means.map((mean) => mean.toFixed(3).padStart(9)).join('');
  console.log(`${cells}  ${ratio.toFixed(3)}  ${name} (${ratio <= MOST ? 'within' : 'OVER'} ${MOST})`);
}
await ward.stop();
