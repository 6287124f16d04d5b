// Holds what the gateway serves against the truth.
import { PRIORITIES } from '../../host/model/capabilities.js';
import { formatDecimal } from '../../host/model/decimal.js';
import type { Entry, Gap, Reading } from '../../host/model/timeline.js';
import { ALERT_STATES } from '../../host/wire/records.js';
import type { Truth } from './truth.js';
import { DEVICE, World, type Cast } from './world.js';

const ofKind = <Kind extends Entry['kind']>(entries: Entry[], kind: Kind) =>
  entries.filter((entry): entry is Extract<Entry, { kind: Kind }> => entry.kind === kind);

/** Whether `wanted` appears in `found` in order, with anything between. */
function isSubsequence<Item>(wanted: Item[], found: Item[]): boolean {
  return found.reduce((at, item) => at + Number(item === wanted[at]), 0) >= wanted.length;
}

function auditReading(truth: Truth, { when, patient, value }: Reading, serial: number): void {
  const { time, decimals } = truth.taken[serial]!;
  const wearerAt = (instant: number) => truth.wearers.findLast(({ from }) => from <= instant)!;
  const earliest = when.earliest ?? -Infinity;
  const oneWearer = wearerAt(earliest) === wearerAt(when.latest);
  const faults = {
    value: (value as any).value !== formatDecimal(serial, decimals),
    time: when.basis === 'board' ? when.at !== time : time < earliest || time > when.latest,
    // The drift over three days, and the slowest exchange.
    vagueness: when.basis === 'gateway' && when.latest - earliest > 200_000,
    patient: patient !== wearerAt(time).patient && (oneWearer || patient !== undefined),
  };
  for (const [fault, found] of Object.entries(faults)) {
    if (found)
      truth.complain(`Reading ${serial} has the wrong ${fault}: ${JSON.stringify({ time, when, patient, value })}`);
  }
}

function auditReadings(truth: Truth, readings: Reading[], gaps: Gap[]): void {
  const arrived = new Set<number>();
  for (const reading of readings.filter(({ metric }) => metric.key === 'serial')) {
    const serial = Number((reading.value as any).value.replace('.', ''));
    if (arrived.has(serial)) truth.complain(`Reading ${serial} arrived twice.`);
    arrived.add(serial);
    if (truth.taken[serial]) auditReading(truth, reading, serial);
    else truth.complain(`Reading ${serial} was never taken.`);
  }
  const missing = truth.taken.filter(({ journaled, excused }, serial) => journaled && !excused && !arrived.has(serial));
  const reported = gaps.reduce((sum, gap) => sum + gap.readings, 0);
  if (reported < 2 * missing.length)
    truth.complain(`${2 * missing.length} readings are lost, and gaps own to ${reported}.`);
  // A clock that steps can leave a gap's readings outside its two ends.
  if (gaps.some(({ when }) => when.basis === 'board')) return;
  const uncovered = missing.filter(
    ({ time }) => !gaps.some((gap) => time >= (gap.when.earliest ?? 0) && time <= gap.until.latest),
  );
  if (uncovered.length > 0)
    truth.complain(`${uncovered.length} readings are lost outside any gap, from ${uncovered[0]!.time}.`);
}

