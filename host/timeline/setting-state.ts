// How a setting moves from version to version: by what the device reports, and by requests that come and go.
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import type { SettingRequest } from '../model/timeline.js';
import type { KeptSetting, Profile, SettingVersion } from '../store/state.js';
import { settingTag } from '../wire/ack.js';
import type { Dossier } from './dossier.js';
import { appendControl, appendEvent, isNews, lookUp, orderOf, put, type Arrival } from './events.js';
import { place } from './placing.js';
import { whenAt } from './time.js';
import { settingValueOf } from './values.js';

const REQUESTS_REMEMBERED = 4;

type Step = Pick<SettingVersion, 'change' | 'request' | 'pending'> & Partial<SettingVersion>;

function advance(dossier: Dossier, key: string, kept: KeptSetting, step: Step): void {
  kept.current = { ...kept.current, ...step, version: kept.current.version + 1 };
  if (!step.pending) delete kept.asked;
  dossier.settingVersions.push([key, kept.current]);
}

/** Puts the oldest pending request where acknowledgements find it. */
function offer({ link }: Dossier, { settings }: Profile): void {
  const asks = settings.flatMap(([, { current, asked, tag }]) =>
    current.pending && asked
      ? [{ ...asked, tag, request: current.pending.id, expiresAt: current.pending.expiresAt }]
      : [],
  );
  link.ask = asks.sort((a, b) => a.request - b.request)[0];
}

export async function ask(dossier: Dossier, key: string, units: number, request: SettingRequest): Promise<void> {
  const profile = await dossier.profile();
  const kept = lookUp(profile.settings, key)!;
  kept.requests = [request, ...kept.requests].slice(0, REQUESTS_REMEMBERED);
  kept.asked = { value: units, revision: kept.revision };
  advance(dossier, key, kept, { change: 'requested', request, pending: request });
  offer(dossier, profile);
}

async function withdraw(
  dossier: Dossier,
  change: 'expired' | 'conflict',
  lapses: (kept: KeptSetting, request: SettingRequest) => boolean,
): Promise<void> {
  const profile = await dossier.profile();
  for (const [key, kept] of profile.settings) {
    const request = kept.current.pending;
    if (request && lapses(kept, request)) advance(dossier, key, kept, { change, request, pending: undefined });
  }
  offer(dossier, profile);
}

export async function expireRequests(dossier: Dossier): Promise<void> {
  const { now } = dossier.sitting;
  if (!dossier.link.ask || dossier.link.ask.expiresAt > now) return;
  await withdraw(dossier, 'expired', (_, { expiresAt }) => expiresAt <= now);
}

/** A request was made against what an erased board no longer holds. */
export async function forgetLife(dossier: Dossier): Promise<void> {
  await withdraw(dossier, 'conflict', () => true);
  for (const [, kept] of (await dossier.profile()).settings) Object.assign(kept, { order: undefined, requests: [] });
}

export async function withdrawRedefined(dossier: Dossier, { settings }: Capabilities): Promise<void> {
  const tags = settings.map(settingTag);
  await withdraw(dossier, 'conflict', ({ tag }) => !tags.includes(tag));
}

export async function takeSetting(arrival: Arrival<'setting'>): Promise<void> {
  const { dossier, run, record, capabilities } = arrival;
  const { tick, cause, revision } = record;
  const setting = capabilities.settings[record.setting];
  const value = setting && settingValueOf(record.value, setting);
  if (!value) throw new FhirwickError('input', 'The record has a setting or a value that the capabilities lack');
  const ticks = { first: tick, last: tick };
  const timing = await place(dossier, run.life, record, ticks);

  const profile = await dossier.profile();
  const tag = settingTag(setting);
  const known = lookUp(profile.settings, setting.key);
  const changed = known?.tag !== tag || JSON.stringify(known.current.value) !== JSON.stringify(value);
  const news = isNews(arrival, known?.order);
  if (news && cause === 'initial' && !changed) appendControl(arrival);
  else appendEvent(arrival, timing, { kind: 'setting', tick, setting: setting.index, value, cause });
  if (!news) return;

  const inForce = { hash: run.hash, value, since: whenAt(timing, ticks, tick) };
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
    advance(dossier, setting.key, kept, { ...(changed && inForce), change: cause, request, pending });
  }
  offer(dossier, profile);
}
