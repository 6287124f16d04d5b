// Takes in a setting record.
import { FhirwickError } from '../model/errors.js';
import type { When } from '../model/timeline.js';
import { appendControl, appendEvent, isNews, lookUp, orderOf, put, type Arrival } from '../state/events.js';
import { advance, offer } from '../state/settings.js';
import { isGatewaysRequest } from '../state/handed-over-settings.js';
import type { KeptSetting } from '../store/state.js';
import { boundsOf, whenAt } from '../timeline/time.js';
import { settingValueOf } from '../timeline/values.js';
import { settingTag } from '../wire/ack.js';
import { placeArrival } from './placing.js';

/** How long a device that refuses to return a setting to its default is left alone. */
const RETRY_MS = 5 * 60_000;

/** When, and so for whom, the value was chosen. `last` is how the setting stood, where this life had reported it. */
async function chosen(
  { locked, boot, record }: Arrival<'setting'>,
  when: When,
  last: KeptSetting | undefined,
): Promise<Pick<KeptSetting, 'setAt' | 'setUnder'>> {
  const request = record.cause === 'remote' ? last?.requests.find(({ id }) => id === record.request) : undefined;
  if (request) {
    const setUnder = last?.askedUnder?.find(([id]) => id === request.id)?.[1];
    return { setAt: [request.requestedAt, request.requestedAt], setUnder };
  }
  const { earliest, latest } = boundsOf(when);
  const isOwnChange = record.cause === 'local' || record.cause === 'lapsed';
  if (!isOwnChange && !last && (await locked.profile()).inherited?.life === boot.life)
    return { setAt: 'inherited', setUnder: undefined };
  // A value that is only stated, or whose request is unknown, was chosen at some time since the one before.
  const from = isOwnChange
    ? earliest
    : last
      ? boundsOf(last.current.since).earliest
      : record.revision > 0
        ? 0
        : earliest;
  const to = Math.min(latest, locked.transaction.now);
  return { setAt: [Math.max(0, Math.min(from, to)), to], setUnder: undefined };
}

export async function takeSetting(arrival: Arrival<'setting'>): Promise<void> {
  const { locked, boot, record, capabilities } = arrival;
  const { tick, cause, revision } = record;
  const setting = capabilities.settings[record.setting];
  const value = setting && settingValueOf(record.value, setting);
  if (!value) throw new FhirwickError('input', 'The record has a setting or a value that the capabilities lack');
  const ticks = { first: tick, last: tick };
  const timing = await placeArrival(arrival);

  const profile = await locked.profile();
  const tag = settingTag(setting);
  const known = lookUp(profile.settings, setting.key);
  const changed = known?.tag !== tag || JSON.stringify(known.current.value) !== JSON.stringify(value);
  const news = isNews(arrival, known?.order);
  if (news && cause === 'initial' && !changed) appendControl(arrival);
  else appendEvent(arrival, timing, { kind: 'setting', tick, setting: setting.index, value, cause });
  if (!news) return;

  const inForce = { hash: boot.hash, value, since: whenAt(timing, ticks, tick) };
  const isChosen = changed || !known.order || cause === 'remote' || cause === 'local';
  const origin = isChosen && (await chosen(arrival, inForce.since, known?.order && known));
  const kept: KeptSetting = known ?? {
    tag,
    revision,
    requests: [],
    current: { ...inForce, change: cause, version: 0, lastUpdated: 0 },
  };
  put(
    profile.settings,
    setting.key,
    Object.assign(kept, { tag, revision, order: orderOf(record), units: record.value }, origin),
  );
  if (isChosen) kept.changedIn = record.boot;
  const request = kept.requests.find(({ id }) => id === record.request);
  const answered = request !== undefined && request.id === kept.current.pending?.id;
  if (answered && cause === 'refused' && isGatewaysRequest(request)) kept.retryAt = locked.transaction.now + RETRY_MS;
  // The device took an earlier request of ours, or only said where it stands. Neither is a rival to the pending one.
  if (kept.asked && (cause === 'remote' || (cause === 'initial' && !changed))) kept.asked.revision = revision;
  if (changed || answered || cause === 'remote' || cause === 'local') {
    const pending = answered ? undefined : kept.current.pending;
    advance(locked, setting.key, kept, { ...(changed && inForce), change: cause, request, pending });
  }
  offer(locked, profile);
}
