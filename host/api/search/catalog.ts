import { resourceOf, type Base, type Resource, type ResourceType } from '../../fhir/base.js';
import type { Item } from '../../fhir/item.js';
import { FHIR_ID } from '../../fhir/ids.js';
import { typeNamed } from '../../fhir/search/criteria.js';
import { optional } from '../../fhir/search/parameter.js';
import { FhirwickError } from '../../model/errors.js';
import type { Timeline } from '../../model/services.js';
import { entryFinder } from './entry-finder.js';
import type { Finder } from './finder.js';
import { deviceFinder, settingFinder } from './registry-finder.js';
import { snapshotFinder } from './snapshot-finder.js';

export function notFound(type: string, id: string): FhirwickError {
  return new FhirwickError('not-found', `There is no ${type}/${id}.`);
}

/** A base's resource types over one timeline. */
export class Catalog {
  constructor(
    readonly timeline: Timeline,
    readonly base: Base,
  ) {}

  get searchedTypes(): ResourceType[] {
    return this.base.types.filter((type) => typeNamed(this.base, type.type) === type);
  }

  finder(type: ResourceType): Finder {
    if (type.from === 'devices') return deviceFinder(this.timeline, type);
    if (type.from === 'entries') return entryFinder(this.timeline.entries, type);
    if (type.from === 'snapshots') return snapshotFinder(this.timeline.entries, type);
    return settingFinder(this.timeline, type);
  }

  private definitions(name: string, id: string): ResourceType[] {
    return FHIR_ID.test(id) ? this.base.types.filter(({ type }) => type === name) : [];
  }

  async read(name: string, id: string): Promise<{ type: ResourceType; item: Item } | undefined> {
    for (const type of this.definitions(name, id)) {
      const item = await this.finder(type).read(id);
      if (item) return { type, item };
    }
    return undefined;
  }

  /** Newest first. Where no history is kept, the current version alone. */
  async versions(name: string, id: string): Promise<Resource[]> {
    for (const type of this.definitions(name, id)) {
      const finder = this.finder(type);
      const items = (await finder.versions?.(id)) ?? optional(await finder.read(id));
      if (items.length > 0) return items.map((item) => resourceOf(type, item));
    }
    throw notFound(name, id);
  }
}
