// Moves one destination's cursor along one lane. It holds one batch at a time, however far behind it is.
import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../model/errors.js';
import type { Lane, Timeline } from '../model/services.js';
import {
  RetryLater,
  type Addressed,
  type Load,
  type Log,
  type Refusal,
  type Sink,
  type Verdict,
} from './destination.js';
import {
  cursorId,
  CURSORS,
  laneState,
  oldestItem,
  refusedOf,
  removal,
  retriesOf,
  type Change,
  type KeptItem,
  type LaneState,
} from './destination-state.js';
import { groups } from './lists.js';
import type { Selection } from './selection.js';
import { Wakeup, pause } from './waiting.js';

const BATCH_ENTRIES = 400;
const REASON_CHARACTERS = 1000;
const STEP_DIGITS = 12;
const FIRST_BACK_OFF_MS = 200;
const LONGEST_BACK_OFF_MS: Record<Lane, number> = { urgent: 2000, routine: 15_000 };
/** Readings that arrive within this time of each other share a request and a commit. */
const GATHER_MS = 200;
const LOOK_AGAIN_MS = 5000;

export interface Route {
  name: string;
  timeline: Timeline;
  sink: Sink;
  selection: Selection;
  log: Log;
  /** Start nothing more. */
  stop: AbortSignal;
  /** Give up what is in flight, too. */
  abort: AbortSignal;
}

const notTaken = (refusals: Refusal[]): Addressed[] =>
  refusals.flatMap(({ outgoingEntries, ofDevice }) => (ofDevice ? [] : outgoingEntries));

export class LaneSender {
  /** Woken when the timeline changes. */
  readonly news = new Wakeup();
  /** Woken when this sender has caught up, or failed. */
  private readonly rested = new Wakeup();
  private isIdle = false;
  private state: LaneState = { steps: 0, delivered: 0 };

  /** `ahead` gets the first try at the start and after each failure. */
  constructor(
    private readonly route: Route,
    private readonly lane: Lane,
    private readonly ahead?: LaneSender,
  ) {}

  /** Ends on `stop`, and fails when the store does. */
  async run(): Promise<void> {
    const { timeline, name, stop } = this.route;
    this.state = await laneState(timeline.documents, name, this.lane);
    await this.ahead?.hadItsTurn();
    while (!stop.aborted) {
      this.news.clear();
      const isBusy = [await this.advance(), await this.resend()].includes(true);
      // An embedded store answers at once, so without this a backlog would keep ingest from the event loop.
      await nextTurn();
      if (isBusy) continue;
      this.isIdle = true;
      this.rested.wake();
      if (this.ahead) await pause(GATHER_MS, stop);
      await this.news.wait(LOOK_AGAIN_MS, stop);
      this.isIdle = false;
    }
  }

  private async hadItsTurn(): Promise<void> {
    this.rested.clear();
    if (!this.isIdle) await this.rested.wait(LOOK_AGAIN_MS, this.route.stop);
  }

  /** Whether more is waiting. */
  private async advance(): Promise<boolean> {
    const { cursor, steps } = this.state;
    const changes = await this.route.timeline.entries.changes(this.lane, cursor, BATCH_ENTRIES);
    if (changes.cursor !== cursor || this.state.failing) {
      const refusals = await this.deliver(await this.route.selection.ofChanges(changes.entries));
      if (!refusals) return true;
      const place = `${this.lane}-${String(steps).padStart(STEP_DIGITS, '0')}`;
      await this.save(
        { cursor: changes.cursor, steps: steps + 1, failing: undefined },
        this.kept(refusals, place, cursor),
      );
    }
    return changes.behind > 0;
  }

  /** Sends one item that an operator has asked for again. Whether there was one. */
  private async resend(): Promise<boolean> {
    const { timeline, name, selection } = this.route;
    const item = await oldestItem(timeline.documents, retriesOf(name), this.lane);
    if (!item) return false;
    const refusals = await this.deliver(await selection.ofRefused(item.body));
    if (!refusals) return true;
    const place = item.id.slice(0, item.id.lastIndexOf('-'));
    await this.save({ failing: undefined }, [
      removal(retriesOf(name), item.id),
      ...this.kept(refusals, place, item.body.cursor),
    ]);
    return true;
  }

