// Caches of what never changes once it is committed.
import { LRUCache } from 'lru-cache';
import type { Capabilities } from '../model/capabilities.js';
import { UNDESCRIBED } from '../model/gateway-alerts.js';
import type { Database, Sql } from '../store/database.js';
import * as boots from '../store/boots.js';
import type { SecretsKey } from '../store/secret-envelope.js';
import type { Boot } from '../store/state.js';
import { decodeCapabilities } from '../wire/capabilities.js';

export type BootName = Pick<Boot, 'life' | 'number' | 'hash'>;

/** A cache that costs nothing while it is empty. */
export function cacheOf<Key extends string | number, Value extends object>(most: number): LRUCache<Key, Value> {
  return new LRUCache({ maxSize: most, sizeCalculation: () => 1 });
}

export class LookupCache {
  private readonly documents = cacheOf<string, Capabilities>(256);
  private readonly bootNames = cacheOf<string, BootName>(20_000);

  cachedCapabilities(hash: string): Capabilities | undefined {
    return this.documents.get(hash);
  }

  /** Never ask through a transaction for a document that it has itself added. */
  async capabilities(sql: Sql, hash: string): Promise<Capabilities | undefined> {
    const cached = hash === UNDESCRIBED.hash ? UNDESCRIBED : this.documents.get(hash);
    if (cached) return cached;
    const document = await boots.capabilities(sql, hash);
    if (document) this.documents.set(hash, decodeCapabilities(document));
    return this.documents.get(hash);
  }

  async boot(sql: Sql, device: number, bootIndex: number): Promise<BootName> {
    const key = `${device} ${bootIndex}`;
    let name = this.bootNames.get(key);
    if (!name) {
      const { life, number, hash } = (await boots.byIndex(sql, device, bootIndex))!;
      this.bootNames.set(key, (name = { life, number, hash }));
    }
    return name;
  }
}

/** What every service works with. */
export interface Backend {
  database: Database;
  cache: LookupCache;
  /** Devices that this process has changed outside intake, whose copy of their state is then of no use. */
  changedDevices: Set<number>;
  now(): number;
  /** When this process opened the store. What came before may have been restored from a backup. */
  openedAt: number;
  /** Where the store's secrets are encrypted, what reads them. */
  secretsKey?: SecretsKey;
}
