// How a setting moves from version to version: by what the device reports, and by requests that come and go.
import type { Capabilities } from '../model/capabilities.js';
import type { SettingRequest } from '../model/timeline.js';
import type { KeptSetting, Profile, SettingVersion } from '../store/state.js';
import { settingTag } from '../wire/ack.js';
import { lookUp } from './events.js';
import type { LockedDevice } from './locked-device.js';

const REQUESTS_REMEMBERED = 4;

type Step = Pick<SettingVersion, 'change' | 'request' | 'pending'> & Partial<SettingVersion>;

export function advance(locked: LockedDevice, key: string, kept: KeptSetting, step: Step): void {
  kept.current = { ...kept.current, ...step, version: kept.current.version + 1 };
  if (!step.pending) delete kept.asked;
  locked.settingVersions.push([key, kept.current]);
}

/** Puts the oldest pending request where acknowledgements find it. */
export function offer({ state, transaction }: LockedDevice, { settings }: Profile): void {
  const asks = settings.flatMap(([, { current, asked, tag, retryAt = 0 }]) =>
    current.pending && asked && retryAt <= transaction.now
      ? [{ ...asked, tag, request: current.pending.id, expiresAt: current.pending.expiresAt }]
      : [],
  );
  state.ask = asks.sort((a, b) => a.request - b.request)[0];
}

export async function ask(locked: LockedDevice, key: string, units: number, request: SettingRequest): Promise<void> {
  const { profile, assignments } = await locked.load();
  const kept = lookUp(profile.settings, key)!;
  kept.askedUnder = [[request.id, assignments.length] as [number, number], ...(kept.askedUnder ?? [])].slice(
    0,
    REQUESTS_REMEMBERED,
  );
  kept.requests = [request, ...kept.requests].slice(0, REQUESTS_REMEMBERED);
  kept.asked = { value: units, revision: kept.revision };
  advance(locked, key, kept, { change: 'requested', request, pending: request });
  offer(locked, profile);
}

async function withdraw(
  locked: LockedDevice,
  change: 'expired' | 'conflict',
  lapses: (kept: KeptSetting, request: SettingRequest) => boolean,
): Promise<void> {
  const profile = await locked.profile();
  for (const [key, kept] of profile.settings) {
    const request = kept.current.pending;
    if (request && lapses(kept, request)) advance(locked, key, kept, { change, request, pending: undefined });
  }
  offer(locked, profile);
}

export async function expireRequests(locked: LockedDevice): Promise<void> {
  const { now } = locked.transaction;
  if (!locked.state.ask || locked.state.ask.expiresAt > now) return;
  await withdraw(locked, 'expired', (_, { expiresAt }) => expiresAt <= now);
}

/** A request was made against what an erased board no longer holds. */
export async function forgetLife(locked: LockedDevice): Promise<void> {
  await withdraw(locked, 'conflict', () => true);
  for (const [, kept] of (await locked.profile()).settings) Object.assign(kept, { order: undefined, requests: [] });
}

export async function withdrawRedefined(locked: LockedDevice, { settings }: Capabilities): Promise<void> {
  const tags = settings.map(settingTag);
  await withdraw(locked, 'conflict', ({ tag }) => !tags.includes(tag));
}
