// PCIM's reports: they begin, end, correct and withdraw one device's wearings. Pure.
import type { AssociationEvent } from '../model/admissions.js';
import { FhirwickError } from '../model/errors.js';
import { printOf, type Association } from '../store/associations.js';
import type { PatientRecord } from '../store/patients.js';
import { isInForce, type DeviceDraft, type Wearer } from './device-draft.js';
import type { Draft } from './draft.js';
import { enterVisit, move } from './stay.js';

const ASSOCIATIONS_KEPT = 200;

function refuse(cause: string): never {
  throw new FhirwickError('input', cause);
}

function deviceOf(draft: Draft, { deviceIds }: AssociationEvent): DeviceDraft {
  const [device, other] = draft.devices.filter(({ row }) => deviceIds.includes(row.id));
  if (other) refuse(`PRT-10 names two devices, ${device!.row.id} and ${other.row.id}`);
  if (device) return device;
  throw new FhirwickError('not-found', `No device ${JSON.stringify(deviceIds[0])} has been provisioned`);
}

class Report {
  private readonly list: Association[];
  private readonly wearer: Wearer;
  /** The patient under every name that the report could mean: a sender may not have heard of a changed one. */
  private readonly aliases: Wearer[];

  constructor(
    private readonly draft: Draft,
    private readonly device: DeviceDraft,
    private readonly record: PatientRecord,
    private readonly event: AssociationEvent,
  ) {
    this.list = device.associations;
    this.wearer = draft.wearerOf(record);
    const named = [Infinity, -Infinity].flatMap((time) => draft.patientsNamed(event.identifiers, time));
    this.aliases = [record, ...named, ...event.identifiers.map((name) => draft.recordOf(name))].map((each) =>
      draft.wearerOf(each),
    );
  }

  private readonly isTheirs = (association: Association): boolean =>
    this.aliases.some((each) => each.owns(association));
  private readonly hasId = ({ id }: Association): boolean => id !== undefined && id === this.event.id;

  /** Who has that association's wearing now, after any merge. */
  private holderOf(association: Association): Wearer | undefined {
    const names = [...new Set(this.device.wearings.map(({ patient }) => patient))];
    const holders = names
      .map((name) => this.draft.wearerOf(this.draft.recordOf(name)))
      .filter((each) => each.owns(association));
    return holders.find(({ name }) => name === this.device.wearingAt(association.from ?? NaN)?.patient) ?? holders[0];
  }

  private add(terms: Partial<Association>): Association {
    const { id, recordedAt } = this.event;
    const association = { id, who: printOf(this.wearer.name), recordedAt, ...terms };
    if (this.list.push(association) > ASSOCIATIONS_KEPT) this.list.shift();
    return association;
  }

  /** A validation that gives no time confirms the one last asserted. */
  private timeOf(edge: 'from' | 'to'): number {
    const { event, list } = this;
    const isOpen = ({ status, confirmedAt = event.recordedAt }: Association): boolean =>
      status === 'asserted' && confirmedAt === event.recordedAt;
    const last = list.findLast((each) => isOpen(each) && each[edge] !== undefined && this.isTheirs(each));
    const confirmed = last && (this.hasId(last) || !event.cites) ? last : undefined;
    if (confirmed) confirmed.confirmedAt = event.recordedAt;
    const asserted = confirmed?.[edge];
    return (
      event[edge] ?? asserted ?? event.orderedAt ?? refuse(`PRT-${edge === 'from' ? 11 : 12}, the time, is missing`)
    );
  }

  /** Only its time is noted. */
  assert(): void {
    const edge = this.event.kind === 'associate' ? 'from' : 'to';
    this.add({ status: 'asserted', [edge]: this.timeOf(edge) });
  }

  /** What this association has been heard of as, before. */
  private earlier(from: number): Association | undefined {
    const { event } = this;
    return this.list.findLast((each) => {
      if (each.status === 'asserted') return false;
      const mayBeTheirs = this.isTheirs(each) || each.who === undefined;
      if (each.status === 'withdrawn' && !this.hasId(each) && event.recordedAt >= each.recordedAt) return false;
      if (each.from === from && mayBeTheirs) return true;
      if (!this.hasId(each) || !(mayBeTheirs || each.status === 'corrected')) return false;
      // Some senders use an id again, so one with another time is the same only if that has been revised.
      if (each.status) return from <= each.recordedAt;
      return each.from === undefined ? from <= each.to! : event.from === undefined && each.to === undefined;
    });
  }

  /** Returns when the wearing began, if it is news. */
  associate(): number | undefined {
    const { device, event, list, wearer } = this;
    const from = this.timeOf('from');
    const earlier = this.earlier(from);
    if (earlier && (earlier.from !== undefined || !isInForce(earlier))) {
      if (isInForce(earlier) && event.to !== undefined) this.disassociate();
      return undefined;
    }
    if (list.length >= ASSOCIATIONS_KEPT && list.every((each) => (each.from ?? Infinity) > from)) {
      refuse(`It is older than the last ${ASSOCIATIONS_KEPT} associations of ${device.row.id}, so it may be a repeat`);
    }
    const isOutdone = list.some((each) => isInForce(each) && each.from === from && each.recordedAt > event.recordedAt);
    const association = earlier ? Object.assign(earlier, { from }) : this.add({ from, to: event.to });
    if (event.status === 'corrected') association.status = 'corrected';
    if (isOutdone) return undefined;
    device.begin(wearer, from, association.to);
    if (association.to !== undefined) device.end(wearer, association.to, { of: association });
    this.draft.noteIfAhead(from);
    return from;
  }

