// The alerts that the gateway raises or ends itself.
import type { Alert } from '../model/capabilities.js';
import { SILENT_ALERT } from '../model/gateway-alerts.js';
import type { KeptAlert } from '../store/state.js';
import type { AlertItem } from '../timeline/content.js';
import { episodeId, lifeOf, logId } from '../timeline/ids.js';
import { instantTiming } from '../timeline/time.js';
import { appendEvent, lookUp, put } from './events.js';
import type { LockedDevice } from './locked-device.js';

/** No key of a device's own is empty. */
const SILENT_SLOT = '';

/** Appends an event of the gateway's own, and returns its id. */
async function announce(
  locked: LockedDevice,
  hash: string,
  item: (life: string, seq: number) => AlertItem,
): Promise<string> {
  const { id, profile } = await locked.load();
  const life = lifeOf(id, `gateway ${profile.provisionedAt}`);
  const boot = (await locked.boot(life, 0)) ?? (await locked.addBoot(life, 0, ''));
  // Following the clock keeps a store that was restored from a backup from giving out an id again.
  const seq = Math.max(boot.progress.seq + 1, Math.floor(locked.transaction.now / 1000));
  const timing = instantTiming(locked.transaction.now);
  appendEvent({ locked, boot, bytes: null, record: { seq } }, timing, { tick: 0, ...item(life, seq) }, hash);
  return logId(boot, seq);
}

export async function endEpisode(locked: LockedDevice, kept: KeptAlert): Promise<void> {
  if (!kept.active) return;
  const { hash, alert, episode, priority, inactivation } = kept.active;
  const item = { kind: 'alert', alert, episode, phase: 'end', state: 'inactive', priority, inactivation } as const;
  await announce(locked, hash, () => item);
  delete kept.active;
}

/** Ends the alerts that the device never will: it was erased or revoked, or its firmware now lacks them. */
export async function endAlerts(locked: LockedDevice, surviving: Alert[] = []): Promise<void> {
  const profile = await locked.profile();
  const stays = (key: string): boolean => key === SILENT_SLOT || surviving.some((alert) => alert.key === key);
  for (const [key, kept] of profile.alerts) if (!stays(key)) await endEpisode(locked, kept);
  profile.alerts = profile.alerts.filter(([key]) => stays(key));
}

export async function raiseSilence(locked: LockedDevice): Promise<void> {
  const { alerts, described } = await locked.profile();
  const state = { alert: SILENT_ALERT.index, priority: SILENT_ALERT.priority, inactivation: 'enabled' } as const;
  let episode = '';
  const id = await announce(locked, described[0]!, (life, seq) => {
    episode = episodeId(life, SILENT_ALERT.key, seq);
    return { kind: 'alert', ...state, episode, phase: 'start', state: 'active' };
  });
  put(alerts, SILENT_SLOT, { order: [0, 0], active: { ...state, id, hash: described[0]!, episode } });
  locked.state.silent = 1;
}

export async function endSilence(locked: LockedDevice): Promise<void> {
  if (!locked.state.silent) return;
  await endEpisode(locked, lookUp((await locked.profile()).alerts, SILENT_SLOT)!);
  delete locked.state.silent;
}