  /** Ends when every entry has been accepted or refused, or with undefined when they must be selected anew. */
  private async deliver(outgoingEntries: Addressed[]): Promise<Refusal[] | undefined> {
    const { selection, log, name } = this.route;
    const first = await this.send(outgoingEntries);
    const second = first && (await this.send(await selection.ofUncorrected(notTaken(first))));
    if (!first || !second) return undefined;
    const refusals = [...first, ...second];
    const at = Date.now();
    const refused = new Set(first.flatMap((refusal) => refusal.outgoingEntries)).size;
    if (refused < outgoingEntries.length) {
      this.state = {
        ...this.state,
        delivered: this.state.delivered + outgoingEntries.length - refused,
        deliveredAt: at,
      };
    }
    if (refusals[0]) {
      this.state = { ...this.state, lastError: { message: `Refused: ${refusals[0].reason}`, at } };
      // The reason stays out of the log, since a server may quote a reading in it.
      log.warn({ destination: name, entries: refused }, 'the destination refused entries; see fhirwick status');
    }
    return refusals;
  }

  /** Alerts go first, in requests of their own. */
  private async send(outgoingEntries: Addressed[]): Promise<Refusal[] | undefined> {
    const { sink, selection, abort } = this.route;
    abort.throwIfAborted();
    await selection.noteSending(outgoingEntries);
    const alerts = outgoingEntries.filter(({ entry }) => entry.kind === 'alert');
    const queue = [alerts, outgoingEntries.filter(({ entry }) => entry.kind !== 'alert')].flatMap((part) =>
      part.length ? sink.pack(part) : [],
    );
    const refusals: Refusal[] = [];
    for (let load; (load = queue.shift());) {
      const verdict = await this.sendWithRetries(load, queue);
      if (!verdict) return undefined;
      const { refused = [], again = [] } = verdict;
      refusals.push(...refused.map((refusal) => ({ ...refusal, reason: refusal.reason.slice(0, REASON_CHARACTERS) })));
      queue.unshift(...again);
    }
    abort.throwIfAborted();
    const refused = new Set(notTaken(refusals));
    await selection.noteAccepted(outgoingEntries.filter((outgoing) => !refused.has(outgoing)));
    return refusals;
  }

  /** Undefined once an assignment has overtaken what is still to be sent, which may now name the wrong patient. */
  private async sendWithRetries(load: Load, waiting: Load[]): Promise<Verdict | undefined> {
    const { sink, selection, log, name, stop, abort } = this.route;
    for (let failures = 0; ; failures++) {
      abort.throwIfAborted();
      try {
        const verdict = await sink.send(load, abort);
        if (this.state.failing) {
          log.info({ destination: name, lane: this.lane }, 'delivery works again');
          await this.save({ failing: undefined });
        }
        return verdict;
      } catch (error) {
        stop.throwIfAborted();
        this.rested.wake();
        if (failures === 0)
          log.warn({ destination: name, lane: this.lane }, 'delivery failed, and will be retried; see fhirwick status');
        const lastError = { message: messageOf(error).slice(0, REASON_CHARACTERS), at: Date.now() };
        const failingSince = (this.state.failing && this.state.failingSince) || lastError.at;
        await this.save({ failing: true, failingSince, lastError });
        const backOff = Math.min(FIRST_BACK_OFF_MS * 2 ** failures, LONGEST_BACK_OFF_MS[this.lane]);
        await pause(
          Math.max(error instanceof RetryLater ? error.afterMs : 0, backOff * (0.5 + Math.random() / 2)),
          stop,
        );
        await this.ahead?.hadItsTurn();
        stop.throwIfAborted();
        if (await selection.isOutdated([load, ...waiting].flat())) return undefined;
      }
    }
  }

  private kept(refusals: Refusal[], place: string, cursor: string | undefined): Change[] {
    const refused = refusals.flatMap(({ outgoingEntries, reason }) =>
      outgoingEntries.map((outgoing) => ({ ...outgoing, reason })),
    );
    return groups(refused, ({ entry, reason }) => JSON.stringify([entry.source.id, entry.patient, reason])).map(
      (alike) => {
        const [
          {
            entry: { source, patient },
            reason,
          },
        ] = alike;
        const entries = alike.map(({ entry: { id, version }, withdrawn }) => ({ id, version, withdrawn }));
        const body: KeptItem = { reason, refusedAt: Date.now(), deviceId: source.id, patient, entries, cursor };
        return {
          collection: refusedOf(this.route.name),
          id: `${place}-${randomBytes(4).toString('hex')}`,
          body,
          patient,
        };
      },
    );
  }

  private async save(update: Partial<LaneState>, more: Change[] = []): Promise<void> {
    const { timeline, name, abort } = this.route;
    // With the lease lost, the cursor is another gateway's.
    abort.throwIfAborted();
    this.state = { ...this.state, ...update };
    await timeline.documents.write([{ collection: CURSORS, id: cursorId(name, this.lane), body: this.state }, ...more]);
  }
}
