// Takes in an alert record.
import type { Alert, Capabilities, Column } from '../model/capabilities.js';
import { fromUnits } from '../model/decimal.js';
import { FhirwickError } from '../model/errors.js';
import { endEpisode } from '../state/alerts.js';
import { appendControl, appendEvent, isNews, lookUp, orderOf, put, type Arrival } from '../state/events.js';
import { columnsFor, contentOf, type AlertItem } from '../timeline/content.js';
import { episodeId, logId, readingSuffix } from '../timeline/ids.js';
import { place } from './placing.js';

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

export async function takeAlert(arrival: Arrival<'alert'>): Promise<void> {
  const { locked, boot, record, capabilities } = arrival;
  const { tick, phase, state, priority, inactivation } = record;
  const alert = capabilities.alerts[record.alert];
  if (!alert) throw new FhirwickError('input', 'The record names an alert that the capabilities lack');
  if (phase === 'restated') return appendControl(arrival);
  const timing = await place(locked, boot.life, record, { first: tick, last: tick });
  const episode = episodeId(boot.life, alert.key, record.episode);
  const item: AlertItem = { kind: 'alert', alert: alert.index, episode, phase, state, priority, inactivation };
  const column = watchedColumn(alert, capabilities);
  if (column?.spec.type === 'Quantity') {
    if (record.threshold !== undefined) item.threshold = fromUnits(record.threshold, column.spec);
    const readingId = record.cause && (await citedReading(arrival, column));
    if (readingId) item.cause = { readingId, value: fromUnits(record.cause!.value, column.spec) };
  }

  const { alerts } = await locked.profile();
  const last = lookUp(alerts, alert.key);
  if (isNews(arrival, last?.order)) {
    // The end of the episode before went missing, as it may from a full flash.
    if (last?.active && last.active.episode !== episode) await endEpisode(locked, last);
    const active = {
      id: logId(boot, record.seq),
      hash: boot.hash,
      alert: alert.index,
      episode,
      priority,
      inactivation,
    };
    put(alerts, alert.key, { order: orderOf(record), active: state === 'inactive' ? undefined : active });
  }
  appendEvent(arrival, timing, { tick, ...item });
}
