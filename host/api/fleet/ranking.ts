// Ranks every patient from what is cheap to know, or was known before.
import { longestReportMs } from '../../model/capabilities.js';
import { groupBy } from '../../model/lists.js';
import type { Timeline } from '../../model/services.js';
import type { AlertEvent, Device, Reading } from '../../model/timeline.js';
import { inNaturalOrder, isQuieted } from '../../model/ward-rules.js';
import type { WardPage } from '../../model/ward-views.js';
import type { Remembered } from './answers.js';
import { urgencyOf } from './device-cards.js';
import { isPresentWearers, latestValue, staleAfterMs, wornSeries } from './summaries.js';

export const RANKS = { quiet: 0, stale: 1, quieted: 2, alerting: 3 };
export const ALL = { limit: Number.MAX_SAFE_INTEGER };
/** One request reads the latest values of this many devices, or of this share, so the first does not wait for all. */
const VALUES_READ = { least: 50, share: 0.05 };

export interface Group {
  devices: Device[];
  locations: string[];
  rank: number;
  /** Orders groups of one rank. */
  name: string;
}

/** A spare in a drawer needs nobody, but a device that reads a body with no wearer on record does. */
export function needsSomebody(event: AlertEvent, device: Device): boolean {
  return isPresentWearers(event, device) && (device.patient !== undefined || event.alert.kind !== 'advisory');
}

const isInUse = ({ patient, revokedAt }: Device): boolean => patient !== undefined && revokedAt === undefined;

function isOverdue({ capabilities, lastContact }: Device, now: number): boolean {
  if (!capabilities || lastContact === undefined) return false;
  const periods = capabilities.metrics.flatMap(({ periodMs }) => periodMs ?? []);
  return now - lastContact > staleAfterMs(Math.min(...periods), longestReportMs(capabilities));
}

async function hasAlarmQuieted({ settings }: Timeline, { id, mayBeQuieted }: Device): Promise<boolean> {
  if (!mayBeQuieted) return false;
  return (await settings.list(id)).some(({ value }) => value.type === 'alarmStatus' && isQuieted(value.status));
}

/** When the first of its periodic values goes stale. A device can keep calling while its sensor gives nothing. */
async function staleAtOf({ entries }: Timeline, device: Device): Promise<number> {
  const latest = (await entries.latest({ devices: [device.id], kinds: ['reading'] }, 1)) as Reading[];
  const periodic = wornSeries(device, latest).filter(([reading]) => reading!.metric.periodMs);
  return Math.min(...periodic.map((series) => latestValue(series, longestReportMs(device.capabilities!)).staleAt));
}

async function staleAmong(
  timeline: Timeline,
  remembered: Remembered,
  devices: Device[],
  now: number,
): Promise<Set<Device>> {
  const stale = new Set<Device>();
  let reads = Math.max(VALUES_READ.least, VALUES_READ.share * devices.length);
  // From anywhere, or the first devices could use up the reads every time.
  const start = Math.floor(Math.random() * devices.length);
  for (const device of [...devices.slice(start), ...devices.slice(0, start)]) {
    const staleAt = await remembered('stale', device, () => (reads-- > 0 ? staleAtOf(timeline, device) : undefined));
    if (isOverdue(device, now) || now > (staleAt ?? Infinity)) stale.add(device);
  }
  return stale;
}

export async function rank(
  timeline: Timeline,
  remembered: Remembered,
  active: AlertEvent[],
  now: number,
): Promise<{ groups: Group[]; counts: WardPage['counts'] }> {
  const devices = await timeline.registry.devices(ALL);
  const alerts = groupBy(active, ({ source }) => source.id);
  const counts = { patients: 0, devices: devices.length, alerting: 0, quieted: 0, stale: 0 };
  const groups: Group[] = [];
  const stale = await staleAmong(timeline, remembered, devices.filter(isInUse), now);
  for (const members of groupBy(devices, ({ patient, id }) => patient ?? id).values()) {
    const { patient, id } = members[0]!;
    const inUse = members.filter(isInUse);
    const urgencies = members
      .flatMap((device) => (alerts.get(device.id) ?? []).filter((event) => needsSomebody(event, device)))
      .map((event) => urgencyOf({ ...event, kind: event.alert.kind }));
    const is = { alerting: urgencies.length > 0, quieted: false, stale: false };
    for (const device of inUse) {
      is.quieted ||= await hasAlarmQuieted(timeline, device);
      is.stale ||= stale.has(device);
    }
    const reasons = (['alerting', 'quieted', 'stale'] as const).filter((reason) => is[reason]);
    for (const reason of reasons) counts[reason]++;
    if (patient !== undefined) counts.patients++;
    const locations = [...new Set(members.flatMap(({ location }) => location ?? []))].sort(inNaturalOrder);
    groups.push({
      ...{ devices: members, locations, name: patient ?? id },
      rank: RANKS[reasons[0] ?? 'quiet'] + Math.max(0, ...urgencies),
    });
  }
  return { groups, counts };
}
