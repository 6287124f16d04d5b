// Takes in an alert record.
import { ALARM_STATUSES, PRIORITIES, type Alert, type Capabilities, type Column } from '../model/capabilities.js';
import { fromUnits } from '../model/decimal.js';
import { FhirwickError } from '../model/errors.js';
import { endEpisode, onOf, resumedEpisode } from '../state/alerts.js';
import { partEpisodes } from '../state/episodes.js';
import { announce, appendControl, appendEvent, isAfter, lookUp, orderOf, put, type Arrival } from '../state/events.js';
import { otherLife } from '../state/lives.js';
import type { AlertOn, KeptAlert } from '../store/state.js';
import { columnsFor, contentOf, type AlertItem } from '../timeline/content.js';
import { episodeId, logId, readingSuffix } from '../timeline/ids.js';
import { boundsOf, whenAt } from '../timeline/time.js';
import { handOversOf, isWearerInDoubt } from '../timeline/wearings.js';
import { ALERT_STATES } from '../wire/records.js';
import { placeArrival } from './placing.js';

function watchedColumn({ limit }: Alert, capabilities: Capabilities): Column | undefined {
  return columnsFor(capabilities).find(({ metric, facet }) => metric.index === limit?.metric && facet === limit.facet);
}

/** Undefined where the cited record was dropped from a full flash. */
async function citedReading(arrival: Arrival<'alert'>, column: Column): Promise<string | undefined> {
  const { locked, boot, record, capabilities } = arrival;
  const { batch, position } = record.cause!;
  const [log] = await locked.logsOf(boot, batch);
  const inColumn = (log?.content === null ? contentOf(log, capabilities).items : [])
    .filter((item) => item.kind === 'reading')
    .filter(({ metric, cells }) => metric === column.metric.index && cells[column.facet ?? 0]);
  const reading = inColumn[position];
  return reading && logId(boot, batch) + readingSuffix(reading.metric, reading.position);
}

/** The state, priority and inactivation as the core packs them, or 0 for an alert that is off. */
function wordOf({ state, priority, inactivation }: Arrival<'alert'>['record']): number {
  if (state === 'inactive') return 0;
  return (
    ALERT_STATES.indexOf(state) | (PRIORITIES.indexOf(priority) << 2) | (ALARM_STATUSES.indexOf(inactivation) << 4)
  );
}

async function detailsOf(arrival: Arrival<'alert'>, alert: Alert): Promise<Pick<AlertItem, 'threshold' | 'cause'>> {
  const { threshold, cause } = arrival.record;
  const column = watchedColumn(alert, arrival.capabilities);
  if (column?.spec.type !== 'Quantity') return {};
  const readingId = cause && (await citedReading(arrival, column));
  return {
    ...(threshold !== undefined && { threshold: fromUnits(threshold, column.spec) }),
    ...(readingId && { cause: { readingId, value: fromUnits(cause.value, column.spec) } }),
  };
}

/** How the event is served, given the alert as it was known to be. Undefined where it says nothing new. */
function labelOf(
  { record, locked, boot }: Arrival<'alert'>,
  episode: string,
  kept: KeptAlert,
): Pick<AlertItem, 'episode' | 'phase' | 'reason'> | undefined {
  const { phase, state } = record;
  const { on, reported } = kept;
  const isOff = state === 'inactive';
  if (!on) {
    if (isOff) return phase === 'restated' ? undefined : { episode, phase };
    return { episode, phase: 'start', reason: phase === 'start' ? undefined : 'records-lost' };
  }
  if (on.suspended && !isOff && boot.life === locked.state.boot?.life) {
    return { episode: resumedEpisode(on, locked.transaction.now), phase: 'start', reason: 'resumed' };
  }
  if (phase !== 'restated') return { episode: on.episode, phase };
  if (isOff) return on.suspended ? undefined : { episode: on.episode, phase: 'end', reason: 'records-lost' };
  return reported?.[1] === wordOf(record) ? undefined : { episode: on.episode, phase: 'update' };
}

