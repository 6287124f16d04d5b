// One device's wearings while a message is worked out. Only the net change is stored. Pure.
import type { PatientRef } from '../model/timeline.js';
import type { Reassignment } from '../registry/devices.js';
import type { Association } from '../store/associations.js';
import type { DeviceRow } from '../store/devices.js';
import type { Assignment } from '../store/state.js';
import { wearingOver, wearingsOf, type WearingSpan } from '../timeline/wearings.js';

/** A patient, as far as a device's history needs to know them. */
export interface Wearer {
  name: PatientRef;
  /** Whether an association is theirs, under any of their identifiers. */
  owns(association: Association): boolean;
  /** The times of their discharges in force. */
  discharges: number[];
}

export const isInForce = ({ status }: Association): boolean => status === undefined || status === 'corrected';

const firstOf = (times: (number | undefined)[], isCounted: (time: number) => boolean): number =>
  times.reduce<number>(
    (first, time) => (time !== undefined && isCounted(time) ? Math.min(first, time) : first),
    Infinity,
  );

export class DeviceDraft {
  /** Where the device is to be, if that changes. */
  place?: string[];
  private readonly renames: Assignment[] = [];
  private readonly spans: Assignment[] = [];
  private worn?: WearingSpan[];

  constructor(
    readonly row: DeviceRow,
    /** Changed in place. */
    readonly associations: Association[],
  ) {}

  get wearings(): WearingSpan[] {
    return (this.worn ??= wearingsOf([...this.row.assignments, ...this.renames, ...this.spans]));
  }

  wearingsOf(name: PatientRef): WearingSpan[] {
    return this.wearings.filter(({ patient }) => patient === name);
  }

  wearingAt(time: number): WearingSpan | undefined {
    return wearingOver(this.wearings, time, time);
  }

  /** It comes before any other change. */
  rename(from: PatientRef, to: PatientRef): void {
    if (this.wearingsOf(from).length > 0) this.renames.push({ rev: 0, renames: from, patient: to });
    this.worn = undefined;
  }

  /** From `from` until the next hand-over, so that a late message leaves what came after it alone. */
  begin(wearer: Wearer, from: number, to = Infinity): void {
    const next = firstOf(this.handOvers(), (time) => time > from);
    const end = Math.min(
      next,
      to,
      firstOf(this.endsOf(wearer), (time) => time > from),
    );
    this.set(from, end, wearer.name);
    // Whoever had it before does not get it back.
    this.set(end, next, undefined);
  }

  /** Ends the wearing that holds `at`, but for what a later association, or else `resumesAt`, says. True if one did. */
  end(wearer: Wearer, at: number, { of, resumesAt }: { of?: Association; resumesAt?: number } = {}): boolean {
    const wearing = this.wearingAt(at);
    if (wearing?.patient !== wearer.name) return false;
    const others = this.associations.filter((each) => isInForce(each) && wearer.owns(each) && each !== of);
    const again = firstOf(
      others.map(({ from }) => from),
      (time) => (of ? time >= at : time > at),
    );
    this.set(at, Math.min(wearing.to, again < Infinity ? again : (resumesAt ?? Infinity)), undefined);
    return true;
  }

  /** Takes back an end at `at`, as far as nothing else has ended that wearing. */
  resume(wearer: Wearer, at: number): void {
    const theirs = this.associations.filter((each) => isInForce(each) && wearer.owns(each));
    const endedThen =
      this.wearingsOf(wearer.name).some(({ to }) => to === at) || theirs.some(({ from }) => from === at);
    const endedAnyway = [...this.byHand(), ...this.endsOf(wearer)].includes(at);
    if (endedThen && !endedAnyway && !this.wearingAt(at)) this.begin(wearer, at);
  }

  /** Gives to nobody what an association, which is no longer in force, gave to `wearer`. */
  release(wearer: Wearer, from: number, to = Infinity): void {
    const begins = this.associations.filter(isInForce).map((each) => each.from);
    const limit = Math.min(
      to,
      firstOf([...begins, ...wearer.discharges], (time) => time > from),
    );
    const wearing = this.wearingsOf(wearer.name).find((each) => each.from < limit && each.to > from);
    if (wearing) this.set(Math.max(from, wearing.from), Math.min(limit, wearing.to), undefined);
  }

  /** The fewest assignments that give these wearings, so that whatever stays the same keeps its identity. */
  changes(): Reassignment[] {
    const before = wearingsOf([...this.row.assignments, ...this.renames]);
    const edges = [...new Set([...before, ...this.wearings].flatMap(({ from, to }) => [from, to]))].sort(
      (a, b) => a - b,
    );
    const changes: Reassignment[] = [];
    for (const [at, from] of edges.slice(0, -1).entries()) {
      const patient = this.wearingAt(from)?.patient;
      if (patient === wearingOver(before, from, from)?.patient) continue;
      const [last, until] = [changes.at(-1), Number.isFinite(edges[at + 1]) ? edges[at + 1] : undefined];
      if (last?.until === from && last.patient === patient) last.until = until;
      else changes.push({ from, until, patient, byMessage: true });
    }
    return [...this.renames.map(({ renames, patient }) => ({ renames, patient })), ...changes];
  }

  private set(from: number, until: number, patient: PatientRef | undefined): void {
    if (from < until) this.spans.push({ rev: 0, from, until, patient });
    this.worn = undefined;
  }

  /** When people have said that it changed hands, but for what they have since overruled. */
  private byHand(): number[] {
    const times: number[] = [];
    for (const { from, byMessage } of this.row.assignments.toReversed()) {
      if (from !== undefined && !byMessage && from < (times.at(-1) ?? Infinity)) times.push(from);
    }
    return times;
  }

  private handOvers(): (number | undefined)[] {
    const begun = [...this.wearings, ...this.associations.filter(isInForce)];
    return [...begun.map(({ from }) => from), ...this.byHand()];
  }

  private endsOf(wearer: Wearer): (number | undefined)[] {
    const theirs = this.associations.filter((each) => isInForce(each) && wearer.owns(each));
    return [...theirs.map(({ to }) => to), ...wearer.discharges];
  }
}
