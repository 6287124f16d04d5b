// Moves one destination's cursor along one lane. It holds one batch at a time, however far behind it is.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../model/errors.js';
import type { Changes, Lane } from '../model/services.js';
import { RetryLater, type Addressed, type Load } from './destination.js';
import { refusedOf } from './destination-state.js';
import { dispatch, type Terms } from './dispatch.js';
import { endOrphans } from './orphans.js';
import { itemsOf, positionOf, stored } from './refused-items.js';
import type { Route } from './route.js';
import { Scout } from './scout.js';
import { WITHHELD } from './last-errors.js';
import { SenderRecord } from './sender-record.js';
import { Wakeup, pause } from './waiting.js';

const BATCH_ENTRIES = 400;
const FIRST_BACK_OFF_MS = 200;
const LONGEST_BACK_OFF_MS: Record<Lane, number> = { urgent: 2000, routine: 15_000 };
/** Of a refusal that may pass. The alert lane never waits for one: its entries are tried again from the side. */
const TRIES: Record<Lane, number> = { urgent: 1, routine: 5 };
/** Readings that arrive within this time of each other share a request and a commit. */
const GATHER_MS = 200;
const LOOK_AGAIN_MS = 2000;

export class LaneSender {
  /** Woken when the timeline changes. */
  readonly news = new Wakeup();
  /** Woken when this sender has caught up, or failed. */
  private readonly rested = new Wakeup();
  private readonly record: SenderRecord;
  private readonly scout: Scout;
  private isIdle = false;
  private failures = 0;

  /** `ahead` gets the first try at the start and after each failure. */
  constructor(
    private readonly route: Route,
    private readonly lane: Lane,
    private readonly ahead?: LaneSender,
  ) {
    this.record = new SenderRecord(route, lane);
    this.scout = new Scout(route, lane);
  }

  /** Ends on `stop`, and fails when the store does. */
  async run(): Promise<void> {
    const { stop } = this.route;
    await this.record.load();
    await this.ahead?.hadItsTurn();
    while (!stop.aborted) {
      this.news.clear();
      const isBusy = await this.advance();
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
    const { timeline, claims, selection } = this.route;
    const { cursor, failing } = this.record.state;
    const changes = await timeline.entries.changes(this.lane, cursor, BATCH_ENTRIES);
    const isCurrent = changes.cursor === cursor;
    const arrivals = isCurrent && this.lane === 'urgent' ? await selection.episodes.movedIn(cursor) : [];
    if (isCurrent && !failing && arrivals.length === 0) return false;
    const batch = { ...changes, entries: [...changes.entries, ...arrivals] };
    const claim = claims.on(batch.entries);
    if (!claim) return claims.hold(batch.entries, () => this.deliver(batch));
    claim.hurry();
    await claim.released;
    return true;
  }

  private async deliver(batch: Changes): Promise<boolean> {
    const { timeline, name, selection, schedule, log } = this.route;
    const { cursor, steps } = this.record.state;
    await endOrphans(timeline, name, batch.entries);
    const due = batch.entries.filter((entry) => !this.scout.isSpent(entry));
    const outcome = await dispatch(this.route, this.termsFor(batch), await selection.ofChanges(due));
    if ('done' in outcome) {
      this.noteEarly(outcome.done);
      return true;
    }
    // The reason stays out of the log, since a server may quote a reading in it.
    const entries = outcome.refusals.flatMap(({ outgoingEntries }) => outgoingEntries).length;
    if (entries > 0) log.warn({ destination: name, entries }, 'the destination refused entries; see fhirwick status');
    const items = itemsOf(outcome.refusals, { position: positionOf(this.lane, steps), cursor });
    await this.record.settled(
      { ...outcome, accepted: outcome.accepted + batch.entries.length - due.length },
      { cursor: batch.cursor, steps: steps + 1 },
      items.map(({ id, body }) => stored(refusedOf(name), id, body)),
    );
    for (const item of items) schedule.add(item);
    for (const { id } of batch.entries) this.scout.sentEarly.delete(id);
    return batch.behind > 0;
  }

  private noteEarly(accepted: Addressed[]): void {
    for (const { entry, withdrawn, isRepeat } of accepted)
      if (entry.version === 1 && !withdrawn && !isRepeat) this.scout.sentEarly.add(entry.id);
  }

  private termsFor(batch: Changes): Terms {
    return {
      signal: this.route.abort,
      tries: TRIES[this.lane],
      onAnswer: () => ((this.failures = 0), this.record.recovered()),
      waitAfter: (error, unsent) => this.waitAfter(error, unsent),
      sendLater: (suspect) => this.sendLater(batch, suspect),
    };
  }

  private async waitAfter(error: unknown, unsent: Addressed[]): Promise<void> {
    const { selection, stop } = this.route;
    this.rested.wake();
    const isErased = (await selection.ofFormerWearers(unsent)).size > 0;
    await this.record.failed(isErased ? WITHHELD : messageOf(error));
    const backOff = Math.min(FIRST_BACK_OFF_MS * 2 ** this.failures++, LONGEST_BACK_OFF_MS[this.lane]);
    await pause(Math.max(error instanceof RetryLater ? error.afterMs : 0, backOff * (0.5 + Math.random() / 2)), stop);
    await this.ahead?.hadItsTurn();
    stop.throwIfAborted();
  }

  /** What is not accepted here is sent again in its turn. */
  private async sendLater(batch: Changes, suspect: Load): Promise<boolean | undefined> {
    const { selection, sink, abort, claims, schedule, pulse, timeline, name } = this.route;
    const load = await this.scout.find(batch, suspect);
    // An alert's cause may be in this lane's own batch.
    if (!load || claims.on(load.map(({ entry }) => (entry.kind === 'alert' ? { ...entry, cause: undefined } : entry))))
      return undefined;
    await selection.noteSending(load);
    const verdict = await sink.send(load, abort).catch(() => undefined);
    abort.throwIfAborted();
    const { cursor, steps } = this.record.state;
    const { refused = [], failed } = verdict ?? {};
    // A sink reports a refused device once.
    const items = itemsOf(
      refused.filter(({ ofDevice }) => ofDevice),
      { position: positionOf(this.lane, steps), cursor },
    );
    if (items.length > 0)
      await timeline.documents.write(items.map(({ id, body }) => stored(refusedOf(name), id, body)));
    for (const item of items) schedule.add(item);
    if (!verdict || failed || refused.some(({ ofDevice }) => !ofDevice)) return false;
    await selection.noteAccepted(load);
    this.noteEarly(load);
    pulse.accepted += load.length;
    this.failures = 0;
    return true;
  }
}
