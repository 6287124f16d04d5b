// Parts one alert into whole episodes, one for each wearing that it lasted through. Pure.
// It only ever parts: an episode that a consumer has seen end is never opened again, whatever is assigned later.
import type { AlertEvent, AlertReason } from '../model/timeline.js';
import { boundsOf } from '../timeline/time.js';
import { handOversOf, isWearerInDoubt, wearingOver, type WearingSpan } from '../timeline/wearings.js';

export type Standing = Pick<AlertEvent, 'state' | 'priority' | 'inactivation'>;
export type Label = Pick<AlertEvent, 'episode' | 'phase' | 'late'>;
/** `alert` is negative for one of the gateway's own. */
export type Event = Standing & Label & Pick<AlertEvent, 'when' | 'reason'> & { alert: number };

export interface Situation {
  firstEpisode: string;
  /** In the order stored. Those of an erased patient, or past retention, are not among them. */
  events: Event[];
  wearings: WearingSpan[];
  /** Where the alert is still on: since when, and how it stands. */
  on?: Standing & { since: number };
  /** The time up to which it is known to have been on, unless it has ended. Only that starts a next wearer's episode. */
  heard: number;
  /** A hand-over up to this time ends the last wearer's episode. */
  endsBy: number;
  /** The gateway ends the alert. */
  over?: { at: number; reason?: AlertReason };
}

/** An event of the gateway's own: at a time, or with the very time of another event. */
export type Addition = Standing & Label & { reason?: AlertReason } & ({ at: number } | { like: Event });

export type Relabel = Label & { nobodys?: true };

export interface Plan {
  relabelled: Map<Event, Relabel>;
  added: Addition[];
  /** The latest event of the episode that has not ended. */
  open?: Event | Addition;
}

const timeOf = ({ when }: Event): number => boundsOf(when).at;
const isOver = ({ state }: Standing): boolean => state === 'inactive';
/** An end that the device did not report as it happened. It shows only that the alert was over by then, or out of sight. */
const isInferredEnd = (event: Event): boolean => event.alert >= 0 && isOver(event) && event.reason !== undefined;
const standingOf = ({ state, priority, inactivation }: Standing): Standing => ({ state, priority, inactivation });

class Planner {
  private readonly plan: Plan = { relabelled: new Map(), added: [] };
  private sure: Event[];
  /** They belong to nobody, and make an episode of their own. */
  private readonly doubtful: Event[];
  /** Each time starts a new part. Part n lies before `cuts[n]`. */
  private readonly cuts: number[];
  /** The alert's own end, as against that of one wearer's episode. */
  private readonly end?: Event;

  constructor(private readonly situation: Situation) {
    const { events, wearings } = situation;
    this.doubtful = events.filter(({ when }) => isWearerInDoubt(wearings, when));
    this.sure = events.filter((event) => !this.doubtful.includes(event));
    const earlier = this.sure
      .filter(({ reason }) => reason === 'hand-over')
      .map((event) => timeOf(event) + Number(isOver(event)));
    this.cuts = [...new Set([...handOversOf(wearings), ...earlier])].sort((a, b) => a - b);
    this.end = events.find((event) => isOver(event) && event.reason !== 'hand-over');
  }

  private partAt(time: number): number {
    return this.cuts.findLastIndex((cut) => cut <= time) + 1;
  }

  /** From when to when the alert was surely on. A wrong clock proves nothing, by either of its times. */
  private extent(): [from: number, to: number] {
    const { on, heard } = this.situation;
    const bounded = this.doubtful.filter((event) => !event.when.gatewayTime && !isOver(event));
    const times = this.sure.filter((event) => !isOver(event)).map(timeOf);
    const from = Math.min(on?.since ?? Infinity, ...times, ...bounded.map(({ when }) => when.latest + 1));
    const end = this.end && !isInferredEnd(this.end) ? this.end : undefined;
    const last = !end ? heard : this.sure.includes(end) ? timeOf(end) : boundsOf(end.when).earliest;
    return [from, Math.max(last, ...times)];
  }

  private standingAt(time: number): Standing {
    const known = this.situation.events.filter((event) => !isOver(event));
    const before = known.filter((event) => timeOf(event) <= time).sort((a, b) => timeOf(a) - timeOf(b));
    return standingOf(
      before.at(-1) ?? known[0] ?? this.situation.on ?? { ...this.situation.events[0]!, state: 'active' },
    );
  }

  /** Gives the events one id, one start and one end: the first stored of each. Returns whether they have an end. */
  private label(events: Event[], episode: string): boolean {
    const [start, end] = (['start', 'end'] as const).map((wanted) => events.find(({ phase }) => phase === wanted));
    events.forEach((event, at) => {
      const isExtra = (event.phase === 'start' && event !== start) || (event.phase === 'end' && event !== end);
      const phase = isExtra ? 'update' : event.phase;
      const isLate = end !== undefined && events.indexOf(end) < at && !isOver(event);
      if (episode === event.episode && phase === event.phase && (!isLate || event.late)) return;
      this.plan.relabelled.set(event, { episode, phase, ...(isLate && { late: true }) });
    });
    return end !== undefined;
  }

