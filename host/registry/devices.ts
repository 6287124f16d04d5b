import type { DeviceKey } from '../model/access.js';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { locationOf } from '../model/place.js';
import type { Device, SettingValue, Wearing } from '../model/timeline.js';
import { correct } from '../store/corrections.js';
import type { Transaction } from '../store/database.js';
import * as devices from '../store/devices.js';
import { timeOf } from '../store/revision.js';
import * as patientRecords from '../store/patients.js';
import type { Assignment, DeviceState, Profile } from '../store/state.js';
import { reassignAlerts, suspendAlerts } from '../state/alerts.js';
import { raiseDoubt, review, silenceLimitOf } from '../state/review.js';
import { isWrongClockOrphaning } from '../state/wrong-clock.js';
import type { Backend } from '../timeline/backend.js';
import type { LockedDevice } from '../state/locked-device.js';
import { dueOf, updateDevice } from '../state/update-devices.js';
import { digest } from '../model/digest.js';
import { keepKeys, newKey } from '../state/keys.js';
import { addKeys } from '../state/secrets.js';
import { checkDetails, checkPatient, checkProvisioning } from '../model/names.js';
import type { DeviceQuery, Provisioning, Registry } from '../model/services.js';
import { namesOf } from '../timeline/patient-names.js';
import { visitOf, wearingsOf, wearingOver, type WearingSpan } from '../timeline/wearings.js';

const LAST_TIME = 8.64e15;
const DEVICES_PER_STEP = 500;

async function refuseRepeats(sql: Transaction, ids: string[]): Promise<void> {
  const seen = new Set<string>();
  const twice = ids.find((id) => seen.size === seen.add(id).size);
  if (twice) throw new FhirwickError('input', `The device ${twice} is listed twice.`, 'id');
  const [taken] = await devices.select(sql, { ids, limit: 1 });
  if (!taken) return;
  throw new FhirwickError(
    'conflict',
    `The device ${taken.id} is already provisioned. To replace its key, rekey it.`,
    'id',
  );
}

async function provision(sql: Transaction, wanted: Provisioning[], now: number): Promise<DeviceKey[]> {
  const next = await devices.nextNumbers(sql);
  const ids = wanted.map(({ id }) => id);
  await refuseRepeats(sql, ids);
  const rev = await sql.allocate(1, now);
  const blank = { described: [], uploads: [], statuses: [], alerts: [], settings: [], requests: 0, version: 1 };
  const made = wanted.map(({ id, patient, serialNumber, location }, at) => {
    const [device, number] = [next.device + at, next.key + at];
    const profile = { ...blank, serialNumber, location, provisionedAt: now, lastUpdated: timeOf(rev) };
    const state: DeviceState = { keys: [number], contexts: [], response: -1, boots: 0, backlog: 0, digest: 0 };
    if (patient) state.reviewAt = now + silenceLimitOf(state);
    return {
      device,
      id,
      assignments: patient ? [{ rev, patient }] : [],
      profile,
      state,
      unindexed: '',
      stamp: 0,
      number,
      ...newKey(id, number),
    };
  });
  await devices.save(sql, made);
  devices.saveStates(sql, made, dueOf);
  await addKeys(sql, made);
  const wearers = made.flatMap(({ device, assignments }) =>
    assignments.map(({ patient }): [string, number] => [patient, device]),
  );
  await devices.addWearers(sql, wearers);
  return made.map(({ deviceId, keyId, secret }) => ({ deviceId, keyId, secret }));
}

async function rekey(locked: LockedDevice): Promise<DeviceKey> {
  const { state, transaction, device } = locked;
  const { id, profile } = await locked.load();
  const { key: number } = await devices.nextNumbers(transaction.sql);
  const key = newKey(id, number);
  await addKeys(transaction.sql, [{ number, device, secret: key.secret }]);
  // Of two keys, the second is an earlier replacement that was never used.
  await keepKeys(locked, [...state.keys.slice(0, 1), number]);
  locked.revised = profile.revokedAt !== undefined;
  delete profile.revokedAt;
  await review(locked);
  return key;
}

/** The bed was the last wearer's. The unit stays, so that whoever watches that is still told. */
function leaveBed(profile: Profile): void {
  if (!profile.place) return;
  const [unit] = profile.place;
  Object.assign(profile, { place: unit ? [unit] : undefined, location: unit ? locationOf([unit]) : undefined });
}

export async function moveTo(locked: LockedDevice, place: string[]): Promise<void> {
  Object.assign(await locked.profile(), { place, location: locationOf(place) });
  locked.revised = true;
}

/** A change of wearer, as an assignment without its revision. */
export type Reassignment = Pick<Assignment, 'from' | 'until' | 'renames' | 'patient' | 'keep' | 'byMessage'>;

/**
 * The one way in which a device's wearings change. The changes count as one, so stored entries get one new version,
 * and alerts and settings see no hand-over that a later change undoes. Returns whether anything changed.
 */
export async function reassign(locked: LockedDevice, changes: Reassignment[]): Promise<boolean> {
  const { transaction, device } = locked;
  const { assignments, profile } = await locked.load();
  const before = wearingsOf(assignments);
  const after = wearingsOf([...assignments, ...changes.map((change) => ({ rev: 0, ...change }))]);
  const spansOf = (wearings: WearingSpan[]): string => JSON.stringify(wearings, ['patient', 'from', 'to']);
  if (spansOf(after) === spansOf(before)) return false;
  const starts = changes.map(({ from, renames }) =>
    renames ? (before.find(({ patient }) => patient === renames)?.from ?? Infinity) : (from ?? -Infinity),
  );
  const from = Math.max(Math.min(...starts), -LAST_TIME);
  const rev = await correct(transaction.sql, device, { from }, transaction.now);
  assignments.push(...changes.map((change) => ({ rev, ...change })));
  if (changes.some(({ renames }) => !renames)) {
    profile.assignedAt = transaction.now;
    const next = after.at(-1);
    if (next && next.to > transaction.now && next.patient !== before.at(-1)?.patient) leaveBed(profile);
  }
  for (const { patient } of changes) if (patient) await devices.addWearers(transaction.sql, [[patient, device]]);
  locked.revised = true;
  await reassignAlerts(locked, from, rev);
  if (await isWrongClockOrphaning(locked, from)) await raiseDoubt(locked, 'wrongClock');
  await review(locked);
  return true;
}

