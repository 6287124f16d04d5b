// Keeps each alert episode whole for one destination: whoever got a start gets its end, and nothing that is over rings.
import type { DeliveryFilter, OutgoingEntry } from '../model/delivery.js';
import { groups } from '../model/lists.js';
import type { Timeline } from '../model/services.js';
import type { AlertEvent, Device, Entry } from '../model/timeline.js';
import { firstEpisodeOf } from '../timeline/ids.js';
import type { Addressed, Enrolment } from './destination.js';
import { episodesOf, pagesOf, removal, type Change } from './destination-state.js';
import type { SentVersions } from './sent-versions.js';

const LOOK_FOR_ARRIVALS_MS = 1000;

export type Alerting = Addressed & OutgoingEntry<AlertEvent>;

export const isAlerting = (outgoing: Addressed): outgoing is Alerting =>
  outgoing.entry.kind === 'alert' && !outgoing.withdrawn;
export const isEnd = (entry: Entry): boolean => entry.kind === 'alert' && entry.state === 'inactive';

const stageOf = (event: AlertEvent): number => (event.phase === 'start' ? 0 : isEnd(event) ? 2 : 1);
const inEpisodeOrder = ({ entry: a }: Alerting, { entry: b }: Alerting): number =>
  stageOf(a) - stageOf(b) || a.when.at - b.when.at;

/** Says that the destination was sent an event of this episode under this patient. */
interface Told {
  deviceId: string;
  at: number;
}
export const toldId = ({ episode, patient = '' }: Pick<AlertEvent, 'episode' | 'patient'>): string =>
  `${episode}/${patient}`;

function told(name: string, { episode, source, patient }: AlertEvent): Change {
  const body: Told = { deviceId: source.id, at: Date.now() };
  return { collection: episodesOf(name), id: toldId({ episode, patient }), patient, body };
}

async function eventsOf(
  { entries }: Timeline,
  deviceId: string,
  isWanted: (episode: string) => boolean,
  from?: number,
): Promise<AlertEvent[]> {
  const events: Entry[] = [];
  const where = (entry: Entry): boolean => entry.kind === 'alert' && isWanted(entry.episode);
  for await (const found of entries.scan({ devices: [deviceId], kinds: ['alert'], time: { from }, where }))
    events.push(...found);
  return events as AlertEvent[];
}

/** Drops the notes on episodes of which retention has left nothing. */
export async function pruneEpisodes(timeline: Timeline, name: string, before: number): Promise<void> {
  for await (const page of pagesOf<Told>(timeline.documents, episodesOf(name))) {
    const going = [];
    for (const { id, body } of page.filter(({ body }) => body.at < before)) {
      const events = await eventsOf(timeline, body.deviceId, (episode) => id.startsWith(`${episode}/`));
      if (events.length === 0) going.push(removal(episodesOf(name), id));
    }
    if (going.length > 0) await timeline.documents.write(going);
  }
}

const earliestOf = (alerts: Alerting[]): number =>
  Math.min(...alerts.map(({ entry }) => entry.when.earliest ?? -Infinity));

export class Episodes {
  private lookedAt = -Infinity;
  /** The active episodes that need no further look. */
  private settled = new Set<string>();

  constructor(
    private readonly timeline: Timeline,
    private readonly destination: { name: string; filter: DeliveryFilter },
    private readonly enrolment: Enrolment,
    private readonly sent: SentVersions,
    private readonly wants: (entry: Entry, device: Device) => boolean,
  ) {}

  async isTold(event: AlertEvent): Promise<boolean> {
    return (await this.timeline.documents.get(episodesOf(this.destination.name), toldId(event))) !== undefined;
  }

  /** What must be stored before they are sent. */
  async notesOn(outgoingEntries: Addressed[]): Promise<Change[]> {
    const isWearer = ({ entry: { patient }, device }: Alerting): boolean =>
      patient === undefined || device.wearings.some((wearing) => wearing.patient === patient);
    const alerts = outgoingEntries.filter(isAlerting).filter(isWearer);
    const notes = [];
    for (const [{ entry }] of groups(alerts, ({ entry }) => toldId(entry)))
      if (!(await this.isTold(entry))) notes.push(told(this.destination.name, entry));
    return notes;
  }

