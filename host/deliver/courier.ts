// Gets loads through to a destination, and tells a load that it fails on from a destination that is down.
import { messageOf } from '../model/errors.js';
import { chunks } from '../model/lists.js';
import { keysOf } from './claims.js';
import { LoadFailed, RetryLater, type Addressed, type Load, type Refusal, type Verdict } from './destination.js';
import type { Route } from './route.js';

/** A slow failure costs a time-out, so it divides further, and after a while no more. */
const PARTS = { quick: 2, slow: 16 };
const SLOW_DIVIDING_MS = 75_000;
/** Enough to get from a whole load down to one entry. */
const BLIND_DIVISIONS = 10;
/** One accepted load vouches for the destination this long, and against this many others. */
const PROOF = { ms: 2000, loads: 8 };
/** After so many of a device's entries in a row, the rest of them are set aside without being divided. */
const SINGLED_OUT = 8;
/** A prime, so that successive witnesses come from all over the batch. */
const STRIDE = 7919;

/** How a sender meets failure. */
export interface CourierTerms {
  signal: AbortSignal;
  /** How often a refusal that may pass is tried before it counts. */
  tries: number;
  /** Waits before another try of what is `unsent`. False where that must be selected anew. It may throw instead. */
  waitAfter(error: unknown, unsent: Addressed[]): Promise<boolean>;
  onAnswer(): Promise<void>;
  /**
   * Sends something from beyond this batch, of another device if it can. Undefined where there is nothing.
   * Absent for entries that are set aside already, and need no proof to stay so.
   */
  sendLater?(suspect: Load): Promise<boolean | undefined>;
}

interface Parcel {
  load: Load;
  /** Its failures, with those of the load that it was part of. */
  strikes: number;
  tries: number;
}

export class Courier {
  readonly accepted = new Set<Addressed>();
  readonly refusals: Refusal[] = [];
  /** Those that may have reached the destination. */
  readonly reached = new Set<Addressed>();
  private readonly settled = new Set<Addressed>();
  private readonly queue: Parcel[];
  private readonly singledOut = new Map<string, number>();
  private firstFailedAt?: number;
  private acceptedAtFailure = Infinity;
  private failuresInARow = 0;
  private proof = { until: 0, loads: 0 };
  private witnesses = 0;

  constructor(
    private readonly route: Route,
    private readonly terms: CourierTerms,
    loads: Load[],
  ) {
    this.queue = loads.map((load) => ({ load, strikes: 0, tries: 0 }));
  }

  /** True once every entry has been accepted or refused. False where the rest must be selected anew. */
  async carry(): Promise<boolean> {
    for (let parcel; (parcel = this.queue[0]);) {
      parcel.load = parcel.load.filter((outgoing) => this.isDue(outgoing));
      if (parcel.load.length === 0) {
        this.queue.shift();
        continue;
      }
      const began = performance.now();
      const failure = await this.attempt(parcel.load, ++parcel.tries < this.terms.tries);
      if (!failure) continue;
      parcel.load = parcel.load.filter((outgoing) => this.isDue(outgoing));
      if (failure instanceof LoadFailed && (await this.narrow(parcel, failure, began))) continue;
      if (
        !(await this.terms.waitAfter(
          failure,
          this.queue.flatMap(({ load }) => load),
        ))
      )
        return false;
    }
    return true;
  }

  private isDue(outgoing: Addressed): boolean {
    const { entry, isRepeat } = outgoing;
    const isOfEpisode = ({ entry: other }: Addressed): boolean =>
      entry.kind === 'alert' && other.kind === 'alert' && other.episode === entry.episode;
    // A repeat has nothing to follow unless an event before it was taken.
    const isNeedless = (): boolean =>
      ![...this.accepted].some(isOfEpisode) &&
      this.refusals.some(({ outgoingEntries, ofDevice }) => !ofDevice && outgoingEntries.some(isOfEpisode));
    return !this.settled.has(outgoing) && !(isRepeat && isNeedless());
  }

