// The audit trail, as /fhir/r4/AuditEvent gives it to an administrator: docs/security.md.
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  ACCESS_EVENT_PARAMETERS,
  accessEvent,
  accessEventsOf,
  recordIdOf,
  type AccessEvent,
} from '../fhir/r4/access-event.js';
import { R4 } from '../fhir/r4/index.js';
import { criteriaOf, type Criteria } from '../fhir/search/criteria.js';
import { erasedName } from '../model/audit.js';
import type { Registry, Timeline } from '../model/services.js';
import type { PatientRef } from '../model/timeline.js';
import { notFound, type Catalog, type Shown } from './search/catalog.js';
import { decodeCursor, encodeCursor } from './search/cursor.js';
import type { Asked, Found } from './search/listings.js';
import { badParameter, take, takePaging } from './search/query.js';

const TYPE = 'AuditEvent';
/** The changes of settings, which any reader may search under the same type, have none of these. */
const TRAIL_PARAMETERS = ['patient', 'type', 'action'];
const RECORDS_PER_STEP = 500;
/** Another gateway's records may still be on their way to the store. */
const SETTLES_AFTER_MS = 3000;

const isAuditEvent = ({ base }: Catalog, type: string): boolean => base === R4 && type === TYPE;

export function searchesTrail({ catalog, query }: Asked, type: string): boolean {
  return (
    isAuditEvent(catalog, type) && [...query.keys()].some((key) => TRAIL_PARAMETERS.includes(key.split(/[:.]/)[0]!))
  );
}

export const isInTrail = (catalog: Catalog, type: string, id: string): boolean =>
  isAuditEvent(catalog, type) && recordIdOf(id) !== undefined;

/** What the trail adds to the type's entry in the CapabilityStatement. */
export function trailParameters(catalog: Catalog, type: string): typeof ACCESS_EVENT_PARAMETERS {
  if (!isAuditEvent(catalog, type)) return {};
  return Object.fromEntries(TRAIL_PARAMETERS.map((name) => [name, ACCESS_EVENT_PARAMETERS[name]!]));
}

function shown(event: AccessEvent, baseUrl: string): Shown {
  const { id, version, lastUpdated, patient } = event;
  return { type: TYPE, id, version, lastUpdated, patient, body: accessEvent(event, baseUrl) };
}

export async function readTrail({ catalog, baseUrl }: Asked, id: string): Promise<Shown> {
  const record = await catalog.timeline.audit.read(recordIdOf(id)!);
  const event = record && accessEventsOf(record).find((each) => each.id === id);
  if (!event) throw notFound(TYPE, id);
  return shown(event, baseUrl);
}

/** To each patient, from every name that the trail may have them under: before a merge, or after an erasure. */
async function namesInTrail(registry: Registry, patients: PatientRef[]): Promise<Map<string, PatientRef>> {
  const names = new Map<string, PatientRef>();
  for (const patient of patients)
    for (const name of await registry.namesOf(patient)) names.set(name, patient).set(erasedName(name), patient);
  return names;
}

/** From just after the event `last`. */
async function* eachMatch(
  { audit, registry }: Timeline,
  { matches, narrowing }: Criteria,
  descending: boolean,
  last?: string,
): AsyncGenerator<AccessEvent> {
  const { updated } = narrowing;
  const asked = await namesInTrail(registry, narrowing.patients ?? []);
  const patients = narrowing.patients && [...asked.keys()];
  function isMatch(event: AccessEvent): boolean {
    const asAsked: AccessEvent = { ...event, patient: asked.get(event.patient ?? '') ?? event.patient };
    return matches(asAsked);
  }
  let past = last && recordIdOf(last);
  const open = past && (await audit.read(past));
  const rest = open ? accessEventsOf(open) : [];
  yield* rest.slice(rest.findIndex(({ id }) => id === last) + 1).filter(isMatch);
  do {
    const records = await audit.list({ patients, ...updated, past, descending, limit: RECORDS_PER_STEP });
    for (const record of records) yield* accessEventsOf(record).filter(isMatch);
    past = records[RECORDS_PER_STEP - 1]?.id;
    await nextTurn();
  } while (past !== undefined);
}

async function countOf(events: AsyncGenerator<AccessEvent>): Promise<number> {
  let count = 0;
  while (!(await events.next()).done) count++;
  return count;
}

export async function searchTrail({ catalog, query, baseUrl, zone }: Asked): Promise<Found> {
  const { timeline } = catalog;
  const paging = takePaging(query);
  const sort = take(query, '_sort') ?? 'date';
  if (!/^-?(date|_lastUpdated)$/.test(sort)) throw badParameter('_sort', 'the trail sorts by date or -date.');
  const { matches, narrowing } = criteriaOf({ type: TYPE, parameters: ACCESS_EVENT_PARAMETERS }, query, baseUrl, zone);
  // Each page that is read joins the trail, so a search must keep to what there was when it began.
  const [began = Date.now(), last] = decodeCursor(paging.cursor, 'number', 'string');
  const updated = { from: narrowing.updated?.from, to: Math.min(narrowing.updated?.to ?? Infinity, began + 1) };
  const criteria = { matches, narrowing: { ...narrowing, updated } };

  const events: AccessEvent[] = [];
  for await (const event of eachMatch(timeline, criteria, sort.startsWith('-'), last))
    if (events.push(event) > paging.count) break;
  const page = events.slice(0, paging.count);
  const isWhole = last === undefined && events.length <= paging.count;
  const total = isWhole
    ? events.length
    : paging.total
      ? await countOf(eachMatch(timeline, criteria, false))
      : undefined;
  return {
    ...{ kind: 'searchset', total, settledAt: began - SETTLES_AFTER_MS, includes: [] },
    matches: page.map((event) => shown(event, baseUrl)),
    cursor: events.length > page.length && page.length > 0 ? encodeCursor(began, page.at(-1)!.id) : undefined,
  };
}