  /** Those that were over before the destination's first start, though a correction may have made or changed them since. */
  async overBeforeStart(outgoingEntries: Addressed[]): Promise<Set<Addressed>> {
    const { storedBy } = this.enrolment;
    const over = new Set<Addressed>();
    if (!storedBy) return over;
    const isNews = ({ version, reason, lastUpdated }: AlertEvent): boolean =>
      version === 1 && !reason && lastUpdated > storedBy;
    const doubtful = outgoingEntries.filter(isAlerting).filter(({ entry }) => !isNews(entry));
    for (const alike of groups(doubtful, ({ device }) => device.id)) {
      const alerts = new Set(alike.map(({ entry }) => firstEpisodeOf(entry.episode)));
      const ends: AlertEvent[] = [];
      for (const event of await eventsOf(
        this.timeline,
        alike[0].device.id,
        (episode) => alerts.has(firstEpisodeOf(episode)),
        earliestOf(alike),
      )) {
        const first =
          isEnd(event) && (event.version === 1 ? event : (await this.timeline.entries.history(event.id)).at(-1));
        if (first && first.lastUpdated <= storedBy) ends.push(event);
      }
      for (const outgoing of alike) {
        const { episode, when } = outgoing.entry;
        const isPast = (end: AlertEvent): boolean =>
          end.episode === episode ||
          (firstEpisodeOf(end.episode) === firstEpisodeOf(episode) && end.when.at >= when.at);
        if (ends.some(isPast) && !(await this.isTold(outgoing.entry))) over.add(outgoing);
      }
    }
    return over;
  }

  /**
   * The events so far of the alerts that a device has brought into the filter's locations. Nothing in the log says so.
   * Call it when the alert lane has reached `cursor`, its end.
   */
  async movedIn(cursor: string | undefined): Promise<AlertEvent[]> {
    const { timeline, destination } = this;
    if (!destination.filter.locations || performance.now() - this.lookedAt < LOOK_FOR_ARRIVALS_MS) return [];
    this.lookedAt = performance.now();
    const active = await timeline.entries.activeAlerts(destination.filter.devices);
    this.settled = new Set(active.map(toldId).filter((id) => this.settled.has(id)));
    const open = active.filter((event) => !this.settled.has(toldId(event)));
    const ids = [...new Set(open.map(({ source }) => source.id))];
    const devices = ids.length > 0 ? await timeline.registry.devices({ ids, limit: ids.length }) : [];
    const arrivals: AlertEvent[] = [];
    for (const event of open) {
      const device = devices.find(({ id }) => id === event.source.id);
      if (await this.isTold(event)) this.settled.add(toldId(event));
      // The first release kept no notes on episodes.
      else if (
        event.lastUpdated < (this.enrolment.upgradedAt ?? 0) &&
        (await this.sent.standingOf([event])).get(event.id)?.held.includes(event.version)
      )
        await timeline.documents.write([told(destination.name, event)]);
      else if (device && device.lastUpdated > this.enrolment.enrolledAt && this.wants(event, device)) {
        const events = await eventsOf(timeline, device.id, (episode) => episode === event.episode);
        arrivals.push(...events.filter((each) => each.patient === event.patient));
      }
    }
    // What was stored meanwhile comes through the lane first.
    return arrivals.length > 0 && (await timeline.entries.changes('urgent', cursor, 0)).behind === 0 ? arrivals : [];
  }

  /** A corrected or retried event may be older than one already sent. That one then follows it again, and stands. */
  async inOrder(outgoingEntries: Addressed[]): Promise<Addressed[]> {
    const alerts = outgoingEntries.filter(isAlerting).filter(({ isDeviceOnly }) => !isDeviceOnly);
    const late = alerts.filter(({ entry, resentAt }) => entry.version > 1 || entry.late || resentAt);
    if (late.length === 0) return outgoingEntries;
    const sent = (await this.sentBeside(late)).filter(({ entry }) => !alerts.some((it) => it.entry.id === entry.id));
    const episodes = groups(alerts, ({ entry }) => entry.episode).flatMap((events) => {
      const newest = sent.filter(({ entry }) => entry.episode === events[0].entry.episode).sort(inEpisodeOrder);
      const ordered = [...newest.slice(-1), ...events].sort(inEpisodeOrder);
      return ordered.slice(ordered.findIndex((outgoing) => events.includes(outgoing)));
    });
    return [...outgoingEntries.filter((outgoing) => !isAlerting(outgoing)), ...episodes];
  }

  /** The events of these alerts' episodes that the destination has been sent as they now are. */
  private async sentBeside(alerts: Alerting[]): Promise<Alerting[]> {
    const episodes = new Set(alerts.map(({ entry }) => entry.episode));
    const events: Alerting[] = [];
    for (const alike of groups(alerts, ({ device }) => device.id)) {
      const [{ device, resentAt }] = alike;
      const found = await eventsOf(this.timeline, device.id, (episode) => episodes.has(episode), earliestOf(alike));
      events.push(...found.map((entry) => ({ entry, device, resentAt, isRepeat: true as const })));
    }
    const standing = await this.sent.standingOf(events.map(({ entry }) => entry));
    return events.filter(({ entry }) => standing.get(entry.id)?.held.includes(entry.version));
  }
}
