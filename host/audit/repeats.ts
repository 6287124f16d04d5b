// Keeps a page that polls, or a client that is refused again and again, from flooding the trail.
import { LRUCache } from 'lru-cache';
import type { AuditRecord } from '../model/audit.js';
import type { PatientRef } from '../model/timeline.js';

/** A tab in the background polls once a minute. After a longer pause, someone is looking anew. */
const LONGEST_PAUSE_MS = 120_000;
const RECORD_EVERY_MS = 15 * 60_000;
/** In characters, with a patient as so many. */
const [MOST_KEPT, PATIENT_SIZE] = [2_000_000, 40];

interface Run {
  startedAt: number;
  lastAt: number;
  patients: Set<PatientRef>;
}

export class Repeats {
  private readonly runs = new LRUCache<string, Run>({
    maxSize: MOST_KEPT,
    sizeCalculation: ({ patients }, key) => key.length + PATIENT_SIZE * (4 + patients.size),
  });

  /** The patients that are still to be recorded. Undefined where the record would say nothing new. */
  news({ by, note, what, query, refused, patients }: AuditRecord, now: number): PatientRef[] | undefined {
    const key = [by.issuer, by.id, by.client, by.address, note, what, query, refused].join('\n');
    const run = this.runs.get(key);
    if (!run || Math.abs(now - run.lastAt) > LONGEST_PAUSE_MS || now - run.startedAt >= RECORD_EVERY_MS) {
      this.runs.set(key, { startedAt: now, lastAt: now, patients: new Set(patients) });
      return patients;
    }
    run.lastAt = now;
    const others = patients.filter((patient) => !run.patients.has(patient));
    if (others.length === 0) return undefined;
    this.runs.set(key, { ...run, patients: new Set([...run.patients, ...others]) });
    return others;
  }
}
