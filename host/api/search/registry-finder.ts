// Finds what belongs to devices, their parts and their settings, by walking the registry in order of id.
import type { DeviceType, ResourceType, SettingType } from '../../fhir/base.js';
import type { Item } from '../../fhir/item.js';
import { ownersOf, parsePartId } from '../../fhir/ids.js';
import type { Narrowing } from '../../fhir/search/clause.js';
import { parameterNamed, type Criteria } from '../../fhir/search/criteria.js';
import type { Page } from '../../model/query.js';
import type { Device, SettingState } from '../../model/timeline.js';
import type { DeviceQuery, Registry, Timeline } from '../../model/services.js';
import { decodeCursor, encodeCursor } from './cursor.js';
import type { Finder } from './finder.js';
import type { Search, Sort } from './query.js';

const BATCH = 200;

export async function* eachDevice(registry: Registry, query: Omit<DeviceQuery, 'limit'> = {}): AsyncGenerator<Device> {
  for (let { after } = query; ;) {
    const batch = await registry.devices({ ...query, after, limit: BATCH });
    yield* batch;
    if (batch.length < BATCH) return;
    after = batch.at(-1)?.id;
  }
}

/** Every device that an item with this id may belong to. */
async function* possibleOwners(registry: Registry, id: string): AsyncGenerator<Device> {
  const part = parsePartId(id);
  yield* eachDevice(registry, { ids: part ? [id, part.stem] : [id] });
  if (!part?.cut) return;
  for await (const device of eachDevice(registry, { after: part.stem })) {
    if (!device.id.startsWith(part.stem)) return;
    yield device;
  }
}

type ItemsOf = (device: Device) => Item[] | Promise<Item[]>;

function registryFinder(registry: Registry, type: ResourceType, itemsOf: ItemsOf): Finder {
  const shared = type.from === 'devices' && type.shared;

  function queryFor({ ids, devices, patients }: Narrowing): Omit<DeviceQuery, 'limit'> {
    return { ids: devices ?? (ids && !shared ? ownersOf(ids) : undefined), patients };
  }

  async function* eachMatch({ matches, narrowing }: Criteria): AsyncGenerator<Item> {
    const seen = new Set<string>();
    for await (const device of eachDevice(registry, queryFor(narrowing))) {
      for (const item of await itemsOf(device)) {
        if (!matches(item) || seen.has(item.id)) continue;
        if (shared) seen.add(item.id);
        yield item;
      }
    }
  }

  /** Device by device. The cursor holds the last device that is finished, and the last item given of the next. */
  async function inNaturalOrder({ criteria, count, cursor }: Search): Promise<Page<Item>> {
    const [start, lastId] = decodeCursor(cursor, 'string', 'string');
    const items: Item[] = [];
    let after = start;
    for await (const device of eachDevice(registry, { ...queryFor(criteria.narrowing), after })) {
      const all = await itemsOf(device);
      for (const item of all.slice(all.findIndex(({ id }) => id === lastId) + 1).filter(criteria.matches)) {
        if (items.length === count) return { items, next: encodeCursor(after, items.at(-1)?.id) };
        items.push(item);
      }
      after = device.id;
    }
    return { items };
  }

  /** Reads every match, and keeps only the page's worth that follows the cursor. */
  async function inSortedOrder({ criteria, count, cursor }: Search, { by, descending }: Sort): Promise<Page<Item>> {
    const parameter = parameterNamed(type, by);
    // A history lists several versions under one id.
    const keyOf = (item: Item) => ({
      item,
      id: `${item.id} ${String(item.version).padStart(10, '0')}`,
      time: parameter?.type === 'date' ? (parameter.of(item)?.to ?? 0) : 0,
    });
    type Key = { time: number; id: string };
    const compare = (a: Key, b: Key): number =>
      (descending ? -1 : 1) * (a.time - b.time || +(a.id > b.id) - +(a.id < b.id));
    const [time = 0, id] = decodeCursor(cursor, 'number', 'string');
    let kept: ReturnType<typeof keyOf>[] = [];
    for await (const item of eachMatch(criteria)) {
      const key = keyOf(item);
      if (id === undefined || compare(key, { time, id }) > 0) kept.push(key);
      if (kept.length > 4 * count) kept = kept.sort(compare).slice(0, count + 1);
    }
    const page = kept.sort(compare).slice(0, count);
    const last = kept.length > count ? page.at(-1) : undefined;
    return { items: page.map(({ item }) => item), next: last && encodeCursor(last.time, last.id) };
  }

  return {
    search: (search) =>
      search.sort || shared
        ? inSortedOrder(search, search.sort ?? { by: '_id', descending: false })
        : inNaturalOrder(search),
    async count(criteria) {
      let total = 0;
      for (const matches = eachMatch(criteria); !(await matches.next()).done;) total++;
      return total;
    },
    async read(id) {
      for (const devices of [possibleOwners(registry, id), ...(shared ? [eachDevice(registry)] : [])]) {
        for await (const device of devices) {
          const item = (await itemsOf(device)).find((candidate) => candidate.id === id);
          if (item) return item;
        }
      }
      return undefined;
    },
  };
}

export function deviceFinder({ registry }: Timeline, type: DeviceType): Finder {
  return registryFinder(registry, type, (device) => type.items(device));
}

/** The version in force of each setting that the device has or once had. Old alerts still refer to the latter. */
async function settingsOf({ settings }: Timeline, device: Device): Promise<SettingState[]> {
  const current = await settings.list(device.id);
  const formerKeys = new Set(device.formerCapabilities.flatMap((former) => former.settings.map(({ key }) => key)));
  for (const { setting } of current) formerKeys.delete(setting.key);
  const histories = await Promise.all([...formerKeys].map((key) => settings.history(device.id, key)));
  return [...current, ...histories.flatMap((history) => history.slice(0, 1))];
}

export async function findSetting(
  timeline: Timeline,
  type: SettingType,
  id: string,
): Promise<SettingState | undefined> {
  for await (const device of possibleOwners(timeline.registry, id)) {
    const state = (await settingsOf(timeline, device)).find((candidate) => type.item(candidate).id === id);
    if (state) return state;
  }
  return undefined;
}

export function settingFinder(timeline: Timeline, type: SettingType): Finder {
  const itemsOf = (states: SettingState[]): Item[] => states.map((state) => type.item(state));
  const historyOf = ({ source, setting }: SettingState) => timeline.settings.history(source.id, setting.key);
  const changes = registryFinder(timeline.registry, type, async (device) => {
    const histories = await Promise.all((await settingsOf(timeline, device)).map(historyOf));
    return itemsOf(histories.flat().sort((a, b) => a.lastUpdated - b.lastUpdated || a.version - b.version));
  });
  if (type.from === 'setting-changes') return changes;
  return {
    ...registryFinder(timeline.registry, type, async (device) => itemsOf(await settingsOf(timeline, device))),
    changes,
    async versions(id) {
      const state = await findSetting(timeline, type, id);
      return state ? itemsOf(await historyOf(state)) : [];
    },
  };
}
