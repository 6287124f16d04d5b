// Everything that matches, as a stream of text in bounded memory.
import { localActor } from '../audit/audited.js';
import { witnessed } from '../audit/witnessed.js';
import { resourceOf, type Base, type ResourceType } from '../fhir/base.js';
import type { Item } from '../fhir/item.js';
import { CSV_HEADER, csvRows } from '../fhir/export/csv.js';
import { ndjsonWriter } from '../fhir/export/ndjson.js';
import { R4_OBSERVATION } from '../fhir/r4/index.js';
import { entryFilterOf, type Criteria } from '../fhir/search/criteria.js';
import type { Timeline } from '../model/services.js';
import type { PatientRef } from '../model/timeline.js';
import { HTTP_LIMITS } from './limits.js';
import { Catalog } from './search/catalog.js';
import { patientOf } from './search/patients.js';

const RECORD_EVERY_MS = 1000;

export interface Chunk {
  /** It must be written out before the next is asked for, which may overwrite it. */
  text: string | Buffer;
  /** How many entries, or other items, it was made from. */
  count: number;
}

export async function* exportNdjson(
  timeline: Timeline,
  base: Base,
  type: ResourceType,
  criteria: Criteria,
  concerns = new Set<PatientRef>(),
): AsyncGenerator<Chunk> {
  // A type that adds suffixes to ids may have only some of an entry's items match, which a search sorts out.
  if (type.from === 'entries' && !type.entryId) {
    const write = ndjsonWriter(type);
    for await (const batch of witnessed(timeline, concerns).entries.scan(entryFilterOf(type, criteria)))
      yield { text: write(batch), count: batch.length };
    return;
  }
  const finder = new Catalog(timeline, base).finder(type);
  let cursor: string | undefined;
  do {
    const { items, next } = await finder.search({ criteria, cursor, count: HTTP_LIMITS.maxCount, total: false });
    for (const patient of items.flatMap((item) => patientOf(type, item) ?? [])) concerns.add(patient);
    const text = items.map((item) => `${base.formats.json.write(resourceOf<Item>(type, item).body, false)}\n`).join('');
    yield { text, count: items.length };
    cursor = next;
  } while (cursor !== undefined);
}

/** Puts a command's export on the audit trail as it goes, since the command may be killed. */
export async function* audited(
  { audit }: Timeline,
  note: string,
  chunks: (concerns: Set<PatientRef>) => AsyncIterable<Chunk>,
): AsyncGenerator<Chunk> {
  const concerns = new Set<PatientRef>();
  let recorded: number | undefined;
  let recordedAt = -Infinity;
  async function catchUp(): Promise<void> {
    if (concerns.size === recorded) return;
    audit.record({ activity: 'export', by: localActor(), patients: [...concerns].slice(recorded), note });
    recorded = concerns.size;
    await audit.flush();
    recordedAt = performance.now();
  }
  try {
    for await (const chunk of chunks(concerns)) {
      if (concerns.size > 0 && performance.now() - recordedAt >= RECORD_EVERY_MS) await catchUp();
      yield chunk;
    }
  } finally {
    await catchUp();
  }
}

/** `criteria` are those of R4's Observation. */
export async function* exportCsv(
  timeline: Timeline,
  criteria: Criteria,
  concerns: Set<PatientRef>,
): AsyncGenerator<Chunk> {
  yield { text: CSV_HEADER, count: 0 };
  for await (const batch of witnessed(timeline, concerns).entries.scan(entryFilterOf(R4_OBSERVATION, criteria)))
    yield { text: csvRows(batch), count: batch.length };
}
