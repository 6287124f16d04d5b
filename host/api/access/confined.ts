// The services as one patient's token has them. Whatever is not listed here is refused, so nothing new can leak.
import { digest } from '../../model/digest.js';
import type { EntryFilter } from '../../model/query.js';
import type { Documents, Entries, Registry, Timeline } from '../../model/services.js';
import type { Device, Entry, PatientRef } from '../../model/timeline.js';
import { confinedSettings } from './confined-settings.js';
import { notForPatients } from './refusals.js';

function only<Service extends object>(allowed: Partial<Service>, otherwise: () => unknown = () => refuse): Service {
  // `then` is how a promise looks into what it resolves to.
  const get = (target: object, name: string | symbol): unknown =>
    name in target || name === 'then' || typeof name === 'symbol' ? Reflect.get(target, name) : otherwise();
  return new Proxy(allowed, { get }) as Service;
}

function refuse(): never {
  throw notForPatients();
}

/** To those who no longer wear it, a device is only the thing that took their readings. */
export function deviceAsSeenBy(patients: PatientRef[], device: Device): Device {
  const wearings = device.wearings.filter(({ patient }) => patients.includes(patient));
  if (device.patient !== undefined && patients.includes(device.patient)) return { ...device, wearings };
  const { id, serialNumber, provisionedAt, revokedAt, capabilities, describedAt, formerCapabilities } = device;
  const { version, lastUpdated } = device;
  return {
    ...{ id, serialNumber, provisionedAt, revokedAt, capabilities, describedAt, formerCapabilities },
    ...{ version, lastUpdated, wearings, statuses: {}, backlog: 0 },
  };
}

const among = (patient: PatientRef, asked?: (PatientRef | null)[]): PatientRef[] =>
  !asked || asked.includes(patient) ? [patient] : [];

function confinedRegistry(registry: Registry, patient: PatientRef): Registry {
  const devices: Registry['devices'] = async (query) => {
    const found = await registry.devices({ ...query, patients: among(patient, query.patients) });
    return found.map((device) => deviceAsSeenBy([patient], device));
  };
  return only<Registry>({
    devices,
    device: async (id) => (await devices({ ids: [id], limit: 1 }))[0],
    namesOf: async (name) =>
      name !== patient && (await registry.namesOf(name)).includes(patient) ? [name, patient] : [name],
  });
}

function confinedEntries(entries: Entries, patient: PatientRef, withheld: (other: PatientRef) => void): Entries {
  const theirs = <Filter extends EntryFilter>(filter: Filter): Filter => ({
    ...filter,
    patients: among(patient, filter.patients),
  });
  const isTheirs = (entry: Entry): boolean => entry.patient === patient;
  /** What was corrected away was never theirs, in any version. */
  async function history(id: string): Promise<Entry[]> {
    const versions = await entries.history(id);
    const owner = versions[0]?.patient;
    if (owner === patient) return versions.filter(isTheirs);
    if (owner !== undefined) withheld(owner);
    return [];
  }
  return only<Entries>({
    search: (query) => entries.search(theirs(query)),
    count: (filter) => entries.count(theirs(filter)),
    scan: (filter) => entries.scan(theirs(filter)),
    latest: (filter, max) => entries.latest(theirs(filter), max),
    withdrawn: (query) => entries.withdrawn(theirs(query)),
    history,
    read: async (id) => (await history(id))[0],
    activeAlerts: async (devices) => (await entries.activeAlerts(devices)).filter(isTheirs),
    head: () => entries.head(),
    settledAt: () => entries.settledAt(),
  });
}

/** Collections of the patient's own, which go when they are erased. */
function confinedDocuments(documents: Documents, patient: PatientRef): Documents {
  const own = (collection: string): string => `${collection} of ${digest(24, patient)}`;
  return only<Documents>({
    get: (collection, id) => documents.get(own(collection), id),
    list: (collection, page) => documents.list(own(collection), page),
    count: (collection) => documents.count(own(collection)),
    write: (changes) =>
      documents.write(changes.map((each) => ({ ...each, collection: own(each.collection), patient }))),
  });
}

/** `withheld` learns whose entry was asked for by id, and not given. */
export function confined(whole: Timeline, patient: PatientRef, withheld: (other: PatientRef) => void): Timeline {
  const registry = confinedRegistry(whole.registry, patient);
  const services: Partial<Timeline> = {
    registry,
    entries: confinedEntries(whole.entries, patient, withheld),
    settings: only(confinedSettings(whole.settings, registry, patient)),
    documents: confinedDocuments(whole.documents, patient),
    updates: only<Timeline['updates']>({
      async list(query) {
        const worn = (await registry.devices(query)).filter((device) => device.patient === patient);
        return worn.length > 0 ? whole.updates.list({ ids: worn.map(({ id }) => id), limit: worn.length }) : [];
      },
    }),
    upkeep: only<Timeline['upkeep']>({
      async latestLog(id) {
        const log = await whole.upkeep.latestLog(id);
        const isTheirs = log?.entries.length && log.entries.every((entry) => entry.patient === patient);
        return isTheirs ? log : undefined;
      },
    }),
    // With no key, a datagram that also carried another's records stays shut.
    intake: only<Timeline['intake']>({ keyRing: async () => undefined }),
    watch: (listener) => whole.watch(listener),
    actingAs: refuse,
    close: refuse,
  };
  return only(services, () => only({}));
}
