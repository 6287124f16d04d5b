// Holds the patients' charts against the truth, once the story is over.
import { PRIORITIES } from '../../host/model/capabilities.js';
import { formatDecimal } from '../../host/model/decimal.js';
import type { AlertEvent, Entry, Gap, Reading, When } from '../../host/model/timeline.js';
import { ALERT_STATES } from '../../host/wire/records.js';
import { SECOND_BOARD_SERIAL, Story } from './story.js';
import type { Taken, Truth } from './truth.js';
import { DEVICE, HOUR, World, type Cast } from './world.js';

/** A board's clock within this of the truth is believed: the gateway's tolerance, and its own doubt of the time. */
const BELIEVED_MS = 120_000 + 100_000;

const ofKind = <Kind extends Entry['kind']>(entries: Entry[], kind: Kind) =>
  entries.filter((entry): entry is Extract<Entry, { kind: Kind }> => entry.kind === kind);

/** Whether `wanted` appears in `found` in order, with anything between. */
function isSubsequence<Item>(wanted: Item[], found: Item[]): boolean {
  return found.reduce((at, item) => at + Number(item === wanted[at]), 0) >= wanted.length;
}

const isBelieved = (when: When) => when.basis === 'board' && !when.gatewayTime;
const within = (time: number, { earliest = -Infinity, latest }: { earliest?: number; latest: number }) =>
  time >= earliest && time <= latest;

function auditReading(world: World, { when, patient, value }: Reading, serial: number): void {
  const { truth } = world;
  const { time, boardTime, decimals } = truth.taken[serial]!;
  const wearerAt = (instant: number) => truth.wearingAt(instant).patient;
  const bounds = [when, when.gatewayTime ?? when].flatMap(({ earliest = -Infinity, latest }) => [earliest, latest]);
  const isInDoubt = new Set(bounds.map((bound) => truth.wearingAt(bound))).size > 1;
  const faults = {
    value: (value as any).value !== formatDecimal(serial, decimals),
    time: isBelieved(when)
      ? when.at !== boardTime || Math.abs(when.at - time) > BELIEVED_MS
      : !within(time, when.gatewayTime ?? when),
    'board time': (when.gatewayTime ? when.at : (when.boardTime ?? boardTime)) !== boardTime,
    // The drift over three days, and the slowest exchange.
    vagueness: when.basis === 'gateway' && when.latest - when.earliest! > 200_000,
    patient:
      patient !== wearerAt(isBelieved(when) && Math.abs(when.at - time) <= BELIEVED_MS ? when.at : time) &&
      !(isInDoubt && patient === undefined),
  };
  // A restore can take a step of the clock with it. The time is then served by the record before, and must be no worse.
  if (truth.suffered.has('restore') && truth.suffered.has('step')) {
    faults['board time'] = false;
    faults.time &&= !isBelieved(when) || Math.abs(when.at - time) > BELIEVED_MS;
  }
  if (world.isAfterUnseenStall(serial)) faults.time = faults.patient = false;
  for (const [fault, found] of Object.entries(faults)) {
    if (found)
      truth.complain(`Reading ${serial} has the wrong ${fault}: ${JSON.stringify({ time, boardTime, when, patient })}`);
  }
}

function covers({ when, until }: Gap, { time, boardTime = time }: Taken): boolean {
  const ends = [when, until].map((each) => each.gatewayTime ?? each);
  const slack = [when, until].some(isBelieved) ? Math.min(BELIEVED_MS, Math.abs(boardTime - time) + 2000) : 0;
  return (
    time >= Math.min(...ends.map(({ earliest = 0 }) => earliest)) - slack &&
    time <= Math.max(...ends.map(({ latest }) => latest)) + slack
  );
}

function auditReadings(world: World, readings: Reading[], gaps: Gap[]): void {
  const { truth } = world;
  const arrived = new Set<number>();
  for (const reading of readings.filter(({ metric }) => metric.key === 'serial')) {
    const serial = Number((reading.value as any).value.replace('.', ''));
    if (serial >= SECOND_BOARD_SERIAL) {
      if (reading.patient) truth.complain(`A second board's reading has the wrong patient, ${reading.patient}.`);
      continue;
    }
    if (arrived.has(serial)) truth.complain(`Reading ${serial} arrived twice.`);
    arrived.add(serial);
    if (truth.taken[serial]) auditReading(world, reading, serial);
    else truth.complain(`Reading ${serial} was never taken.`);
  }
  const missing = truth.taken.filter(({ journaled, excused }, serial) => journaled && !excused && !arrived.has(serial));
  const uncovered = missing.filter(
    (taken) => !gaps.some((gap) => covers(gap, taken) || world.isAfterUnseenStall(truth.taken.indexOf(taken))),
  );
  if (uncovered.length > 0)
    truth.complain(
      `${uncovered.length} readings are lost outside any gap, from ${new Date(uncovered[0]!.time).toISOString()}.`,
    );

  if (gaps.some(({ when, until }) => when.at > until.at)) truth.complain('A gap ends before it starts.');
  const found = gaps.filter(({ records }) => records !== undefined);
  const reported = gaps.reduce((sum, gap) => sum + gap.readings, 0);
  // What a restore took from among the records that a device dropped is in that gap's time, but not in its count.
  if (found.length === 0 && !truth.suffered.has('restore') && reported < 2 * missing.length)
    truth.complain(`${2 * missing.length} readings are lost, and gaps own to ${reported}.`);
  const hasCause =
    truth.suffered.has('restore') || truth.suffered.has('decay') || gaps.some(({ events }) => events > 0);
  if (found.length > 0 && !hasCause)
    truth.complain(
      `A gap reports a loss that nothing explains: ${JSON.stringify(found[0], ['when', 'until', 'at', 'records'])}`,
    );
}