  private addEnd(episode: string, at: number, time: { at: number } | { like: Event }, reason?: AlertReason): void {
    this.plan.added.push({ ...this.standingAt(at), state: 'inactive', episode, phase: 'end', reason, ...time });
  }

  /** `onFrom` is when the alert is first known to have been on. With `hasBegun`, a start that is not here once was. */
  private planPart(part: number, onFrom: number, hasBegun: boolean, isFollowed: boolean): void {
    const { firstEpisode, wearings, endsBy, over } = this.situation;
    const [from, to] = [this.cuts[part - 1] ?? -Infinity, this.cuts[part] ?? Infinity];
    const events = this.sure.filter((event) => this.partAt(timeOf(event)) === part);
    // What was stored in a wearing after its erasure is nobody's. It needs an end, but no start in place of the erased one.
    hasBegun ||= !!wearingOver(wearings, from, from)?.erased;
    if (hasBegun && events.length === 0) return;

    const startsAt = Math.min(Math.max(from, onFrom), ...events.map(timeOf));
    const start = events.find(({ phase }) => phase === 'start') ?? (hasBegun ? events[0] : undefined);
    const episode = start?.episode ?? `${firstEpisode}.${startsAt.toString(36)}`;
    let latest: Plan['open'] = events.findLast(({ phase }) => phase !== 'start') ?? start;
    if (!start) {
      const reason = startsAt === from ? 'hand-over' : 'time-in-doubt';
      const late = events.length > 0 || undefined;
      // A time that is only bounded must not pass for an exact one.
      const like = events.find((event) => event.when.basis === 'bounded' && timeOf(event) === startsAt);
      const time = like ? { like } : { at: startsAt };
      this.plan.added.push({ ...this.standingAt(startsAt), episode, phase: 'start', reason, late, ...time });
      latest ??= this.plan.added.at(-1);
    }
    if (this.label(events, episode)) return;

    const ended = over?.at ?? (this.end && boundsOf(this.end.when).latest);
    if (ended === undefined && !isFollowed && to > endsBy) return void (this.plan.open = latest);
    const at = Math.min(to - 1, Math.max(ended ?? Infinity, startsAt, ...events.map(timeOf)));
    this.addEnd(episode, at, { at }, at === to - 1 ? 'hand-over' : over ? over.reason : 'time-in-doubt');
  }

  private planDoubtful(isFollowed: (time: number) => boolean): void {
    const { firstEpisode, over } = this.situation;
    const last = this.doubtful.at(-1);
    const episode = this.doubtful.find(({ phase }) => phase === 'start')?.episode ?? `${firstEpisode}.x`;
    if (!last || this.label(this.doubtful, episode)) return;
    if (!over && !this.end && !this.plan.open && !isFollowed(timeOf(last))) this.plan.open = last;
    else this.addEnd(episode, timeOf(last), { like: last }, over ? over.reason : 'hand-over');
  }

  /**
   * An inferred end that lies in a wearing in which the alert is not known to have been on becomes nobody's, so that it
   * starts no episode there.
   */
  private withdrawUnfoundedEnds(from: number, to: number): void {
    const { firstEpisode } = this.situation;
    const isNeverSure = from > to && this.doubtful.length > 0 && this.sure.every(isInferredEnd);
    if (!isNeverSure && !Number.isFinite(to)) return;
    const isUnfounded = (event: Event): boolean =>
      isInferredEnd(event) && (isNeverSure || this.partAt(timeOf(event)) > this.partAt(to));
    for (const event of this.sure.filter(isUnfounded)) {
      const episode = `${firstEpisode}.x${timeOf(event).toString(36)}`;
      this.plan.relabelled.set(event, { episode, phase: 'end', nobodys: true });
    }
    this.sure = this.sure.filter((event) => !isUnfounded(event));
  }

  make(): Plan {
    const { events, firstEpisode } = this.situation;
    const [from, to] = this.extent();
    this.withdrawUnfoundedEnds(from, to);
    const parts = new Set(this.sure.map((event) => this.partAt(timeOf(event))));
    for (let part = this.partAt(from); from <= to && part <= this.partAt(to); part++) parts.add(part);
    const inOrder = [...parts].sort((a, b) => a - b);
    const hasStart = events.some(({ phase, episode }) => phase === 'start' && episode === firstEpisode);
    const home = hasStart ? undefined : Math.min(this.partAt(from), ...inOrder);
    for (const part of inOrder) this.planPart(part, from, part === home, part !== inOrder.at(-1));
    this.planDoubtful((time) => inOrder.some((part) => (this.cuts[part - 1] ?? -Infinity) > time));
    return this.plan;
  }
}

export function planEpisodes(situation: Situation): Plan {
  return new Planner(situation).make();
}
