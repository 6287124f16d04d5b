// Records wait in memory and are written together, so that a search never waits for the disk.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Audit, AuditRecord } from '../model/audit.js';
import type { PatientRef } from '../model/timeline.js';
import * as rows from '../store/audit.js';
import type { Backend } from '../timeline/backend.js';

const FLUSH_AFTER_MS = 1000;
/** While the store takes nothing. Beyond it records are counted, and the count is recorded later. */
const MAX_WAITING = 20_000;
/** These bound how long a device's commit waits behind the trail's. Each patient is another page of its index. */
const ROWS_PER_COMMIT = 2048;
const PATIENTS_PER_COMMIT = 100;
const COMMITS_APART_MS = 20;
const SPREAD_OVER_MS = 1000;
const REST_MS = 4;

export function createAudit({ database, now }: Backend): Audit & { close(): Promise<void> } {
  const waiting: [id: string, AuditRecord][] = [];
  let dropped = 0;
  let timer: NodeJS.Timeout | undefined;
  let writing = Promise.resolve();

  function flushSoon(): void {
    timer ??= setTimeout(() => void flush(), FLUSH_AFTER_MS).unref();
  }

  function record(entry: AuditRecord): void {
    if (waiting.length >= MAX_WAITING) return void dropped++;
    waiting.push([rows.newId(now()), entry]);
    flushSoon();
  }

  async function write(): Promise<void> {
    const began = performance.now();
    for (let left = waiting.length; left > 0;) {
      let size = 0;
      const named = new Set<PatientRef>();
      const full = waiting.findIndex(([, { patients }]) => {
        for (const patient of patients) named.add(patient);
        return (size += 1 + patients.length) >= ROWS_PER_COMMIT || named.size >= PATIENTS_PER_COMMIT;
      });
      const batch = waiting.slice(0, full < 0 ? undefined : full + 1);
      await database.transaction((sql) => rows.add(sql, batch));
      waiting.splice(0, batch.length);
      left -= batch.length;
      // Back to back, every device's commit would wait behind one of these.
      if (left > 0 && performance.now() - began < SPREAD_OVER_MS) await sleep(COMMITS_APART_MS);
    }
    if (dropped === 0) return;
    const note = `${dropped} records were lost while the store could not be written`;
    dropped = 0;
    record({ activity: 'operation', by: { via: 'local', name: 'fhirwick' }, patients: [], note });
  }

  function flush(): Promise<void> {
    clearTimeout(timer);
    timer = undefined;
    return (writing = writing.then(write).catch(flushSoon));
  }

  return {
    record,
    flush,
    close: () => flush().then(() => clearTimeout(timer)),
    read: (id) => flush().then(() => rows.read(database, id)),
    list: (query) => flush().then(() => rows.list(database, query)),
    async prune(before) {
      while (await database.transaction((sql) => rows.removeBefore(sql, before))) await sleep(REST_MS);
    },
  };
}

/** The patient's records stay, under a digest of the identifier and without their queries. */
export async function forgetInTrail({ database }: Backend, patient: PatientRef): Promise<void> {
  let past: string | undefined;
  while ((past = await database.transaction((sql) => rows.forget(sql, patient, past)))) await sleep(REST_MS);
}
