// One page of the ward. Values are read only for the patients on it.
import { digest } from '../../model/digest.js';
import type { Timeline } from '../../model/services.js';
import { inNaturalOrder } from '../../model/ward-rules.js';
import type { WardGroup, WardPage } from '../../model/ward-views.js';
import type { Remembered } from './answers.js';
import { deviceCards, urgentFirst } from './device-cards.js';
import { rank, RANKS, type Group } from './ranking.js';
import { isNotable } from './setting-cards.js';

const DIGEST_DIGITS = 10;

export interface WardQuery {
  filter?: string;
  offset: number;
  limit: number;
  /** The digests of the groups that the client has, run together. */
  held?: string;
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

function inWardOrder(a: Group, b: Group): number {
  const isSpare = ({ devices }: Group): number => Number(devices[0]!.patient === undefined);
  const [here, there] = [a.locations[0], b.locations[0]];
  const byPlace = here === there ? 0 : here && there ? inNaturalOrder(here, there) : here ? -1 : 1;
  return b.rank - a.rank || byPlace || isSpare(a) - isSpare(b) || inNaturalOrder(a.name, b.name);
}

export async function wardPage(timeline: Timeline, remembered: Remembered, query: WardQuery): Promise<WardPage> {
  const now = Date.now();
  const active = await timeline.entries.activeAlerts();
  // A page that has just opened is answered from what is known of stale values. Its next request reads more.
  const known: Remembered = (question, device) => remembered(question, device, () => undefined);
  const { groups, counts } = await rank(timeline, query.held === '' ? known : remembered, active, now);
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
