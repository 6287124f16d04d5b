import { createAdmissions } from '../admissions/admissions.js';
import { withAudit } from '../audit/audited.js';
import { deliveryErasure } from '../deliver/erasure.js';
import type { Database } from '../store/database.js';
import * as documents from '../store/documents.js';
import { openDatabase } from '../store/open.js';
import type { SecretsKey } from '../store/secret-envelope.js';
import { adoptSecretsKey } from '../state/secrets.js';
import { LookupCache } from '../timeline/backend.js';
import { createEntries } from '../timeline/entries.js';
import { GroupedIntake } from '../intake/intake.js';
import { createRegistry } from '../registry/devices.js';
import { createSettings } from '../registry/setting-requests.js';
import type { Documents, Timeline } from '../model/services.js';
import { createTokens } from '../registry/tokens.js';
import { createUpdates } from '../registry/updates.js';
import { createUpkeep } from '../upkeep/upkeep.js';

export interface TimelineOptions {
  /** Unix milliseconds. */
  now?: () => number;
  /** Refuses an SQLite folder that another gateway has open. */
  gateway?: boolean;
  /** For reading encrypted secrets. A gateway checks it, or makes it the store's in place of `oldSecretsKey`. */
  secretsKey?: SecretsKey;
  oldSecretsKey?: SecretsKey;
}

function createDocuments(database: Database): Documents {
  return {
    get: (collection, id) => documents.get(database, collection, id),
    list: (collection, page) => documents.list(database, collection, page),
    count: (collection) => documents.count(database, collection),
    write: (changes) =>
      database.transaction(async (sql) => {
        for (const change of changes) await documents.write(sql, change);
      }),
    lease: (name) => database.lease(name),
  };
}

/** All of a timeline's memory is in here, so a second one over the same database is a gateway after a crash. */
export function timelineOver(database: Database, clock: () => number = Date.now, secretsKey?: SecretsKey): Timeline {
  const backend = {
    database,
    cache: new LookupCache(),
    changedDevices: new Set<number>(),
    now: () => Math.floor(clock()),
    openedAt: Math.floor(clock()),
    secretsKey,
  };
  const intake = new GroupedIntake(backend);
  const timeline: Timeline = withAudit(backend, {
    registry: createRegistry(backend),
    tokens: createTokens(backend),
    intake,
    entries: createEntries(backend),
    settings: createSettings(backend),
    documents: createDocuments(database),
    upkeep: createUpkeep(
      backend,
      deliveryErasure(() => timeline),
    ),
    updates: createUpdates(backend),
    admissions: createAdmissions(backend),
    watch: (listener) => database.watch(listener),
    async close() {
      await intake.drained();
      await database.close();
    },
  });
  return timeline;
}

/** `data` is a folder, a `postgres://` URL or `:memory:`. */
export async function openTimeline(data: string, options: TimelineOptions = {}): Promise<Timeline> {
  const database = await openDatabase(data, options);
  try {
    if (options.gateway) await adoptSecretsKey(database, options.secretsKey, options.oldSecretsKey);
  } catch (error) {
    await database.close();
    throw error;
  }
  return timelineOver(database, options.now, options.secretsKey);
}
