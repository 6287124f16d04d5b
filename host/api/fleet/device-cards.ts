// All that the page says of a device at a glance.
import { settingId } from '../../fhir/ids.js';
import { PRIORITIES } from '../../model/capabilities.js';
import { groupBy } from '../../model/lists.js';
import type { Timeline } from '../../model/services.js';
import type { AlertEvent, Device } from '../../model/timeline.js';
import type { DeviceUpdate } from '../../model/updates.js';
import type { AlertCard, DeviceCard } from '../../model/ward-views.js';
import { alertCard } from './alert-cards.js';
import { settingCards } from './setting-cards.js';
import { factsOf, isPresentWearers, recentReadings, wornSeries } from './summaries.js';
import { valueCard } from './value-cards.js';

/** Higher is more urgent: by priority, then what nobody has answered, then the body before the equipment. */
export function urgencyOf({
  priority,
  inactivation,
  kind,
}: Pick<AlertCard, 'priority' | 'inactivation' | 'kind'>): number {
  return 4 * PRIORITIES.indexOf(priority) + 2 * Number(inactivation === 'enabled') + Number(kind === 'physiological');
}

export function urgentFirst(cards: DeviceCard[]): DeviceCard[] {
  const urgency = ({ alerts: [worst] }: DeviceCard): number => (worst ? urgencyOf(worst) : -1);
  return cards.toSorted((a, b) => urgency(b) - urgency(a));
}

function firmwareOf({ running, offer, summary }: Partial<DeviceUpdate> = {}): DeviceCard['firmware'] {
  if (!offer) return running === undefined ? undefined : { running };
  const isOver = offer.state === 'installed' || offer.state === 'withdrawn';
  return { running, update: summary, isNews: !isOver || undefined, failed: offer.state === 'failed' || undefined };
}

/** `active` are the alerts that are on, where the caller has them already. */
export async function deviceCards(timeline: Timeline, devices: Device[], active?: AlertEvent[]): Promise<DeviceCard[]> {
  if (devices.length === 0) return [];
  const ids = devices.map(({ id }) => id);
  const events = groupBy(active ?? (await timeline.entries.activeAlerts(ids)), ({ source }) => source.id);
  const readings = await recentReadings(timeline, ids);
  const updates = groupBy(await timeline.updates.list({ ids, limit: ids.length }), ({ device }) => device);
  const cards: DeviceCard[] = [];
  for (const device of devices) {
    const { id, capabilities } = device;
    const series = wornSeries(device, readings.get(id));
    const settings = capabilities?.settings.length ? await settingCards(timeline, id) : [];
    const interval = capabilities?.settings[capabilities.report.setting ?? -1];
    const seconds = interval && settings.find((each) => each.id === settingId(id, interval.key))?.value;
    const reportMs = seconds ? 1000 * Number(seconds) : undefined;
    const known = { latest: series.map((each) => each.at(-1)!), settings };
    const alerts: AlertCard[] = [];
    for (const event of events.get(id) ?? [])
      if (isPresentWearers(event, device)) alerts.push(await alertCard(timeline, event, device, known));
    cards.push({
      ...factsOf(device),
      ...{ alerts: alerts.sort((a, b) => urgencyOf(b) - urgencyOf(a)), settings },
      hasWaveforms: capabilities?.metrics.some(({ spec }) => spec.type === 'Array') || undefined,
      firmware: firmwareOf(updates.get(id)?.[0]),
      values: series.map((each) => valueCard(each, reportMs)),
    });
  }
  return cards;
}
