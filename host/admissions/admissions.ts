// Takes one message into the store: all of its effects in one transaction, or none.
import type { AdmissionEvent, AdmissionMessage, Admissions } from '../model/admissions.js';
import type { Actor } from '../model/audit.js';
import { moveTo, reassign } from '../registry/devices.js';
import type { LockedDevice } from '../state/locked-device.js';
import { updateDevices } from '../state/update-devices.js';
import * as associations from '../store/associations.js';
import * as audit from '../store/audit.js';
import type { Transaction } from '../store/database.js';
import * as patients from '../store/patients.js';
import type { PatientRecord } from '../store/patients.js';
import * as refusedMessages from '../store/refused-messages.js';
import type { Backend } from '../timeline/backend.js';
import { wearingsOf } from '../timeline/wearings.js';
import { report } from './associations.js';
import type { DeviceDraft } from './device-draft.js';
import { Draft } from './draft.js';
import { identify } from './identity.js';
import { learnIdentifiers } from './stay.js';
import { renumberVisit, VISIT_HANDLERS } from './visits.js';

/** Of each list in a patient's record. */
const KEPT = 64;

/** The records that the event changed. */
function apply(draft: Draft, event: AdmissionEvent, named: PatientRecord[]): PatientRecord[] {
  if ('prior' in event) return identify(draft, event);
  if ('deviceIds' in event) {
    const record = named[0] ?? draft.recordOf(event.identifiers[0]!);
    return report(draft, record, event) ? [record] : [];
  }
  return named.filter((record) =>
    event.kind === 'renumber' ? renumberVisit(draft, record, event) : VISIT_HANDLERS[event.kind](draft, record, event),
  );
}

function patientsOf(draft: Draft, event: AdmissionEvent): PatientRecord[] {
  // An association is under the identifier of its beginning, however late it is reported.
  const time = Math.min(event.recordedAt, ('from' in event ? event.from : undefined) ?? Infinity);
  return draft.patientsNamed(event.identifiers, time);
}

function workOut(draft: Draft, { digest, events }: AdmissionMessage): void {
  // A repeat is known as a whole: an event that did nothing the first time might act on what a later one did.
  if (draft.hasSeen(digest)) return;
  for (const event of events) {
    for (const record of apply(draft, event, patientsOf(draft, event))) {
      learnIdentifiers(draft, record, event);
      if (!record.seen.includes(digest)) record.seen.push(digest);
      for (const list of [record.seen, record.voided, record.discharges]) list.splice(0, list.length - KEPT);
      draft.keep(record);
    }
  }
}

/** What a wearing shows of its patient's record. */
const shownOf = (record: PatientRecord | undefined): string =>
  JSON.stringify([record ? patients.lastingNamesIn(record).slice(1) : [], record?.visits ?? []]);

async function saveDevice(locked: LockedDevice, device: DeviceDraft, by: Actor, note: string): Promise<void> {
  const { sql, now } = locked.transaction;
  const [before, changes] = [wearingsOf(device.row.assignments), device.changes()];
  if (changes.length > 0 && (await reassign(locked, changes))) {
    const losers = changes.flatMap(({ from, until = Infinity, renames }) =>
      before.filter((each) => (renames ? each.patient === renames : each.from < until && each.to > from!)),
    );
    const names = [...losers.filter(({ erased }) => !erased), ...changes].flatMap(({ patient }) => patient ?? []);
    await audit.record(
      sql,
      { activity: 'assign', by, what: `Device/${device.row.id}`, patients: [...new Set(names)], note },
      now,
    );
  }
  const { place } = device;
  if (place && JSON.stringify(place) !== JSON.stringify((locked.row ?? device.row).profile.place))
    await moveTo(locked, place);
}

/** Returns the patients whose wearings now show something else. */
async function saveRecords(sql: Transaction, { kept, dropped }: Draft): Promise<string[]> {
  const before = await patients.recordsOf(
    sql,
    [...kept].map(({ patient }) => patient),
  );
  for (const name of dropped) await patients.remove(sql, name);
  for (const record of kept) await patients.save(sql, record);
  return [...kept].filter((each) => shownOf(each) !== shownOf(before.get(each.patient))).map(({ patient }) => patient);
}

/** Undefined if the message has come to concern a device that is not locked. */
async function commit(
  lockedDevices: Map<number, LockedDevice>,
  message: AdmissionMessage,
  by: Actor,
): Promise<string[] | undefined> {
  const { sql, now } = [...lockedDevices.values()][0]!.transaction;
  await associations.lockAdmissions(sql);
  const draft = await Draft.load(sql, message.events, now);
  if (!draft.devices.every(({ row }) => lockedDevices.has(row.device))) return undefined;
  const said = draft.devices.map((device) => JSON.stringify(device.associations));
  workOut(draft, message);
  const revised = await saveRecords(sql, draft);
  for (const [at, device] of draft.devices.entries()) {
    const locked = lockedDevices.get(device.row.device)!;
    await saveDevice(locked, device, by, message.type);
    if (JSON.stringify(device.associations) !== said[at])
      await associations.save(sql, device.row.id, device.associations);
    if (!revised.some((patient) => device.wearingsOf(patient).length > 0)) continue;
    await locked.load();
    locked.revised = true;
  }
  if (draft.identified.size > 0) {
    await audit.record(sql, { activity: 'identify', by, patients: [...draft.identified], note: message.type }, now);
  }
  return [...new Set(draft.notices)];
}

export function createAdmissions(backend: Backend): Admissions {
  const { database, now } = backend;
  return {
    async take(message, by) {
      for (let notices; message.events.length > 0;) {
        const draft = await Draft.load(database, message.events, now());
        if (draft.devices.length === 0) {
          // Nothing is kept, but an unknown device is still refused.
          workOut(draft, message);
          break;
        }
        const numbers = draft.devices.map(({ row }) => row.device);
        if ((notices = await updateDevices(backend, numbers, (locked) => commit(locked, message, by)))) return notices;
      }
      return [];
    },
    refuse: (message) => database.transaction((sql) => refusedMessages.add(sql, message, now())),
    refused: (limit) => refusedMessages.newest(database, limit),
    dismiss: (until) => database.transaction((sql) => refusedMessages.dismiss(sql, until)),
  };
}
