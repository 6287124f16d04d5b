import type { Item } from '../../fhir/item.js';
import type { Criteria } from '../../fhir/search/criteria.js';
import type { Page } from '../../model/query.js';
import type { Search } from './query.js';

export interface Searcher<Of = Item> {
  search(search: Search): Promise<Page<Of>>;
  count(criteria: Criteria): Promise<number>;
}

/** Finds the items of one resource type in the timeline. There is one kind for each source of items. */
export interface Finder extends Searcher {
  read(id: string): Promise<Item | undefined>;
  /** Newest first. Absent where only the current version is kept. */
  versions?(id: string): Promise<Item[]>;
  /** Finds every version, for the history of the whole type. Without it, that lists the current ones. */
  changes?: Searcher;
}