/** Each episode is one patient's, has one start and one end, and was on while they wore the device. */
function auditEpisodes({ truth, forgottenStalls }: World, entries: Entry[], active: AlertEvent[]): void {
  const events = ofKind(entries, 'alert');
  const patientOf = new Map(ofKind(entries, 'reading').map(({ id, patient }) => [id, patient]));
  for (const episode of new Set(events.map((event) => event.episode))) {
    const own = events.filter((event) => event.episode === episode);
    const [{ patient, alert }] = own as [AlertEvent];
    const count = (phase: string) => own.filter((event) => event.phase === phase).length;
    const ends = active.some((event) => event.episode === episode) ? 0 : 1;
    const story = `${alert.key} ${episode}: ${own.map((event) => `${event.phase} ${event.patient} ${event.when.at}`).join(', ')}`;
    if (own.some((event) => event.patient !== patient)) truth.complain(`An episode has two wearers. ${story}`);
    if (patient && (count('start') !== 1 || count('end') !== ends)) truth.complain(`An episode is not whole. ${story}`);
    if (own.some(({ cause }) => cause && patient && (patientOf.get(cause.readingId) ?? patient) !== patient))
      truth.complain(`An episode has another's value. ${story}`);

    const start = own.find(({ phase }) => phase === 'start');
    if (!patient || !start || alert.index < 0 || truth.suffered.has('version 1 loss')) continue;
    // As with readings, nothing is left to show that its ticks are short.
    if (forgottenStalls.length > 0) continue;
    const { earliest = -Infinity, latest } = start.when.gatewayTime ?? start.when;
    const slack = isBelieved(start.when) || start.reason ? BELIEVED_MS : 1;
    const wasOn = truth.alerts.some(
      ({ key, from, to }) => key === alert.key && from <= latest + slack && to >= earliest - slack,
    );
    if (!wasOn) truth.complain(`An episode has the wrong patient: the device had no such alert then. ${story}`);
  }
}

/** Where nothing was lost, each change of each alert arrives, in order. */
function auditAlerts(truth: Truth, feed: Entry[]): void {
  const events = ofKind(feed, 'alert').filter(({ alert }) => alert.index >= 0);
  const readingIds = new Set(ofKind(feed, 'reading').map(({ id }) => id));
  for (const { cause } of events)
    if (cause && !readingIds.has(cause.readingId)) truth.complain(`An alert cites the missing ${cause.readingId}.`);
  for (const episode of new Set(events.map((event) => event.episode))) {
    const own = events.filter((event) => event.episode === episode);
    const story = own.map(({ phase }) => `${phase} `).join('');
    const isPlain = !episode.includes('.') && own.every(({ reason }) => reason === undefined);
    if (isPlain && !/^start ((inactivate|update) )*(end )?$/.test(story))
      truth.complain(`Episode ${episode} goes: ${story}`);
  }
  for (const key of new Set(truth.sightings.map((sighting) => sighting.key))) {
    const seen = truth.sightings.filter((sighting) => sighting.key === key);
    const told = events.filter(({ alert }) => alert.key === key);
    const words = told.map(({ state, priority }) =>
      state === 'inactive' ? 0 : ALERT_STATES.indexOf(state) | (PRIORITIES.indexOf(priority) << 2),
    );
    const owed = seen.filter(({ excused }) => !excused).map(({ word }) => word);
    if (!isSubsequence(owed, words)) truth.complain(`Alert ${key} went ${owed}, and the gateway has ${words}.`);
    const starts = told.filter(({ phase, reason }) => phase === 'start' && !reason).length;
    if (!truth.suffered.has('second board') && starts > seen.filter(({ word }) => word).length)
      truth.complain(`Alert ${key} started too often.`);
  }
}

