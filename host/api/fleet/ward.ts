// Ranks every patient from what is cheap to know, and reads values only for the page that is shown.
import { longestReportMs } from '../../model/capabilities.js';
import { digest } from '../../model/digest.js';
import type { Timeline } from '../../model/services.js';
import { settingText } from '../../model/setting-roles.js';
import type { AlertEvent, Device } from '../../model/timeline.js';
import type { WardGroup, WardPage } from '../../model/ward-views.js';
import { isPresentWearers } from './alert-cards.js';
import type { Remembered } from './answers.js';
import { deviceCards, urgencyOf, urgentFirst } from './device-cards.js';
import { isNotable } from './setting-cards.js';
import { groupBy, staleAfterMs } from './summaries.js';

const DIGEST_DIGITS = 10;
const RANKS = { quiet: 0, overdue: 1, quieted: 2, alerting: 3 };
export const ALL = { limit: Number.MAX_SAFE_INTEGER };
export const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

export interface WardQuery {
  filter?: string;
  offset: number;
  limit: number;
  /** The digests of the groups that the client has, run together. */
  held?: string;
}

interface Group {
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

function isOverdue({ capabilities, lastContact }: Device, now: number): boolean {
  if (!capabilities || lastContact === undefined) return false;
  const periods = capabilities.metrics.flatMap(({ periodMs }) => periodMs ?? []);
  return now - lastContact > staleAfterMs(Math.min(...periods), longestReportMs(capabilities));
}

async function hasAlarmQuieted({ settings }: Timeline, { id, capabilities }: Device): Promise<boolean> {
  if (!capabilities?.settings.some(({ spec }) => spec.type === 'alarmStatus')) return false;
  return (await settings.list(id)).some(
    ({ value }) => value.type === 'alarmStatus' && /-(off|paused)$/.test(settingText(value)),
  );
}

function matches({ devices }: Group, filter: string): boolean {
  // The page shows both `Patient/7` and `urn:oid:1.2|7` as "Patient 7".
  const plain = (name = ''): string => name.toLowerCase().replaceAll('/', ' ');
  return devices
    .flatMap(({ id, patient, location, capabilities }) => [
      id,
      patient,
      patient?.replace(/^[^|]*\|/, 'Patient/'),
      location,
      capabilities?.name,
    ])
    .some((name) => plain(name).includes(plain(filter)));
}

async function rank(
  timeline: Timeline,
  remembered: Remembered,
  active: AlertEvent[],
  now: number,
): Promise<{ groups: Group[]; counts: WardPage['counts'] }> {
  const devices = await timeline.registry.devices(ALL);
  const alerts = groupBy(active, ({ source }) => source.id);
  const counts = { patients: 0, devices: devices.length, alerting: 0, quieted: 0, overdue: 0 };
  const groups: Group[] = [];
  for (const members of groupBy(devices, ({ patient, id }) => patient ?? id).values()) {
    const { patient, id } = members[0]!;
    const inUse = members.filter(({ revokedAt }) => patient !== undefined && revokedAt === undefined);
    const urgencies = members
      .flatMap((device) => (alerts.get(device.id) ?? []).filter((event) => needsSomebody(event, device)))
      .map((event) => urgencyOf({ ...event, kind: event.alert.kind }));
    const is = { alerting: urgencies.length > 0, quieted: false, overdue: inUse.some((each) => isOverdue(each, now)) };
    for (const device of inUse)
      is.quieted ||= (await remembered('quieted', device, () => hasAlarmQuieted(timeline, device))) === true;
    const reasons = (['alerting', 'quieted', 'overdue'] as const).filter((reason) => is[reason]);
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

function inWardOrder(a: Group, b: Group): number {
  const isSpare = ({ devices }: Group): number => Number(devices[0]!.patient === undefined);
  const [here, there] = [a.locations[0], b.locations[0]];
  const byPlace = here === there ? 0 : here && there ? inNaturalOrder(here, there) : here ? -1 : 1;
  return b.rank - a.rank || byPlace || isSpare(a) - isSpare(b) || inNaturalOrder(a.name, b.name);
}

export async function wardPage(timeline: Timeline, remembered: Remembered, query: WardQuery): Promise<WardPage> {
  const now = Date.now();
  const active = await timeline.entries.activeAlerts();
  const { groups, counts } = await rank(timeline, remembered, active, now);
  const filter = query.filter?.trim();
  const matching = (filter ? groups.filter((group) => matches(group, filter)) : groups).sort(inWardOrder);
  const offset = query.offset < matching.length ? query.offset : 0;
  const shown = matching.slice(offset, offset + query.limit);
  const cards = await deviceCards(
    timeline,
    shown.flatMap(({ devices }) => devices),
    active,
  );
  const held = new Set(query.held?.match(new RegExp(`.{${DIGEST_DIGITS}}`, 'g')));
  const sent = shown.map(({ devices, locations, rank }) => {
    const group: WardGroup = {
      ...{ patient: devices[0]!.patient, locations, needsAttention: rank > RANKS.quiet },
      devices: urgentFirst(cards.splice(0, devices.length)).map((card) => ({
        ...card,
        settings: card.settings.filter((setting) => isNotable(setting, now)),
      })),
    };
    const name = digest(DIGEST_DIGITS, JSON.stringify(group));
    return { digest: name, group: held.has(name) ? undefined : group };
  });
  const alertingElsewhere = counts.alerting - shown.filter(({ rank }) => rank >= RANKS.alerting).length;
  return { now, counts, alertingElsewhere, matching: matching.length, offset, groups: sent };
}
