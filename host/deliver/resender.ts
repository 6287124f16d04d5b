// Sends refused items again, beside the lanes, so that one which hangs holds up nothing that is new.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../model/errors.js';
import { RetryLater } from './destination.js';
import { LANES, oldestItem, refusedOf, removal, retriesOf, type KeptItem } from './destination-state.js';
import { dispatch, type Terms } from './dispatch.js';
import { dropPaidDebts } from './owed.js';
import { itemsOf, stored, type Item } from './refused-items.js';
import type { ResenderName } from './retry-schedule.js';
import type { Route } from './route.js';
import { SenderRecord } from './sender-record.js';
import { pause, untilAny, Wakeup } from './waiting.js';

const REST_MS = { least: 200, most: 2000 };
/** How long a lane lets an item in flight keep it waiting. */
const GRACE_MS = 1000;
const LONGEST_BACK_OFF_MS: Record<ResenderName, number> = { 'refused-alerts': 2000, 'refused-others': 15_000 };

class Outage extends Error {}

/** `put-off`: the item is as it was. */
type Result = 'moved-on' | 'refused' | 'put-off';

export class Resender {
  readonly news = new Wakeup();
  private readonly record: SenderRecord;
  private outages = 0;
  private acceptedAtOutage = 0;

  constructor(
    private readonly route: Route,
    private readonly name: ResenderName,
  ) {
    this.record = new SenderRecord(route, name);
  }

  /** Ends on `stop`, and fails when the store does. */
  async run(): Promise<void> {
    const { stop, schedule, pulse, timeline, name } = this.route;
    const takesRequests = this.name === 'refused-others';
    await this.record.load();
    while (!stop.aborted) {
      this.news.clear();
      if (pulse.quietUntil > performance.now()) await pause(pulse.quietUntil - performance.now(), stop);
      const isBusy = [takesRequests && (await this.sendRequested()), await this.sendDue()].includes(true);
      await nextTurn();
      if (isBusy) continue;
      const next = schedule.next(this.name);
      if (!next || pulse.accepted > this.acceptedAtOutage) await this.record.recovered();
      if (takesRequests) await dropPaidDebts(timeline, name);
      await pause(REST_MS.least, stop);
      await this.news.wait(Math.min((next?.dueAt ?? Infinity) - performance.now(), REST_MS.most), stop);
    }
  }

  /** One item that an operator has asked for, or that an erasure has left owing. Whether there was one. */
  private async sendRequested(): Promise<boolean> {
    const { timeline, name, stop } = this.route;
    for (const lane of LANES) {
      const item = await oldestItem(timeline.documents, retriesOf(name), lane);
      if (!item) continue;
      if ((await this.resend(retriesOf(name), item)) === 'put-off') await pause(REST_MS.least, stop);
      return true;
    }
    return false;
  }

  private async sendDue(): Promise<boolean> {
    const { timeline, name, schedule } = this.route;
    const turn = schedule.next(this.name);
    if (!turn || turn.dueAt > performance.now()) return false;
    const id = turn.ids.pop()!;
    const body = await timeline.documents.get<KeptItem>(refusedOf(name), id);
    const result = body && (await this.resend(refusedOf(name), { id, body }));
    if (result === 'refused') schedule.postpone(turn);
    if (body && result === 'put-off') schedule.postpone(schedule.add({ id, body }, true), REST_MS.least);
    return true;
  }

  private async resend(collection: string, item: Item): Promise<Result> {
    const { claims, selection, abort, stop } = this.route;
    const entries = await selection.entriesOf(item.body);
    if (claims.on(entries)) return 'put-off';
    const wanted = new AbortController();
    const hurry = (): void => void setTimeout(() => wanted.abort(), GRACE_MS).unref();
    try {
      const work = (): Promise<Result> =>
        untilAny([abort, wanted.signal], (signal) => this.send(collection, item, signal));
      return await claims.hold(entries, work, hurry);
    } catch (error) {
      stop.throwIfAborted();
      if (error instanceof Outage) await this.waitOut(error.cause);
      else if (!wanted.signal.aborted) throw error;
      return 'put-off';
    }
  }

  private async waitOut(error: unknown): Promise<void> {
    this.acceptedAtOutage = this.route.pulse.accepted;
    const backOff = Math.min(REST_MS.least * 2 ** this.outages++, LONGEST_BACK_OFF_MS[this.name]);
    await pause(Math.max(error instanceof RetryLater ? error.afterMs : 0, backOff), this.route.stop);
  }

  private async send(collection: string, item: Item, signal: AbortSignal): Promise<Result> {
    const { timeline, name, selection, schedule } = this.route;
    const terms: Terms = {
      signal,
      tries: 1,
      onAnswer: async () => void (this.outages = 0),
      waitAfter: async (cause, unsent) => {
        if (!(await selection.isOutdated(unsent))) await this.record.failed(messageOf(cause));
        throw new Outage(undefined, { cause });
      },
    };
    const outcome = await dispatch(this.route, terms, await selection.ofRefused(item.body));
    if ('done' in outcome) return 'put-off';
    // It may have been given up, erased or asked for in the meantime.
    const isKept = (await timeline.documents.get(collection, item.id)) !== undefined;
    const items = isKept ? itemsOf(outcome.refusals, item) : [];
    const changes = items.map(({ id, body }) => stored(refusedOf(name), id, body));
    await this.record.settled(isKept ? outcome : { ...outcome, refusals: [] }, {}, [
      removal(collection, item.id),
      ...changes,
    ]);
    for (const each of items) schedule.add(each, true);
    return items.length > 0 && outcome.accepted === 0 ? 'refused' : 'moved-on';
  }
}
