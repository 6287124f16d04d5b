// Takes in a setting record.
import { FhirwickError } from '../model/errors.js';
import { appendControl, appendEvent, isNews, lookUp, orderOf, put, type Arrival } from '../state/events.js';
import { advance, offer } from '../state/settings.js';
import { whenAt } from '../timeline/time.js';
import { settingValueOf } from '../timeline/values.js';
import { settingTag } from '../wire/ack.js';
import { place } from './placing.js';

export async function takeSetting(arrival: Arrival<'setting'>): Promise<void> {
  const { locked, boot, record, capabilities } = arrival;
  const { tick, cause, revision } = record;
  const setting = capabilities.settings[record.setting];
  const value = setting && settingValueOf(record.value, setting);
  if (!value) throw new FhirwickError('input', 'The record has a setting or a value that the capabilities lack');
  const ticks = { first: tick, last: tick };
  const timing = await place(locked, boot.life, record, ticks);

  const profile = await locked.profile();
  const tag = settingTag(setting);
  const known = lookUp(profile.settings, setting.key);
  const changed = known?.tag !== tag || JSON.stringify(known.current.value) !== JSON.stringify(value);
  const news = isNews(arrival, known?.order);
  if (news && cause === 'initial' && !changed) appendControl(arrival);
  else appendEvent(arrival, timing, { kind: 'setting', tick, setting: setting.index, value, cause });
  if (!news) return;

  const inForce = { hash: boot.hash, value, since: whenAt(timing, ticks, tick) };
  const kept = known ?? {
    tag,
    revision,
    requests: [],
    current: { ...inForce, change: cause, version: 0, lastUpdated: 0 },
  };
  put(profile.settings, setting.key, Object.assign(kept, { tag, revision, order: orderOf(record) }));
  const request = kept.requests.find(({ id }) => id === record.request);
  const answered = request !== undefined && request.id === kept.current.pending?.id;
  // The device took an earlier request of ours, or only said where it stands. Neither is a rival to the pending one.
  if (kept.asked && (cause === 'remote' || (cause === 'initial' && !changed))) kept.asked.revision = revision;
  if (changed || answered || cause === 'remote' || cause === 'local') {
    const pending = answered ? undefined : kept.current.pending;
    advance(locked, setting.key, kept, { ...(changed && inForce), change: cause, request, pending });
  }
  offer(locked, profile);
}
