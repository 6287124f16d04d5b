// Alerts on their way in, and those that the gateway raises or ends itself.
import type { Alert, Capabilities, Column } from '../model/capabilities.js';
import { fromUnits } from '../model/decimal.js';
import { FhirwickError } from '../model/errors.js';
import type { KeptAlert } from '../store/state.js';
import { columnsFor, contentOf, type AlertItem } from './content.js';
import type { Dossier } from './dossier.js';
import { appendEvent, isNews, lookUp, orderOf, put, type Arrival } from './events.js';
import { episodeId, lifeOf, logId, readingSuffix } from './ids.js';
import { place } from './placing.js';
import { instantTiming } from './time.js';

export const SILENT_ALERT: Alert = {
  index: -1,
  key: 'device_silent',
  component: '',
  code: { system: 'urn:fhirwick:alert', code: 'device-silent', display: 'Device silent' },
  kind: 'technical',
  priority: 'medium',
  latching: false,
};
/** No key of a device's own is empty. */
const SILENT_SLOT = '';

function watchedColumn({ limit }: Alert, capabilities: Capabilities): Column | undefined {
  return columnsFor(capabilities).find(({ metric, facet }) => metric.index === limit?.metric && facet === limit.facet);
}

/** Undefined where the cited record was dropped from a full flash. */
async function citedReading(arrival: Arrival<'alert'>, column: Column): Promise<string | undefined> {
  const { dossier, run, record, capabilities } = arrival;
  const { batch, position } = record.cause!;
  const [log] = await dossier.logsOf(run, batch);
  const inColumn = (log?.content === null ? contentOf(log, capabilities).items : [])
    .filter((item) => item.kind === 'reading')
    .filter(({ metric, cells }) => metric === column.metric.index && cells[column.facet ?? 0]);
  const reading = inColumn[position];
  return reading && logId(run, batch) + readingSuffix(reading.metric, reading.position);
}

/** Appends an event of the gateway's own, and returns its id. */
async function announce(
  dossier: Dossier,
  hash: string,
  item: (life: string, seq: number) => AlertItem,
): Promise<string> {
  const { id, profile } = await dossier.load();
  const life = lifeOf(id, `gateway ${profile.provisionedAt}`);
  const run = (await dossier.run(life, 0)) ?? (await dossier.addRun(life, 0, ''));
  // Following the clock keeps a store that was restored from a backup from giving out an id again.
  const seq = Math.max(run.progress.seq + 1, Math.floor(dossier.sitting.now / 1000));
  const timing = instantTiming(dossier.sitting.now);
  appendEvent({ dossier, run, bytes: null, record: { seq } }, timing, { tick: 0, ...item(life, seq) }, hash);
  return logId(run, seq);
}

async function end(dossier: Dossier, kept: KeptAlert): Promise<void> {
  if (!kept.active) return;
  const { hash, alert, episode, priority, inactivation } = kept.active;
  const item = { kind: 'alert', alert, episode, phase: 'end', state: 'inactive', priority, inactivation } as const;
  await announce(dossier, hash, () => item);
  delete kept.active;
}

/** Ends the alerts that the device never will: it was erased or revoked, or its firmware now lacks them. */
export async function endAlerts(dossier: Dossier, surviving: Alert[] = []): Promise<void> {
  const profile = await dossier.profile();
  const stays = (key: string): boolean => key === SILENT_SLOT || surviving.some((alert) => alert.key === key);
  for (const [key, kept] of profile.alerts) if (!stays(key)) await end(dossier, kept);
  profile.alerts = profile.alerts.filter(([key]) => stays(key));
}

export async function raiseSilence(dossier: Dossier): Promise<void> {
  const { alerts, described } = await dossier.profile();
  const state = { alert: SILENT_ALERT.index, priority: SILENT_ALERT.priority, inactivation: 'enabled' } as const;
  let episode = '';
  const id = await announce(dossier, described[0]!, (life, seq) => {
    episode = episodeId(life, SILENT_ALERT.key, seq);
    return { kind: 'alert', ...state, episode, phase: 'start', state: 'active' };
  });
  put(alerts, SILENT_SLOT, { order: [0, 0], active: { ...state, id, hash: described[0]!, episode } });
  dossier.link.silent = 1;
}

export async function endSilence(dossier: Dossier): Promise<void> {
  if (!dossier.link.silent) return;
  await end(dossier, lookUp((await dossier.profile()).alerts, SILENT_SLOT)!);
  delete dossier.link.silent;
}

export async function takeAlert(arrival: Arrival<'alert'>): Promise<void> {
  const { dossier, run, record, capabilities } = arrival;
  const { tick, phase, state, priority, inactivation } = record;
  const alert = capabilities.alerts[record.alert];
  if (!alert) throw new FhirwickError('input', 'The record names an alert that the capabilities lack');
  const timing = await place(dossier, run.life, record, { first: tick, last: tick });
  const episode = episodeId(run.life, alert.key, record.episode);
  const item: AlertItem = { kind: 'alert', alert: alert.index, episode, phase, state, priority, inactivation };
  const column = watchedColumn(alert, capabilities);
  if (column?.spec.type === 'Quantity') {
    if (record.threshold !== undefined) item.threshold = fromUnits(record.threshold, column.spec);
    const readingId = record.cause && (await citedReading(arrival, column));
    if (readingId) item.cause = { readingId, value: fromUnits(record.cause!.value, column.spec) };
  }

  const { alerts } = await dossier.profile();
  const last = lookUp(alerts, alert.key);
  if (isNews(arrival, last?.order)) {
    // The end of the episode before went missing, as it may from a full flash.
    if (last?.active && last.active.episode !== episode) await end(dossier, last);
    const active = { id: logId(run, record.seq), hash: run.hash, alert: alert.index, episode, priority, inactivation };
    put(alerts, alert.key, { order: orderOf(record), active: state === 'inactive' ? undefined : active });
  }
  appendEvent(arrival, timing, { tick, ...item });
}
