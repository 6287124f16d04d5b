import type { DeviceKey } from '../model/access.js';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import type { Device } from '../model/timeline.js';
import { correct } from '../store/corrections.js';
import type { Transaction } from '../store/database.js';
import * as devices from '../store/devices.js';
import { timeOf } from '../store/revision.js';
import type { Link } from '../store/state.js';
import { endAlerts, endSilence } from './alerts.js';
import type { Workplace } from './catalog.js';
import { amendDevice, type Dossier } from './dossier.js';
import { digest } from './ids.js';
import { keepKeys, newKey } from './keys.js';
import { checkDetails, checkPatient, checkProvisioning } from './names.js';
import type { DeviceQuery, Provisioning, Registry } from './timeline.js';
import { stretchesOf, stretchOver } from './wearers.js';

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
    const link: Link = { keys: [number], contexts: [], response: -1, runs: 0, backlog: 0 };
    return {
      device,
      id,
      assignments: patient ? [{ rev, patient }] : [],
      profile,
      link,
      loose: '',
      due: null,
      number,
      ...newKey(id, number),
    };
  });
  await devices.save(sql, made);
  await devices.saveLinks(sql, made);
  await devices.addKeys(sql, made);
  const wearers = made.flatMap(({ device, assignments }) =>
    assignments.map(({ patient }): [string, number] => [patient, device]),
  );
  await devices.addWearers(sql, wearers);
  return made.map(({ deviceId, keyId, secret }) => ({ deviceId, keyId, secret }));
}

async function rekey(dossier: Dossier): Promise<DeviceKey> {
  const { link, sitting, device } = dossier;
  const { id, profile } = await dossier.load();
  const { key: number } = await devices.nextNumbers(sitting.sql);
  const key = newKey(id, number);
  await devices.addKeys(sitting.sql, [{ number, device, secret: key.secret }]);
  // Of two keys, the second is an earlier replacement that was never used.
  await keepKeys(dossier, [...link.keys.slice(0, 1), number]);
  dossier.revised = profile.revokedAt !== undefined;
  delete profile.revokedAt;
  return key;
}

async function assign(dossier: Dossier, patient: string | undefined, since?: number): Promise<void> {
  const { sitting, device } = dossier;
  const from = Math.ceil(since ?? sitting.now);
  const { assignments } = await dossier.load();
  const wearers = JSON.stringify(stretchesOf(assignments));
  if (JSON.stringify(stretchesOf([...assignments, { rev: 0, from, patient }])) === wearers) return;
  assignments.push({ rev: await correct(sitting.sql, device, from, sitting.now), from, patient });
  if (patient !== undefined) await devices.addWearers(sitting.sql, [[patient, device]]);
  dossier.revised = true;
}

async function revoke(dossier: Dossier): Promise<void> {
  const profile = await dossier.profile();
  if (profile.revokedAt !== undefined) return;
  await keepKeys(dossier, []);
  await endAlerts(dossier);
  await endSilence(dossier);
  profile.revokedAt = dossier.sitting.now;
  dossier.revised = true;
}

async function deviceOf(
  { catalog, database, now }: Workplace,
  row: devices.DeviceRow & { link: Link },
): Promise<Device> {
  const { id, assignments, link, profile } = row;
  const { serialNumber, location, provisionedAt, revokedAt, describedAt, clock, version, lastUpdated } = profile;
  const described: Capabilities[] = [];
  for (const hash of profile.described) described.push((await catalog.capabilities(database, hash))!);
  const stretches = stretchesOf(assignments).filter(({ erased }) => !erased);
  return {
    ...{ id, serialNumber, location, provisionedAt, revokedAt, describedAt, clock, version, lastUpdated },
    lastContact: link.contact,
    capabilities: described[0],
    formerCapabilities: described.slice(1),
    wearings: stretches.map(({ patient, from, to, made }) => ({
      id: `${digest(16, id)}-w${made}`,
      patient,
      ...(Number.isFinite(from) && { from }),
      ...(Number.isFinite(to) && { to }),
    })),
    patient: stretchOver(stretches, now(), now())?.patient,
    statuses: Object.fromEntries(profile.statuses.map(([component, { status }]) => [component, status])),
    backlog: link.backlog,
  };
}

export function createRegistry(workplace: Workplace): Registry {
  const { database, now } = workplace;

  async function list({ limit, ...selection }: DeviceQuery): Promise<Device[]> {
    const { patients } = selection;
    const found: Device[] = [];
    if (limit < 1) return found;
    for await (const row of devices.each(database, selection, Math.min(limit, 500))) {
      const device = await deviceOf(workplace, row);
      // An assignment that was later corrected away does not count as wearing.
      if (patients && !device.wearings.some(({ patient }) => patients.includes(patient))) continue;
      if (found.push(device) >= limit) break;
    }
    return found;
  }

  return {
    async provision(wanted) {
      wanted.forEach(checkProvisioning);
      return database.transaction((sql) => provision(sql, wanted, now()));
    },
    rekey: (id) => amendDevice(workplace, id, rekey),
    async assign(id, patient, from) {
      checkPatient(patient);
      if (from !== undefined && !(Math.abs(from) < 8.64e15))
        throw new FhirwickError('input', 'That is no time.', 'from');
      await amendDevice(workplace, id, (dossier) => assign(dossier, patient, from));
    },
    async describe(id, details) {
      checkDetails(details);
      await amendDevice(workplace, id, async (dossier) => {
        const profile = await dossier.profile();
        for (const field of ['serialNumber', 'location'] as const) {
          if (!(field in details) || details[field] === profile[field]) continue;
          profile[field] = details[field];
          dossier.revised = true;
        }
      });
    },
    revoke: (id) => amendDevice(workplace, id, revoke),
    device: async (id) => (await list({ ids: [id], limit: 1 }))[0],
    devices: list,
  };
}
