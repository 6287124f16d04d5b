import { resourceOf, type Base, type Resource, type ResourceType } from '../../fhir/base.js';
import type { Item } from '../../fhir/item.js';
import { FHIR_ID } from '../../fhir/ids.js';
import { typeNamed, type Criteria } from '../../fhir/search/criteria.js';
import { optional } from '../../fhir/search/parameter.js';
import { FhirwickError } from '../../model/errors.js';
import type { Timeline } from '../../model/services.js';
import type { PatientRef, SettingState } from '../../model/timeline.js';
import type { ItemTest } from '../access/scopes.js';
import { HttpError } from '../errors.js';
import { entryFinder } from './entry-finder.js';
import type { Finder, Searcher } from './finder.js';
import { patientFinder, patientOf, stubsOf } from './patients.js';
import { deviceFinder, settingFinder } from './registry-finder.js';
import { snapshotFinder } from './snapshot-finder.js';

export function notFound(type: string, id: string): FhirwickError {
  return new FhirwickError('not-found', `There is no ${type}/${id}.`);
}

/** With whom it is about, for the audit trail. A setting is about whoever wore its device. */
export type Shown = Resource & { patient?: PatientRef; setting?: SettingState };

export function show(type: ResourceType, item: Item): Shown {
  const shown: Shown = resourceOf(type, item);
  if (type.from !== 'settings' && type.from !== 'setting-changes') shown.patient = patientOf(type, item);
  else shown.setting = (item as { state?: SettingState }).state ?? (item as Item & SettingState);
  return shown;
}

const also = ({ matches, narrowing }: Criteria, test: ItemTest): Criteria => ({
  matches: (item) => matches(item) && test(item),
  narrowing,
});

function restrictedSearcher(searcher: Searcher, test: ItemTest): Searcher {
  return {
    search: (search) => searcher.search({ ...search, criteria: also(search.criteria, test) }),
    count: (criteria) => searcher.count(also(criteria, test)),
  };
}

function restricted({ read, versions, changes, ...searcher }: Finder, test: ItemTest): Finder {
  return {
    ...restrictedSearcher(searcher, test),
    read: async (id) => optional(await read(id)).find(test),
    versions: versions && (async (id) => (await versions(id)).filter(test)),
    changes: changes && restrictedSearcher(changes, test),
  };
}

/** A base's resource types over one timeline. `allowance` says which items of each a token's scopes permit. */
export class Catalog {
  constructor(
    readonly timeline: Timeline,
    readonly base: Base,
    readonly allowance: (type: ResourceType) => boolean | ItemTest = () => true,
  ) {}

  get searchedTypes(): ResourceType[] {
    return this.base.types.filter((type) => typeNamed(this.base, type.type) === type && this.allowance(type));
  }

  /** Also a type that is served only when asked for by name. */
  typeNamed(name: string): ResourceType {
    return stubsOf(this.base).find(({ type }) => type === name) ?? typeNamed(this.base, name);
  }

  private testOf(type: ResourceType): ItemTest | undefined {
    const allowance = this.allowance(type);
    if (!allowance) throw new HttpError(403, `No scope of the token that can be honoured covers ${type.type}.`);
    return allowance === true ? undefined : allowance;
  }

  /** For a search that does not go through `finder`. */
  permitted(type: ResourceType, criteria: Criteria): Criteria {
    const test = this.testOf(type);
    return test ? also(criteria, test) : criteria;
  }

  private wholeFinder(type: ResourceType): Finder {
    if (type.from === 'devices') return (type.type === 'Patient' ? patientFinder : deviceFinder)(this.timeline, type);
    if (type.from === 'entries') return entryFinder(this.timeline.entries, type);
    if (type.from === 'snapshots') return snapshotFinder(this.timeline.entries, type);
    return settingFinder(this.timeline, type);
  }

  finder(type: ResourceType): Finder {
    const test = this.testOf(type);
    return test ? restricted(this.wholeFinder(type), test) : this.wholeFinder(type);
  }

  private definitions(name: string, id: string): ResourceType[] {
    const named = [...this.base.types, ...stubsOf(this.base)].filter(({ type }) => type === name);
    return FHIR_ID.test(id) ? named.filter(this.allowance) : [];
  }

  async read(name: string, id: string): Promise<{ type: ResourceType; item: Item } | undefined> {
    for (const type of this.definitions(name, id)) {
      const item = await this.finder(type).read(id);
      if (item) return { type, item };
    }
    return undefined;
  }

  /** Newest first. Where no history is kept, the current version alone. */
  async versions(name: string, id: string): Promise<Shown[]> {
    for (const type of this.definitions(name, id)) {
      const finder = this.finder(type);
      const items = (await finder.versions?.(id)) ?? optional(await finder.read(id));
      if (items.length > 0) return items.map((item) => show(type, item));
    }
    throw notFound(name, id);
  }
}
