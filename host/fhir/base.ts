// What a FHIR base is: pure tables and renderers. host/api turns any of them into read, search, paging and history.
import type { Device, Entry, EntryKind, SettingState, SettingValue } from '../model/timeline.js';
import type { Item } from './item.js';
import type { JsonObject } from './json.js';
import type { Parameters } from './search/parameter.js';
import type { Snapshot } from './snapshots.js';

/** Older releases keep the id and the version outside the body. */
export interface Resource extends Item {
  type: string;
  body: JsonObject;
}

interface Definition<Of extends Item> {
  type: string;
  /** The profiles that its resources may claim. */
  profiles?: string[];
  /** All but `_id` and `_lastUpdated`, which every type has. */
  parameters: Parameters<Of>;
  render(item: Of): JsonObject;
  /** For the later of two definitions of one type: the searches that are meant for it. */
  answers?(query: URLSearchParams): boolean;
}

export interface DeviceType<Of extends Item = Item> extends Definition<Of> {
  from: 'devices';
  /** Each after what it refers to. An id is the device's own or a `partId`, unless `shared`. */
  items(device: Device): Of[];
  /** Several devices may give the same item (a model's definition), under any id. It is listed once. */
  shared?: true;
}

export interface EntryType<Of extends Item = Item> extends Definition<Of> {
  from: 'entries';
  kinds: EntryKind[];
  items(entry: Entry): Of[];
  /** Undoes any suffix that `items` adds to the entry's id. */
  entryId?(id: string): string;
  /** Offers `$lastn`. */
  lastn?: true;
  /**
   * Promises that a plain quantity's id, `instant` times and value are copied into the resource as they are
   * and decide nothing else. Export then fills in a template, which is several times faster.
   */
  templated?: true;
}

export interface SnapshotType extends Definition<Snapshot> {
  from: 'snapshots';
  kinds: ('reading' | 'waveform')[];
}

export interface Requested {
  /** Its range and decimals are not checked yet. */
  value: SettingValue;
  /** Where it stood in the resource. */
  field: string;
}

export interface SettingType<Of extends Item = Item> extends Definition<Of> {
  /** `settings` gives the version in force, with the rest as its history. `setting-changes` gives every version. */
  from: 'settings' | 'setting-changes';
  /** The id is a `partId`. */
  item(state: SettingState): Of;
  /** Offers PUT: the value that a sent resource asks for, given the setting's versions, newest first. */
  requested?(sent: JsonObject, versions: [SettingState, ...SettingState[]]): Requested;
}

export type ResourceType = DeviceType | EntryType | SnapshotType | SettingType;

export interface Listing {
  kind: 'searchset' | 'history';
  /** `https://host/fhir/r4` */
  baseUrl: string;
  self: string;
  next?: string;
  total?: number;
  /** Everything updated by this time was visible to the search. A poller resumes from it. */
  settledAt: number;
  matches: Resource[];
  includes: Resource[];
}

export interface Issue {
  /** From FHIR's issue-type codes. */
  code: string;
  message: string;
  field?: string;
}

/** What is served for one resource type. */
export interface Offer {
  type: string;
  profiles?: string[];
  /** In R4's words: `read`, `vread`, `update`, `history-instance`, `search-type`. */
  interactions: string[];
  /** Versions before the current one can be read. */
  keepsVersions?: boolean;
  parameters: { name: string; type: string; documentation?: string; targets?: string[] }[];
  includes?: string[];
  operations?: Operation[];
}
export interface Operation {
  name: string;
  definition: string;
}

export interface Statement {
  base: Base;
  baseUrl: string;
  software: { name: string; version: string };
  date: number;
  cors: boolean;
  websocketUrl?: string;
  offers: Offer[];
  /** Of the whole base. */
  interactions: string[];
  operations: Operation[];
}

export interface Shapes {
  bundle(listing: Listing): JsonObject;
  outcome(issue: Issue): JsonObject;
  conformance(statement: Statement): JsonObject;
}

export interface Format {
  /** Without a charset. It may depend on the body: an Atom feed has its own. */
  mediaType(body: JsonObject): string;
  write(body: JsonObject, pretty: boolean): string;
}

export interface Base {
  /** Its path is `/fhir/NAME`. */
  name: string;
  title: string;
  fhirVersion: string;
  /** Each after the types that it refers to. Where a type is listed twice, the first is searched and both are read. */
  types: ResourceType[];
  shapes: Shapes;
  formats: { json: Format; xml?: Format };
  /** Puts the release's own spelling of a URL, from the end of the base's path on, into today's. */
  rewriteUrl?(url: string): string;
}

/** The source of a type that has one resource for each entry of these kinds. */
export function fromEntries<Kind extends EntryKind>(
  ...kinds: Kind[]
): Pick<EntryType<Extract<Entry, { kind: Kind }>>, 'from' | 'kinds' | 'items'> {
  const wanted = (entry: Entry): entry is Extract<Entry, { kind: Kind }> => (kinds as EntryKind[]).includes(entry.kind);
  return { from: 'entries', kinds, items: (entry) => (wanted(entry) ? [entry] : []) };
}

export function resourceOf<Of extends Item>(type: Definition<Of>, item: Of): Resource {
  const { id, version, lastUpdated } = item;
  return { type: type.type, id, version, lastUpdated, body: type.render(item) };
}

/** Each after what it refers to, so that a server with referential integrity takes them in this order. */
export function resourcesOfDevice(base: Base, device: Device): Resource[] {
  return base.types.flatMap((type) =>
    type.from === 'devices' ? type.items(device).map((item) => resourceOf(type, item)) : [],
  );
}

export function resourcesOfEntry(base: Base, entry: Entry): Resource[] {
  return base.types.flatMap((type) =>
    type.from === 'entries' && type.kinds.includes(entry.kind)
      ? type.items(entry).map((item) => resourceOf(type, item))
      : [],
  );
}
