// `$withdrawn`: what a search once gave, and no longer would. A poller asks it with the parameters of its poll.
import type { Base, EntryType, ResourceType } from '../../fhir/base.js';
import type { JsonObject } from '../../fhir/json.js';
import { criteriaOf, entryFilterOf } from '../../fhir/search/criteria.js';
import { instant } from '../../fhir/times.js';
import type { PatientRef } from '../../model/timeline.js';
import { decodeCursor, encodeCursor } from './cursor.js';
import type { Asked } from './listings.js';
import { addOtherNames } from './other-names.js';
import { badParameter, takePaging } from './query.js';

export interface Withdrawn {
  /** Of a history Bundle. */
  entries: JsonObject[];
  patients: PatientRef[];
  settledAt: number;
  cursor?: string;
}

/** The early releases have no Bundle that can say it. */
export function offersWithdrawn({ fhirVersion }: Base, { from }: ResourceType): boolean {
  return from === 'entries' && !fhirVersion.startsWith('0.');
}

export function deletion({ type }: EntryType, id: string): JsonObject {
  return { request: { method: 'DELETE', url: `${type}/${id}` } };
}

export async function withdrawn({ catalog, query, baseUrl, zone }: Asked, type: EntryType): Promise<Withdrawn> {
  const { entries, registry } = catalog.timeline;
  await addOtherNames(query, type, registry, baseUrl);
  const { count, cursor } = takePaging(query);
  if (count === 0) throw badParameter('_count', 'this gives no total, so ask for 1 or more.');
  const [settledAt = await entries.settledAt(), after] = decodeCursor(cursor, 'number', 'string');
  const criteriaWhere = (isWanted: (name: string) => boolean) =>
    criteriaOf(
      type,
      [...query].filter(([name]) => isWanted(name)),
      baseUrl,
      zone,
    );
  const { updated } = criteriaWhere((name) => name === '_lastUpdated').narrowing;
  const criteria = catalog.permitted(
    type,
    criteriaWhere((name) => name !== '_lastUpdated'),
  );
  const { items, next } = await entries.withdrawn({
    ...entryFilterOf(type, criteria),
    updated,
    limit: count,
    cursor: after,
  });
  const hasResponses = catalog.base.name !== 'stu3';
  return {
    entries: items.map(({ id, withdrawnAt }) => ({
      fullUrl: `${baseUrl}/${type.type}/${id}`,
      ...deletion(type, id),
      response: hasResponses ? { status: '204 No Content', lastModified: instant(withdrawnAt) } : undefined,
    })),
    patients: items.flatMap(({ patient }) => patient ?? []),
    settledAt,
    cursor: next && encodeCursor(settledAt, next),
  };
}