async function auditSettings({ truth, timeline, firmware }: World, feed: Entry[]): Promise<void> {
  const local = ofKind(feed, 'setting').flatMap(({ cause, value }) =>
    cause === 'local' ? [Number((value as any).value)] : [],
  );
  const values = (changes: Truth['changes']) => changes.map(({ value }) => value);
  const owed = values(truth.changes.filter(({ journaled, excused }) => journaled && !excused));
  if (!isSubsequence(owed, local) || !isSubsequence(local, values(truth.changes))) {
    truth.complain(`The device changed its limit to ${values(truth.changes)}, and the gateway has ${local}.`);
  }
  for (const { key } of firmware.capabilities.settings) {
    const applied = (await timeline.settings.history(DEVICE, key)).filter(
      ({ change, request }) => change === 'remote' && request,
    );
    if (new Set(applied.map(({ request }) => request!.id)).size < applied.length)
      truth.complain(`A request for ${key} was applied twice.`);
    for (const { request, value } of applied.filter(({ request }) => request!.by === 'simulation')) {
      if (JSON.stringify(truth.requests.get(request!.id)) !== JSON.stringify(value))
        truth.complain(`Nobody asked for that ${key}.`);
    }
  }
}

export interface Verdict {
  complaints: string[];
  /** What the seed happened to exercise. */
  counts: Record<string, number>;
}

function countsOf({ truth, rollouts }: World, entries: Entry[]): Verdict['counts'] {
  const [readings, gaps, alerts] = [ofKind(entries, 'reading'), ofKind(entries, 'gap'), ofKind(entries, 'alert')];
  const raised = (key: string) => alerts.filter(({ alert, phase }) => alert.key === key && phase === 'start').length;
  return {
    ...rollouts?.counts,
    readings: readings.length,
    bounded: readings.filter(({ when }) => when.basis === 'bounded').length,
    doubted: readings.filter(({ when }) => when.gatewayTime).length,
    corrected: readings.filter(({ when }) => when.boardTime).length,
    gaps: gaps.length,
    gapsFound: gaps.filter(({ records }) => records).length,
    alerts: alerts.length,
    handedOver: alerts.filter(({ reason, phase }) => reason === 'hand-over' && phase === 'start').length,
    remoteChanges: ofKind(entries, 'setting').filter(({ cause }) => cause === 'remote').length,
    ...Object.fromEntries(
      ['device_silent', 'no_reading', 'wrong_clock', 'two_boards'].map((key) => [key, raised(key)]),
    ),
    ...Object.fromEntries((['restore', 'decay'] as const).map((fault) => [fault, Number(truth.suffered.has(fault))])),
  };
}

export async function runSeed(seed: number, cast: Cast): Promise<Verdict> {
  const world = new World(seed, cast);
  const { truth } = world;
  try {
    await new Story(world).play();
    // An alert that came late from a board since erased ends once that board counts as silent.
    if (truth.suffered.has('erasure')) {
      world.time += 2 * HOUR;
      await world.timeline.upkeep.sweep();
    }
    const entries: Entry[] = [];
    for await (const some of world.timeline.entries.scan({})) entries.push(...some);
    for (const entry of entries) if (entry.kind !== 'reading') cast.trace?.(describe(entry));
    const gaps = ofKind(entries, 'gap');
    const setAside = await world.timeline.upkeep.setAside(10);
    // Once events have been lost, which is reported, the records that depend on them are owed no longer.
    const overrun = gaps.some(({ events }) => events > 0);
    const hasLost = overrun || truth.suffered.has('restore') || gaps.some(({ records }) => records);
    if (overrun) for (const taken of truth.taken) taken.excused ||= setAside.length > 0;
    if (!hasLost && setAside.length > 0) truth.complain(`A record was set aside: ${setAside[0]!.reason}`);
    auditReadings(world, ofKind(entries, 'reading'), gaps);
    auditEpisodes(world, entries, await world.timeline.entries.activeAlerts());
    if (!hasLost) auditAlerts(truth, world.events);
    if (!hasLost) await auditSettings(world, world.events);
    return { complaints: truth.complaints, counts: { ...countsOf(world, entries), overruns: Number(overrun) } };
  } catch (error) {
    return { complaints: [...truth.complaints, `${(error as Error).stack}`], counts: {} };
  } finally {
    await world.close();
  }
}

/** One line of a seed that is replayed aloud. */
function describe({ id, when, patient, lastUpdated, ...rest }: any): string {
  const time = (at: number) => new Date(at).toISOString().slice(5, 23);
  const what = [
    rest.alert?.key,
    rest.setting?.key,
    rest.phase,
    rest.reason,
    rest.episode?.slice(27),
    rest.value?.value ?? rest.value?.status,
  ];
  const gap =
    rest.kind === 'gap' &&
    `to ${time(rest.until.at)}: ${rest.readings} readings, ${rest.events} events, ${rest.records} records`;
  return [
    `  served ${time(when.at)}`,
    when.basis,
    patient,
    rest.kind,
    ...what,
    gap,
    `(${id.slice(12)}, stored ${time(lastUpdated)})`,
  ]
    .filter(Boolean)
    .join(' ');
}
