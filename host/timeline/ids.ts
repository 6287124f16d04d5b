// Ids are derived from what a thing is, so they are the same on every gateway and after any repeat.
import { digest } from '../model/digest.js';

/** `life` is the start of an ID Context, in hex. */
export function lifeOf(deviceId: string, life: string): string {
  return digest(16, deviceId, life);
}

const LIFE_DIGITS = 16;

export function lifeOfContext(deviceId: string, idContext: string): string {
  return lifeOf(deviceId, idContext.slice(0, LIFE_DIGITS));
}

/** An event's id. A reading or a waveform adds `readingSuffix` to it. */
export function logId({ life, number }: { life: string; number: number }, seq: number): string {
  return `${life}-${number.toString(36)}-${seq.toString(36)}`;
}

export function readingSuffix(metric: number, position: number): string {
  return `-${metric.toString(36)}-${position.toString(36)}`;
}

/** By key, as an alert outlives a firmware update that moves it. */
export function episodeId(life: string, alertKey: string, episode: number): string {
  return `${life}-e${digest(8, alertKey)}-${episode.toString(36)}`;
}

export function parseEntryId(id: string): { life: string; boot: number; seq: number } | undefined {
  const [, life, boot = '', seq = ''] = /^([0-9a-f]{16})-([0-9a-z]{1,7})-([0-9a-z]{1,7})(?:-|$)/.exec(id) ?? [];
  return life ? { life, boot: parseInt(boot, 36), seq: parseInt(seq, 36) } : undefined;
}

export function lifeOfEpisode(episode: string): string {
  return episode.slice(0, episode.indexOf('-'));
}

/** An alert that outlasts a wearing has an episode for each. Their ids are the first one's, a dot, and a suffix. */
export function firstEpisodeOf(episode: string): string {
  return episode.split('.')[0]!;
}
