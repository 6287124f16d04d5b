// The files of a Bulk Data export. They are rendered from the log as they are read, so none is ever stored.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { DeviceType, EntryType, ResourceType } from '../fhir/base.js';
import { lines, ndjsonWriter } from '../fhir/export/ndjson.js';
import type { Item } from '../fhir/item.js';
import { stringify } from '../fhir/json.js';
import { inZone } from '../fhir/zoned.js';
import type { EntryFilter } from '../model/query.js';
import type { Entry, PatientRef } from '../model/timeline.js';
import type { Zone } from '../model/zone.js';
import { deviceAsSeenBy } from './access/confined.js';
import type { ItemTest } from './access/scopes.js';
import { filtersOf, type ExportSelection } from './bulk-export-selection.js';
import type { Catalog } from './search/catalog.js';
import { patientOf, stubsOf } from './search/patients.js';
import { eachDevice } from './search/registry-finder.js';
import { deletion } from './search/withdrawn.js';

/** The name of the file that lists what was corrected out of the selection. */
export const DELETED = 'deleted';
const DELETIONS_PER_LINE = 500;

export interface Exporting {
  catalog: Catalog;
  selection: ExportSelection;
  zone?: Zone;
  /** Gains each patient whose data goes out. */
  concerns: Set<PatientRef>;
}

type Pieces = AsyncGenerator<string | Buffer>;

const namedIn = ({ patients }: ExportSelection): PatientRef[] | undefined =>
  patients === 'all' ? undefined : patients;

/** Undefined where every item passes. */
function testOf({ catalog, selection, zone }: Exporting, type: ResourceType): ItemTest | undefined {
  const [filters, allowance] = [filtersOf(type, selection.typeFilters, zone), catalog.allowance(type)];
  if (filters.length === 0 && allowance === true) return undefined;
  return (item) =>
    (typeof allowance === 'boolean' ? allowance : allowance(item)) &&
    (filters.length === 0 || filters.some(({ matches }) => matches(item)));
}

function zoned<Type extends DeviceType | EntryType>(type: Type, zone: Zone | undefined): Type {
  return zone ? { ...type, templated: undefined, render: (item: Item) => inZone(type.render(item), zone) } : type;
}

async function* devicePieces(exporting: Exporting, type: DeviceType): Pieces {
  const { catalog, selection, zone, concerns } = exporting;
  const { since = -Infinity, patients } = selection;
  const [named, passes = () => true] = [namedIn(selection), testOf(exporting, type)];
  const seen = new Set<string>();
  const isFirst = ({ id }: Item): boolean => !type.shared || (!seen.has(id) && !!seen.add(id));
  for await (const device of eachDevice(catalog.timeline.registry, { patients: named })) {
    if (device.lastUpdated <= since || (patients && device.wearings.length === 0)) continue;
    const items = type
      .items(named ? deviceAsSeenBy(named, device) : device)
      .filter(passes)
      .filter(isFirst);
    for (const patient of items.flatMap((item) => patientOf(type, item) ?? [])) concerns.add(patient);
    yield lines(zoned(type, zone), items);
  }
}

function entryFilter(exporting: Exporting, type: EntryType): EntryFilter & { where(entry: Entry): boolean } {
  const { selection, zone } = exporting;
  const { since, patients, typeFilters } = selection;
  const [passes, filters] = [testOf(exporting, type), filtersOf(type, typeFilters, zone)];
  const narrowing = filters.length === 1 ? filters[0]?.narrowing : undefined;
  return {
    ...{ kinds: type.kinds, devices: narrowing?.devices, time: narrowing?.time },
    patients: namedIn(selection) ?? narrowing?.patients,
    updated: since === undefined ? undefined : { from: since + 1 },
    where: (entry) => (!patients || entry.patient !== undefined) && (!passes || type.items(entry).some(passes)),
  };
}

async function* entryPieces(exporting: Exporting, type: EntryType): Pieces {
  const { catalog, selection, zone, concerns } = exporting;
  const filter = entryFilter(exporting, type);
  // What was corrected after the kick-off is given as corrected, since leaving it out would lose a reading.
  const where = (entry: Entry): boolean =>
    (entry.lastUpdated <= selection.until || entry.version > 1) && filter.where(entry);
  const write = ndjsonWriter(zoned(type, zone));
  let last: PatientRef | undefined;
  for await (const batch of catalog.timeline.entries.scan({ ...filter, where })) {
    for (const { patient } of batch) if (patient !== undefined && patient !== last) concerns.add((last = patient));
    yield write(batch);
  }
}

async function* deletedPieces(exporting: Exporting, type: EntryType): Pieces {
  const filter = { ...entryFilter(exporting, type), limit: DELETIONS_PER_LINE };
  let cursor: string | undefined;
  do {
    const { items, next } = await exporting.catalog.timeline.entries.withdrawn({ ...filter, cursor });
    for (const { patient } of items) if (patient !== undefined) exporting.concerns.add(patient);
    const entry = items.map(({ id }) => deletion(type, id));
    if (entry.length > 0) yield `${stringify({ resourceType: 'Bundle', type: 'transaction', entry })}\n`;
    cursor = next;
  } while (cursor !== undefined);
}

async function* piecesOf(exporting: Exporting, name: string): Pieces {
  const { catalog, selection } = exporting;
  for (const type of [...stubsOf(catalog.base), ...catalog.base.types]) {
    if (name === DELETED && type.from === 'entries' && selection.types.includes(type.type))
      yield* deletedPieces(exporting, type);
    if (type.type !== name) continue;
    if (type.from === 'devices') yield* devicePieces(exporting, type);
    if (type.from === 'entries') yield* entryPieces(exporting, type);
  }
}

/** The files that an export may have. Whoever names no `_since` holds nothing that could be taken back. */
export function filesOf({ types, since }: ExportSelection): string[] {
  return since === undefined ? types : [...types, DELETED];
}

/** One file, in pieces that are never empty. Each must be written out before the next is asked for. */
export async function* fileOf(exporting: Exporting, name: string): Pieces {
  for await (const piece of piecesOf(exporting, name)) {
    if (piece.length > 0) yield piece;
    // A fast client never makes the stream wait, and whatever else this process does must go on.
    await nextTurn();
  }
}
