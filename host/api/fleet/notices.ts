// What the page says at the top of every view.
import type { RefusedMessage } from '../../model/admissions.js';
import type { DestinationStatus } from '../../model/delivery.js';
import { GATEWAY_ALERTS } from '../../model/gateway-alerts.js';
import { groupBy } from '../../model/lists.js';
import type { Timeline } from '../../model/services.js';
import type { Device } from '../../model/timeline.js';
import { inNaturalOrder } from '../../model/ward-rules.js';
import type { WardNotices } from '../../model/ward-views.js';
import type { Remembered } from './answers.js';
import { ALL, needsSomebody } from './ranking.js';

const CLOCKS_NAMED = 3;
/** Under the two minutes at which a clock is doubted, as the pairing is only a first sieve. */
const SUSPECT_SKEW_MS = 60_000;

type ClockFault = keyof WardNotices['clocks'];

const isKnownRight = (clock: Device['clock']): boolean =>
  clock !== undefined && Math.abs(clock.boardTime - clock.gatewayTime) < SUSPECT_SKEW_MS;

/** A declared replay's clock is far off too, and is believed, so the last reading to arrive has the last word. */
async function clockFault({ entries }: Timeline, { id }: Device): Promise<ClockFault | null> {
  const sort = { by: 'updated', descending: true } as const;
  const { items } = await entries.search({ devices: [id], kinds: ['reading', 'waveform'], sort, limit: 1 });
  const { future, gatewayTime, boardTime } = items[0]?.when ?? {};
  return future || gatewayTime ? 'doubtful' : boardTime === undefined ? null : 'corrected';
}

function troubleOf({ name, state, lag, refused, trouble: lasting }: DestinationStatus): WardNotices['destinations'] {
  const isFailing = state === 'failing' || lasting?.cause === 'failing';
  const trouble = isFailing ? 'failing' : lasting?.cause === 'lagging' ? 'behind' : refused > 0 && 'refusing';
  return trouble ? [{ name, trouble, lagSeconds: lag.seconds, refused }] : [];
}

export async function wardNotices(
  timeline: Timeline,
  remembered: Remembered,
  destinations: DestinationStatus[] = [],
  newestFirst: RefusedMessage[] = [],
): Promise<WardNotices> {
  const alerts = groupBy(await timeline.entries.activeAlerts(), ({ source }) => source.id);
  const alerting = new Set<string>();
  const wrong: Record<ClockFault, string[]> = { doubtful: [], corrected: [] };
  for (const device of await timeline.registry.devices(ALL)) {
    const { id, patient, clock, revokedAt } = device;
    const events = alerts.get(id) ?? [];
    if (events.some((event) => needsSomebody(event, device))) alerting.add(patient ?? id);
    if (events.some(({ alert }) => alert.index === GATEWAY_ALERTS.wrongClock.index)) wrong.doubtful.push(id);
    else if (revokedAt === undefined && !isKnownRight(clock)) {
      const fault = await remembered('clock', device, () => clockFault(timeline, device));
      if (fault) wrong[fault].push(id);
    }
  }
  const messages = newestFirst.filter(({ dismissed }) => !dismissed);
  const named = (ids: string[]) => ({ count: ids.length, first: ids.sort(inNaturalOrder).slice(0, CLOCKS_NAMED) });
  return {
    ...{ now: Date.now(), alerting: alerting.size },
    clocks: { doubtful: named(wrong.doubtful), corrected: named(wrong.corrected) },
    refusedMessages: messages[0] && { count: messages.length, lastAt: messages[0].receivedAt },
    // A client's socket comes and goes, and says nothing of the hospital's record.
    destinations: destinations.filter(({ kind }) => kind !== 'websocket').flatMap(troubleOf),
  };
}
