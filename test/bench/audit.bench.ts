// What the audit trail adds to a search's time: docs/access.md.
import { strictEqual } from 'node:assert';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { cpus, loadavg } from 'node:os';
import type { FastifyInstance } from 'fastify';
import { createApi } from '../../host/api/api.js';
import { steady, Ward } from '../support/ward.js';

const [DEVICES, SECONDS, ROUNDS, ROUND_MS] = [50, 120, 21, 250];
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

/** Milliseconds for each search, with the trail's commit. Requests are injected, so no network or client dilutes it. */
async function round(api: FastifyInstance, search: () => string, count: number): Promise<number> {
  const headers = { authorization: `Bearer ${ward.token}` };
  const start = performance.now();
  for (let left = count; left > 0; left--) {
    const { statusCode } = await api.inject({ url: `/fhir/r4/${search()}&status:not=${made++}`, headers });
    strictEqual(statusCode, 200);
  }
  await timeline.audit.flush();
  return (performance.now() - start) / count;
}

const median = (all: number[]): number => all.toSorted((a, b) => a - b)[all.length >> 1]!;
const recorded = async (): Promise<number> => (await timeline.audit.list({ limit: 10_000_000 })).length;

console.log(`${cpus().length} cores, ${cpus()[0]?.model}, Node ${process.version}, load average ${loadavg()[0]}`);
console.log(`Synthetic oximeters in SQLite. The median of ${ROUNDS} pairs of rounds, in ms a search:`);
console.log('  without     with  ratio');
for (const [name, search] of Object.entries(SEARCHES)) {
  for (const api of apis) await round(api, search, 100);
  const count = Math.ceil(ROUND_MS / (await round(apis[0]!, search, 50)));
  const [before, times] = [await recorded(), [[], []] as [number[], number[]]];
  for (let at = 0; at < ROUNDS; at++)
    for (const way of at % 2 ? [0, 1] : [1, 0]) times[way]!.push(await round(apis[way]!, search, count));
  strictEqual(
    (await recorded()) - before,
    ROUNDS * count,
    'Every search of the one API, and none of the other, is recorded.',
  );
  const ratio = median(times[1].map((time, at) => time / times[0][at]!));
  const cells = times.map((each) => median(each).toFixed(3).padStart(9)).join('');
  console.log(`${cells}  ${ratio.toFixed(3)}  ${name} (${ratio <= MOST ? 'within' : 'OVER'} ${MOST})`);
}
await ward.stop();