async function revoke(locked: LockedDevice): Promise<void> {
  const profile = await locked.profile();
  if (profile.revokedAt !== undefined) return;
  await keepKeys(locked, []);
  await suspendAlerts(locked, profile.alerts, 'revoked');
  await review(locked);
  profile.revokedAt = locked.transaction.now;
  locked.revised = true;
}

function detailsOf(record: patientRecords.PatientRecord | undefined, wearing: WearingSpan): Partial<Wearing> {
  if (!record) return {};
  const visit = visitOf(record.visits, wearing);
  const mergedIdentifiers = record.former.flatMap(({ identifier, until }) => (until === undefined ? identifier : []));
  return {
    ...(record.identifiers.length > 0 && { identifiers: record.identifiers }),
    ...(mergedIdentifiers.length > 0 && { mergedIdentifiers }),
    ...(visit && { visit: { number: visit.number, authority: visit.authority } }),
  };
}

const isQuieting = (value: SettingValue): boolean => value.type === 'alarmStatus' && value.status !== 'enabled';

async function deviceOf(
  { cache, database, now }: Backend,
  row: devices.DeviceRow & { state: DeviceState },
  records: Map<string, patientRecords.PatientRecord>,
): Promise<Device> {
  const { id, assignments, state, profile } = row;
  const { serialNumber, location, place, provisionedAt, revokedAt, describedAt, clock, version, lastUpdated } = profile;
  const described: Capabilities[] = [];
  for (const hash of profile.described) described.push((await cache.capabilities(database, hash))!);
  const wearings = wearingsOf(assignments).filter(({ erased }) => !erased);
  return {
    ...{ id, serialNumber, location, provisionedAt, revokedAt, describedAt, clock, version, lastUpdated },
    ...(place && { place }),
    lastContact: state.contact,
    capabilities: described[0],
    formerCapabilities: described.slice(1),
    wearings: wearings.map(({ patient, from, to, made }) => ({
      id: `${digest(16, id)}-w${made}`,
      patient,
      ...(Number.isFinite(from) && { from }),
      ...(Number.isFinite(to) && { to }),
      ...detailsOf(records.get(patient), { patient, from, to, made }),
    })),
    patient: wearingOver(wearings, now(), now())?.patient,
    statuses: Object.fromEntries(profile.statuses.map(([component, { status }]) => [component, status])),
    backlog: state.backlog,
    ...(profile.settings.some(([, { current }]) => isQuieting(current.value)) && { mayBeQuieted: true }),
  };
}

export function createRegistry(backend: Backend): Registry {
  const { database, now } = backend;

  async function list({ limit, ...selection }: DeviceQuery): Promise<Device[]> {
    const { patients } = selection;
    const found: Device[] = [];
    if (limit < 1) return found;
    const step = Math.min(limit, DEVICES_PER_STEP);
    for (let { after } = selection; ;) {
      const rows = await devices.select(database, { ...selection, after, limit: step });
      const wearers = new Set(rows.flatMap(({ assignments }) => assignments.flatMap(({ patient }) => patient ?? [])));
      const records = await patientRecords.recordsOf(database, [...wearers]);
      for (const row of rows) {
        const device = await deviceOf(backend, row, records);
        // An assignment that was later corrected away does not count as wearing.
        if (patients && !device.wearings.some(({ patient }) => patients.includes(patient))) continue;
        if (found.push(device) >= limit) return found;
      }
      if (rows.length < step) return found;
      after = rows.at(-1)!.id;
    }
  }

  return {
    async provision(wanted) {
      wanted.forEach(checkProvisioning);
      return database.transaction((sql) => provision(sql, wanted, now()));
    },
    rekey: (id) => updateDevice(backend, id, rekey),
    async assign(id, patient, from, { keepSettings, place } = {}) {
      checkPatient(patient);
      if (from !== undefined && !(Math.abs(from) < LAST_TIME))
        throw new FhirwickError('input', 'That is no time.', 'from');
      await updateDevice(backend, id, async (locked) => {
        await reassign(locked, [
          { from: Math.ceil(from ?? locked.transaction.now), patient, keep: keepSettings || undefined },
        ]);
        if (place) await moveTo(locked, place);
      });
    },
    async describe(id, details) {
      checkDetails(details);
      await updateDevice(backend, id, async (locked) => {
        const profile = await locked.profile();
        for (const field of ['serialNumber', 'location'] as const) {
          if (!(field in details) || details[field] === profile[field]) continue;
          profile[field] = details[field];
          if (field === 'location') delete profile.place;
          locked.revised = true;
        }
      });
    },
    async revoke(id) {
      await updateDevice(backend, id, revoke);
      // The revocation stands even where a long reader, such as a backup, keeps the old bytes in the files.
      await database.scrub('keys').catch(() => {});
    },
    device: async (id) => (await list({ ids: [id], limit: 1 }))[0],
    devices: list,
    namesOf: (patient) => namesOf(database, patient),
  };
}