function auditAlerts(truth: Truth, entries: Entry[]): void {
  const events = ofKind(entries, 'alert').filter(({ alert }) => alert.index >= 0);
  const readingIds = new Set(ofKind(entries, 'reading').map(({ id }) => id));
  const phases = new Map<string, string>();
  for (const { episode, phase, cause } of events) {
    phases.set(episode, `${phases.get(episode) ?? ''}${phase} `);
    if (cause && !readingIds.has(cause.readingId)) truth.complain(`An alert cites the missing ${cause.readingId}.`);
  }
  for (const [episode, story] of phases) {
    if (!/^start ((inactivate|update) )*(end )?$/.test(story)) truth.complain(`Episode ${episode} goes: ${story}`);
  }
  for (const key of new Set(truth.sightings.map((sighting) => sighting.key))) {
    const seen = truth.sightings.filter((sighting) => sighting.key === key);
    const told = events.filter(({ alert }) => alert.key === key);
    const words = told.map(({ state, priority }) =>
      state === 'inactive' ? 0 : ALERT_STATES.indexOf(state) | (PRIORITIES.indexOf(priority) << 2),
    );
    const owed = seen.filter(({ excused }) => !excused).map(({ word }) => word);
    if (!isSubsequence(owed, words)) truth.complain(`Alert ${key} went ${owed}, and the gateway has ${words}.`);
    const starts = told.filter(({ phase }) => phase === 'start').length;
    if (starts > seen.filter(({ word }) => word).length) truth.complain(`Alert ${key} started too often.`);
  }
}

async function auditSettings({ truth, timeline, board, firmware }: World, entries: Entry[]): Promise<void> {
  const local = ofKind(entries, 'setting').flatMap(({ cause, value }) =>
    cause === 'local' ? [Number((value as any).value)] : [],
  );
  const values = (changes: Truth['changes']) => changes.map(({ value }) => value);
  const owed = values(truth.changes.filter(({ journaled, excused }) => journaled && !excused));
  if (!isSubsequence(owed, local) || !isSubsequence(local, values(truth.changes))) {
    truth.complain(`The device changed its limit to ${values(truth.changes)}, and the gateway has ${local}.`);
  }
  for (const { key, index } of firmware.capabilities.settings) {
    const history = await timeline.settings.history(DEVICE, key);
    const applied = history.filter(({ change }) => change === 'remote');
    if (new Set(applied.map(({ request }) => request?.id)).size < applied.length)
      truth.complain(`A request for ${key} was applied twice.`);
    for (const { request, value } of applied) {
      if (JSON.stringify(truth.requests.get(request!.id)) !== JSON.stringify(value))
        truth.complain(`Nobody asked for that ${key}.`);
    }
    const shown = (history[0]?.value as any)?.value;
    if (key === 'spo2_low' && shown !== `${board!.core.setting(index)}`)
      truth.complain(`The gateway shows ${key} as ${shown}.`);
  }
}

export interface Verdict {
  complaints: string[];
  /** What the seed happened to exercise. */
  counts: Record<string, number>;
}

export async function runSeed(seed: number, cast: Cast): Promise<Verdict> {
  const world = new World(seed, cast);
  const { truth } = world;
  try {
    await world.play();
    const entries: Entry[] = [];
    for await (const some of world.timeline.entries.scan({})) entries.push(...some);
    const [readings, gaps] = [ofKind(entries, 'reading'), ofKind(entries, 'gap')];
    const setAside = await world.timeline.upkeep.setAside(10);
    // Once events have been dropped, which is reported, the records that depend on them are owed no longer.
    const overrun = gaps.some(({ events }) => events > 0);
    if (overrun) for (const taken of truth.taken) taken.excused ||= setAside.length > 0;
    else if (setAside.length > 0) truth.complain(`A record was set aside: ${setAside[0]!.reason}`);
    auditReadings(truth, readings, gaps);
    if (!overrun) auditAlerts(truth, world.events);
    if (!overrun) await auditSettings(world, world.events);
    const counts = {
      readings: readings.length,
      bounded: readings.filter(({ when }) => when.basis === 'bounded').length,
      gaps: gaps.length,
      overruns: Number(overrun),
      alerts: ofKind(entries, 'alert').length,
      remoteChanges: ofKind(entries, 'setting').filter(({ cause }) => cause === 'remote').length,
    };
    return { complaints: truth.complaints, counts };
  } catch (error) {
    return { complaints: [...truth.complaints, `${(error as Error).stack}`], counts: {} };
  } finally {
    await world.close();
  }
}