  /** Returns the failure that left any of the load unsettled. */
  private async attempt(load: Load, mayTryAgain: boolean): Promise<Error | undefined> {
    const { sink, stop, pulse } = this.route;
    const { signal } = this.terms;
    signal.throwIfAborted();
    const { refused = [], failed } = await sink.send(load, signal).catch((error: unknown): Verdict => {
      stop.throwIfAborted();
      signal.throwIfAborted();
      const failure = error instanceof Error ? error : new Error(messageOf(error));
      return { refused: [], failed: { outgoingEntries: load, error: failure } };
    });
    const unreached = new Set(failed?.error instanceof LoadFailed ? [] : failed?.outgoingEntries);
    for (const outgoing of load) if (!unreached.has(outgoing)) this.reached.add(outgoing);
    const passing = refused.filter(({ mayPass }) => mayPass && mayTryAgain);
    for (const refusal of refused) if (!passing.includes(refusal)) this.refuse(refusal);
    const open = new Set([...(failed?.outgoingEntries ?? []), ...passing.flatMap((each) => each.outgoingEntries)]);
    for (const outgoing of load.filter((each) => !open.has(each) && !this.settled.has(each))) {
      this.settled.add(outgoing);
      this.accepted.add(outgoing);
      this.singledOut.delete(outgoing.device.id);
      pulse.accepted++;
      this.failuresInARow = 0;
    }
    if (failed?.isOwn) this.vouch();
    if (failed?.error instanceof RetryLater) pulse.quietUntil = performance.now() + failed.error.afterMs;
    if (open.size < load.length) await this.terms.onAnswer();
    return failed?.error ?? (passing[0] && new Error(passing[0].reason));
  }

  private refuse(refusal: Refusal): void {
    this.refusals.push(refusal);
    if (!refusal.ofDevice) for (const outgoing of refusal.outgoingEntries) this.settled.add(outgoing);
  }

  /** Divides a parcel that failed, or sets it aside. False where there is nothing to do but wait. */
  private async narrow(parcel: Parcel, { message, isSlow }: LoadFailed, began: number): Promise<boolean> {
    const { load } = parcel;
    const now = performance.now();
    const needsProof = !!this.terms.sendLater;
    // Something was accepted between two failures, so the destination is up.
    if (this.route.pulse.accepted > this.acceptedAtFailure) this.vouch();
    this.acceptedAtFailure = this.route.pulse.accepted;
    this.firstFailedAt ??= began;
    this.failuresInARow++;
    if (++parcel.strikes < 2 && needsProof && !isSlow) return false;

    const isHopeless = load.every(({ device }) => (this.singledOut.get(device.id) ?? 0) >= SINGLED_OUT);
    const hasTime = !isSlow || now - this.firstFailedAt < SLOW_DIVIDING_MS;
    const mayDivide = hasTime && !isHopeless && (needsProof || this.failuresInARow <= BLIND_DIVISIONS);
    if (this.route.sink.isDivisible && load.length > 1 && mayDivide) {
      const parts = chunks(load, Math.ceil(load.length / PARTS[isSlow ? 'slow' : 'quick']));
      this.queue.splice(0, 1, ...parts.map((part) => ({ load: part, strikes: parcel.strikes, tries: 0 })));
      return true;
    }
    if (needsProof && (now > this.proof.until || this.proof.loads < 1)) {
      if (!(await this.sendWitness(load))) return false;
      // The destination may have come back just now. Another try shows that, where it is cheap.
      if (!isSlow) return true;
    }
    this.proof.loads -= load.length;
    for (const { device } of load) this.singledOut.set(device.id, (this.singledOut.get(device.id) ?? 0) + 1);
    this.refuse({ outgoingEntries: load, reason: message, isSetAside: true });
    return true;
  }

  private vouch(): void {
    this.proof = { until: performance.now() + PROOF.ms, loads: PROOF.loads };
  }

  /** Whether the destination accepts something else: by turns from this batch, and from beyond it. */
  private async sendWitness(suspect: Load): Promise<boolean> {
    const turn = this.witnesses++;
    const near = this.mayOvertake();
    const others = near.filter(([first]) => first!.device.id !== suspect[0]!.device.id);
    const among = others.length > 0 && turn % 4 === 0 ? others : near;
    const witness = among[(among.length - 1 + turn * STRIDE) % among.length];
    const later = !witness || turn % 2 === 1 ? await this.terms.sendLater?.(suspect) : undefined;
    if (later !== undefined || !witness) return !!later;
    await this.attempt(witness, true);
    return witness.some((outgoing) => this.accepted.has(outgoing));
  }

  /** The smallest loads in the queue that need not wait for any before them. */
  private mayOvertake(): Load[] {
    const seen = new Set<string>();
    return this.queue.flatMap(({ load }, place) => {
      const due = load.filter((outgoing) => this.isDue(outgoing));
      return (this.route.sink.isDivisible ? chunks(due, 1) : [due]).filter((part) => {
        const keys = part.flatMap(({ entry }) => keysOf(entry).slice(0, 1));
        const isFree = place > 0 && keys.length > 0 && !keys.some((key) => seen.has(key));
        for (const key of keys) seen.add(key);
        return isFree;
      });
    });
  }
}