  disassociate(): void {
    const { device, event } = this;
    const to = this.timeOf('to');
    const cited = this.list.findLast((each) => event.cites && this.hasId(each) && each.status !== 'asserted');
    if (cited && (!isInForce(cited) || (cited.status === 'corrected' && cited.to !== undefined))) return;
    if (cited && to < (cited.from ?? to)) refuse('It ends the association before that began');
    const theirs = this.list.filter((each) => isInForce(each) && this.isTheirs(each));
    if (cited ? cited.to === to : theirs.some((each) => each.to === to)) return;
    const open = theirs.filter((each) => each.to === undefined && each.from! <= to).sort((a, b) => a.from! - b.from!);
    // At the very time of a new association, it is the one before that ends.
    const ending = cited ?? open.findLast(({ from }) => from! < to) ?? open.at(-1);
    const association = ending && ending.to === undefined ? Object.assign(ending, { to }) : this.add({ to });
    if (event.status === 'corrected') association.status = 'corrected';
    const wearers = [this.holderOf(association) ?? this.wearer, ...this.aliases];
    if (wearers.some((wearer) => device.end(wearer, to, { of: association }))) this.draft.noteIfAhead(to);
  }

  /** The association that a correction or a withdrawal is of. */
  private target(): Association | undefined {
    const { cites, from } = this.event;
    const said = this.list.filter(({ status }) => status !== 'asserted');
    const named = said.filter((each) => this.hasId(each) && (cites || this.isTheirs(each)));
    const theirs = said.filter((each) => each.from !== undefined && this.isTheirs(each));
    return (
      named.findLast((each) => each.from !== undefined) ??
      named.at(-1) ??
      theirs.findLast((each) => each.from === from) ??
      (cites ? undefined : theirs.at(-1))
    );
  }

  /** Takes an association's wearing away. */
  private release(association: Association): void {
    const [holder, { from, to }] = [this.holderOf(association), association];
    association.status = 'withdrawn';
    if (!holder || from === undefined) return;
    this.device.release(holder, from, to);
    const stillStands = (each: Association): boolean => isInForce(each) && holder.owns(each) && each.from! <= from;
    if (this.list.some((each) => stillStands(each) && each.to === undefined)) this.device.resume(holder, from);
  }

  /** Returns when the wearing began, if the correction was taken. */
  correct(): number | undefined {
    const { device, event, wearer } = this;
    const target = this.target();
    if (target && (!isInForce(target) || !target.who || event.recordedAt < target.recordedAt)) return undefined;
    if (target?.from === undefined) {
      // It has overtaken what it corrects, or the wearing was assigned by hand.
      if (target?.to !== undefined && event.to !== undefined) {
        this.list.splice(this.list.indexOf(target), 1);
        device.resume(wearer, target.to);
      }
      return event.from === undefined ? void this.disassociate() : this.associate();
    }
    const [former, { from = target.from, to = target.to }] = [target.from, event];
    if ((to ?? Infinity) < from) refuse('It would end the association before that began');
    const holder = this.holderOf(target);
    // As a change of name, the wearing keeps its alerts and settings.
    const [only, other] = holder ? device.wearingsOf(holder.name) : [];
    if (holder && holder.name !== wearer.name && !other && only?.from === former) {
      device.rename(holder.name, wearer.name);
      target.who = printOf(wearer.name);
    }
    this.release(target);
    Object.assign(target, { who: printOf(wearer.name), from, to, recordedAt: event.recordedAt, status: 'corrected' });
    // An earlier start reaches only to the next hand-over, which must not cost the patient the rest.
    for (const start of new Set([from, Math.max(from, former)]))
      if (start < (to ?? Infinity)) device.begin(wearer, start, to);
    if (to !== undefined) device.end(wearer, to, { of: target });
    this.draft.noteIfAhead(Math.max(from, to ?? from));
    return from;
  }

  withdraw(): void {
    const { device, event } = this;
    const target = this.target();
    if (target) {
      if (isInForce(target)) this.release(target);
      target.recordedAt = Math.max(target.recordedAt, event.recordedAt);
      return;
    }
    // It may have overtaken its association, which must then do nothing.
    const association = this.add({ from: event.from });
    this.release(association);
    const stillWears = this.aliases.some(({ name }) => name === device.wearingAt(this.draft.now)?.patient);
    if (stillWears)
      this.draft.notices.push(`It withdraws an unknown association, and the patient still has ${device.row.id}`);
  }
}

/** The patient's visit and place, which a report gives as they were when the wearing began. */
function settle(draft: Draft, device: DeviceDraft, record: PatientRecord, event: AssociationEvent, from: number): void {
  const worn = draft.devicesOn(record);
  // While the patient wore nothing, their transfers were not kept.
  if (worn.every((each) => each === device) && (record.placedAt ?? from) < from) delete record.place;
  if (enterVisit(record, { ...event, recordedAt: Math.min(from, event.recordedAt) }, from, true)) {
    move(draft, record, event.place, Math.min(from, event.recordedAt));
  }
  if (!worn.includes(device)) return;
  if (event.status === 'validated') device.place = record.place;
  if (device.row.profile.revokedAt !== undefined) draft.notices.push(`${device.row.id} is revoked, and sends nothing`);
}

/** Returns whether the patient's record is to be kept. */
export function report(draft: Draft, record: PatientRecord, event: AssociationEvent): boolean {
  const device = deviceOf(draft, event);
  const said = new Report(draft, device, record, event);
  let from: number | undefined;
  if (event.status === 'asserted') said.assert();
  else if (event.status === 'withdrawn') said.withdraw();
  else if (event.status === 'corrected') from = said.correct();
  else if (event.kind === 'associate') from = said.associate();
  else said.disassociate();
  if (from !== undefined) settle(draft, device, record, event, from);
  return event.status !== 'asserted' && event.status !== 'withdrawn' && device.wearingsOf(record.patient).length > 0;
}
