// What a Bulk Data export holds. Its files are rendered from the log as they are read, so none is ever stored.
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import type { Base, ResourceType } from '../fhir/base.js';
import type { Item } from '../fhir/item.js';
import { lines, ndjsonWriter } from '../fhir/export/ndjson.js';
import { criteriaOf, typeNamed, type Criteria } from '../fhir/search/criteria.js';
import { parseDate } from '../fhir/search/dates.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import type { Entry, PatientRef } from '../model/timeline.js';
import { checkPatient } from '../model/names.js';
import type { Timeline } from '../model/services.js';
import { badParameter, refuseTheRest, take } from './search/query.js';
import { eachDevice } from './search/registry-finder.js';

export const NDJSON = 'application/fhir+ndjson';

export interface ExportSelection {
  types: string[];
  /** Each `Type?criteria`. Those of one type combine with OR. */
  typeFilters: string[];
  /** Updated after this, */
  since?: number;
  /** and at or before this. */
  until: number;
  /** At the Patient level: these patients, or `all`. */
  patients?: PatientRef[] | 'all';
}

function takeList(query: URLSearchParams, name: string, separator: RegExp): string[] {
  const values = query.getAll(name).flatMap((value) => value.split(separator));
  query.delete(name);
  return values.map((value) => value.trim());
}

function filtersOf(type: ResourceType, typeFilters: string[]): Criteria[] {
  const own = typeFilters.filter((filter) => filter.startsWith(`${type.type}?`));
  return own.map((filter) => criteriaOf(type, new URLSearchParams(filter.slice(type.type.length))));
}

export function selectionOf(
  base: Base,
  query: URLSearchParams,
  level: 'system' | 'patient',
  settledAt: number,
): ExportSelection {
  const format = take(query, '_outputFormat');
  if (format && !/^(application\/(fhir[+ ])?)?ndjson$/.test(format))
    throw badParameter('_outputFormat', `only ${NDJSON} is offered.`);
  const offered = [
    ...new Set(base.types.flatMap(({ from, type }) => (from === 'devices' || from === 'entries' ? type : []))),
  ];
  const asked = takeList(query, '_type', /,/);
  const typeFilters = takeList(query, '_typeFilter', /,(?=[A-Z]\w+\?)/);
  const unknown = asked.find((type) => !offered.includes(type));
  if (unknown !== undefined) throw badParameter('_type', `"${unknown}" is none of ${offered.join(', ')}.`);
  for (const filter of typeFilters) {
    try {
      if (filtersOf(typeNamed(base, filter.split('?')[0] ?? ''), [filter]).length === 0)
        throw new Error('Write it as Type?criteria.');
    } catch (error) {
      throw new FhirwickError('input', `_typeFilter: ${messageOf(error)}`, '_typeFilter');
    }
  }
  const [since, before] = ['_since', '_until'].map((name) => {
    const text = take(query, name);
    return text === undefined ? undefined : parseDate(text, name).from;
  });
  const named = level === 'patient' ? takeList(query, 'patient', /,/) : [];
  for (const patient of named) checkPatient(patient);
  refuseTheRest(query);
  return {
    types: offered.filter((type) => asked.length === 0 || asked.includes(type)),
    ...{ typeFilters, since, until: Math.min(settledAt, (before ?? Infinity) - 1) },
    patients: level === 'system' ? undefined : named.length > 0 ? named : 'all',
  };
}

async function* piecesOf(
  { registry, entries }: Timeline,
  type: ResourceType,
  selection: ExportSelection,
): AsyncGenerator<string | Buffer> {
  const { since, until, patients, typeFilters } = selection;
  const filters = filtersOf(type, typeFilters);
  const passes = (item: Item): boolean => filters.length === 0 || filters.some(({ matches }) => matches(item));
  const named = patients === 'all' ? undefined : patients;

  if (type.from === 'devices') {
    const seen = new Set<string>();
    const isFirst = ({ id }: Item): boolean => !type.shared || (!seen.has(id) && !!seen.add(id));
    for await (const device of eachDevice(registry, { patients: named })) {
      if (device.lastUpdated <= (since ?? -Infinity) || (patients && device.wearings.length === 0)) continue;
      yield lines(type, type.items(device).filter(passes).filter(isFirst));
    }
  } else if (type.from === 'entries') {
    // What was corrected after the kick-off is given as corrected, since leaving it out would lose a reading.
    const where = (entry: Entry): boolean =>
      (entry.lastUpdated <= until || entry.version > 1) &&
      (!patients || entry.patient !== undefined) &&
      (filters.length === 0 || type.items(entry).some(passes));
    const narrowing = filters.length === 1 ? filters[0]?.narrowing : undefined;
    const filter = { devices: narrowing?.devices, time: narrowing?.time, patients: named ?? narrowing?.patients };
    const updated = since === undefined ? undefined : { from: since + 1 };
    const write = ndjsonWriter(type);
    for await (const batch of entries.scan({ ...filter, kinds: type.kinds, updated, where })) yield write(batch);
  }
}

/** The pause after a piece, if something was stored since the one before. A piece takes under a millisecond to make. */
const GIVE_WAY_MS = 4;

/** One file, in pieces that are never empty. */
export async function* fileOf(
  timeline: Timeline,
  base: Base,
  name: string,
  selection: ExportSelection,
): AsyncGenerator<string | Buffer> {
  let contended = false;
  const unwatch = timeline.watch(() => (contended = true));
  try {
    for (const type of base.types.filter(({ type }) => type === name)) {
      for await (const piece of piecesOf(timeline, type, selection)) {
        if (piece.length > 0) yield piece;
        // A fast client never makes the stream wait, and devices must still be answered.
        const pause = contended ? sleep(GIVE_WAY_MS) : breathe();
        contended = false;
        await pause;
      }
    }
  } finally {
    unwatch();
  }
}
