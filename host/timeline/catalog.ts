// Caches of what never changes once it is committed.
import { LRUCache } from 'lru-cache';
import type { Capabilities } from '../model/capabilities.js';
import type { Database, Sql } from '../store/database.js';
import * as runs from '../store/runs.js';
import type { Run } from '../store/state.js';
import { decodeCapabilities } from '../wire/capabilities.js';

export type RunName = Pick<Run, 'life' | 'boot' | 'hash'>;

/** A cache that costs nothing while it is empty. */
export function cacheOf<Key extends string | number, Value extends object>(most: number): LRUCache<Key, Value> {
  return new LRUCache({ maxSize: most, sizeCalculation: () => 1 });
}

export class Catalog {
  private readonly documents = cacheOf<string, Capabilities>(256);
  private readonly runNames = cacheOf<string, RunName>(20_000);

  cachedCapabilities(hash: string): Capabilities | undefined {
    return this.documents.get(hash);
  }

  /** Never ask through a transaction for a document that it has itself added. */
  async capabilities(sql: Sql, hash: string): Promise<Capabilities | undefined> {
    const cached = this.documents.get(hash);
    if (cached) return cached;
    const document = await runs.capabilities(sql, hash);
    if (document) this.documents.set(hash, decodeCapabilities(document));
    return this.documents.get(hash);
  }

  async run(sql: Sql, device: number, run: number): Promise<RunName> {
    const key = `${device} ${run}`;
    let name = this.runNames.get(key);
    if (!name) {
      const { life, boot, hash } = (await runs.byNumber(sql, device, run))!;
      this.runNames.set(key, (name = { life, boot, hash }));
    }
    return name;
  }
}

/** What every part of the timeline works with. */
export interface Workplace {
  database: Database;
  catalog: Catalog;
  now(): number;
}