async function slotFor({ locked, boot }: Arrival<'alert'>, key: string): Promise<KeptAlert> {
  const { alerts } =
    boot.life === locked.state.boot?.life ? await locked.profile() : await otherLife(locked, boot.life);
  if (!lookUp(alerts, key)) put(alerts, key, { order: [0, -1] });
  return lookUp(alerts, key)!;
}

export async function takeAlert(arrival: Arrival<'alert'>): Promise<void> {
  const { locked, boot, record, capabilities } = arrival;
  const { tick, state, priority, inactivation } = record;
  const alert = capabilities.alerts[record.alert];
  if (!alert) throw new FhirwickError('input', 'The record names an alert that the capabilities lack');
  const timing = await placeArrival(arrival);
  const when = whenAt(timing, { first: tick, last: tick }, tick);
  const { earliest, at, latest } = boundsOf(when);
  const reached = when.basis === 'bounded' ? Math.max(1, earliest) : at;
  const episode = episodeId(boot.life, alert.key, record.episode);
  const standing = { alert: alert.index, state, priority, inactivation };
  const item = { tick, kind: 'alert', ...standing, ...(await detailsOf(arrival, alert)) } as const;

  const kept = await slotFor(arrival, alert.key);
  if (!isAfter(orderOf(record), kept.order)) {
    if (record.phase === 'restated') return appendControl(arrival);
    appendEvent(arrival, timing, { ...item, episode, phase: record.phase, late: true });
    const isOn = onOf(kept)?.episode === episode;
    const over = isOn ? undefined : ({ at, reason: 'records-lost' } as const);
    await partEpisodes(locked, [
      { firstEpisode: episode, kept: isOn ? kept : undefined, heard: reached, endsBy: at, over },
    ]);
    return;
  }

  // The end of the episode before went missing, as it may from a full flash or in a restore.
  if (onOf(kept) && (kept.reported ? kept.reported[0] !== record.episode : kept.on!.episode !== episode)) {
    await endEpisode(locked, kept, 'records-lost', Math.min(at, locked.transaction.now));
    Object.assign(kept, { on: undefined, active: undefined });
  }
  const label = labelOf(arrival, episode, kept);
  Object.assign(kept, { order: orderOf(record), reported: [record.episode, wordOf(record)] });
  if (!label) {
    if (state === 'inactive') Object.assign(kept, { on: undefined, active: undefined });
    return appendControl(arrival);
  }
  if (!kept.on && state === 'inactive') {
    const start = { ...standing, state: 'active', episode, phase: 'start', reason: 'records-lost' } as const;
    await announce(locked, boot.hash, timing, () => ({ tick: 0, kind: 'alert', ...start }));
  }
  appendEvent(arrival, timing, { ...item, ...label });

  const wearings = await locked.wearings();
  const isInDoubt = isWearerInDoubt(wearings, when);
  const since = !isInDoubt ? at : when.gatewayTime ? Number.MAX_SAFE_INTEGER : latest + 1;
  const before = kept.on?.episode === label.episode ? kept.on : { since, until: reached };
  const on: AlertOn = {
    ...before,
    ...standing,
    hash: boot.hash,
    episode: label.episode,
    // An end that was lost came at some time before this.
    until: state === 'inactive' && label.reason ? before.until : Math.max(before.until, reached),
  };
  kept.on = on;
  kept.active = {
    id: logId(boot, record.seq),
    hash: boot.hash,
    alert: alert.index,
    episode: label.episode,
    priority,
    inactivation,
  };
  if (on.split || isInDoubt || handOversOf(wearings).some((time) => time > Math.min(on.since, earliest))) {
    await partEpisodes(locked, [{ firstEpisode: on.episode, kept, heard: on.until, endsBy: on.until }]);
  }
  if (state === 'inactive') Object.assign(kept, { on: undefined, active: undefined });
}
