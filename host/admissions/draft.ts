// The patients and devices that one message may concern: read from the store, and then changed in memory.
import { SENDER_SKEW_MS, type AdmissionEvent } from '../model/admissions.js';
import { systemOf } from '../model/names.js';
import type { PatientRef } from '../model/timeline.js';
import * as associations from '../store/associations.js';
import type { Sql } from '../store/database.js';
import * as devices from '../store/devices.js';
import * as patients from '../store/patients.js';
import type { PatientRecord } from '../store/patients.js';
import { DeviceDraft, type Wearer } from './device-draft.js';

/** Whether a message gives, in one of the record's systems, another patient's number. */
function disagrees(record: PatientRecord, identifiers: PatientRef[]): boolean {
  const known = [record.patient, ...patients.otherNamesIn(record)];
  const systems = [record.patient, ...record.identifiers].map(systemOf);
  return identifiers.some((each) => !known.includes(each) && systems.includes(systemOf(each)));
}

export class Draft {
  /** Records to write, and the names of those to remove. */
  readonly kept = new Set<PatientRecord>();
  readonly dropped = new Set<PatientRef>();
  /** Identifiers that a merge or a change has concerned. */
  readonly identified = new Set<PatientRef>();
  readonly notices: string[] = [];

  private constructor(
    readonly now: number,
    readonly devices: DeviceDraft[],
    private readonly records: Map<PatientRef, PatientRecord>,
    private readonly owners: Map<PatientRef, PatientRef>,
  ) {}

  static async load(sql: Sql, events: AdmissionEvent[], now: number): Promise<Draft> {
    const said = events.flatMap((event) => [...event.identifiers, ...('prior' in event ? event.prior : [])]);
    const owners = await patients.ownersOf(sql, said);
    const names = [...said, ...owners.values()];
    for (const record of (await patients.recordsOf(sql, names)).values()) names.push(...patients.otherNamesIn(record));
    const ids = events.flatMap((event) => ('deviceIds' in event ? event.deviceIds : []));
    const named = ids.length > 0 ? await devices.select(sql, { ids }) : [];
    const worn = await devices.select(sql, { patients: names });
    const rows = [...new Map([...named, ...worn].map((row) => [row.id, row])).values()];
    const lists = await associations.ofDevices(
      sql,
      rows.map(({ id }) => id),
    );
    // A report may correct an association of any of the device's wearers.
    const wearers = named.flatMap(({ assignments }) => assignments.flatMap(({ patient }) => patient ?? []));
    const records = await patients.recordsOf(sql, [...new Set([...names, ...wearers])]);
    return new Draft(
      now,
      rows.map((row) => new DeviceDraft(row, lists.get(row.id) ?? [])),
      records,
      owners,
    );
  }

  /** It is stored only if `keep` is called with it. */
  recordOf(name: PatientRef): PatientRecord {
    return this.records.get(name) ?? patients.blankRecord(name);
  }

  keep(record: PatientRecord): void {
    this.records.set(record.patient, record);
    this.kept.add(record);
    for (const name of patients.lastingNamesIn(record).slice(1)) this.owners.set(name, record.patient);
  }

  drop(record: PatientRecord): void {
    this.records.delete(record.patient);
    this.kept.delete(record);
    this.dropped.add(record.patient);
  }

  hasSeen(digest: string): boolean {
    return [...this.records.values()].some(({ seen }) => seen.includes(digest));
  }

  private isKnown(name: PatientRef): boolean {
    return this.records.has(name) || this.devices.some((device) => device.wearingsOf(name).length > 0);
  }

  /** Whether nobody wears a device under this identifier, or has it beside their own. */
  isFree(identifier: PatientRef): boolean {
    const owner = this.records.get(this.owners.get(identifier) ?? '');
    return !this.isKnown(identifier) && !(owner && patients.lastingNamesIn(owner).includes(identifier));
  }

  /**
   * The wearers whom these identifiers meant at `time`. There are several where devices were assigned by hand under
   * different identifiers of one person.
   */
  patientsNamed(identifiers: PatientRef[], time: number): PatientRecord[] {
    const names = identifiers.flatMap((identifier) => {
      const owner = this.records.get(this.owners.get(identifier) ?? '');
      const former = owner?.former.find((each) => each.identifier === identifier);
      if (owner && former?.until !== undefined) return time <= former.until ? [owner.patient] : [identifier];
      return owner && (former || !disagrees(owner, identifiers)) ? [owner.patient, identifier] : [identifier];
    });
    const others = names.flatMap((name) => this.records.get(name)?.identifiers ?? []);
    return [...new Set([...names, ...others])].filter((name) => this.isKnown(name)).map((name) => this.recordOf(name));
  }

  wearerOf(record: PatientRecord): Wearer {
    const prints = new Set<string | undefined>(
      [record.patient, ...patients.otherNamesIn(record)].map(associations.printOf),
    );
    const discharges = record.discharges.flatMap(({ at, endsNothing }) => (at === undefined || endsNothing ? [] : at));
    return { name: record.patient, owns: ({ who }) => prints.has(who), discharges };
  }

  wearsAfter({ patient }: PatientRecord, time: number): boolean {
    return this.devices.some((device) => device.wearingsOf(patient).some(({ to }) => to > time));
  }

  devicesOn({ patient }: PatientRecord): DeviceDraft[] {
    const isNow = ({ from, to }: { from: number; to: number }): boolean =>
      from <= this.now + SENDER_SKEW_MS && to > this.now;
    return this.devices.filter((device) => device.wearingsOf(patient).some(isNow));
  }

  /** Says so where a hand-over lies in the future, as a wrong zone would put it. */
  noteIfAhead(time: number | undefined): void {
    if (time === undefined || time <= this.now + SENDER_SKEW_MS) return;
    const minutes = Math.round((time - this.now) / 60_000);
    this.notices.push(`It takes effect only in ${minutes} minutes. Check the sender's clock and zone`);
  }
}
