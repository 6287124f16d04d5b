// Works out what an assignment would do, and changes nothing.
import type { Assignment, AssignmentPreview } from '../model/assignment.js';
import { digest } from '../model/digest.js';
import { checkPatient } from '../model/names.js';
import type { Timeline } from '../model/services.js';
import { initialText, roleOf, settingText } from '../model/setting-roles.js';
import type { SettingState, Wearing } from '../model/timeline.js';
import { isGatewaysRequest } from '../state/handed-over-settings.js';
import { wearerOver, wearingOver, wearingsOf, type WearingSpan } from '../timeline/wearings.js';
import { deviceNamed } from './look-up.js';

/** A clock or a typist may be this far ahead, and still mean the present. */
const FUTURE_AFTER_MS = 60_000;

export type Services = Pick<Timeline, 'registry' | 'entries' | 'settings'>;

export const basisOf = (wearings: Pick<Wearing, 'patient' | 'from' | 'to'>[]): string =>
  digest(16, ...wearings.map(({ patient, from = -Infinity, to = Infinity }) => `${patient} ${from} ${to}`));

function spansOf(wearings: Wearing[], ...more: { patient?: string; from: number }[]): WearingSpan[] {
  const made = wearings.flatMap(({ patient, from, to }) => [{ patient, from }, ...(to ? [{ from: to }] : [])]);
  return wearingsOf([...made, ...more].map((assignment) => ({ rev: 0, ...assignment })));
}

async function movesOf(
  { entries }: Services,
  id: string,
  from: number,
  after: WearingSpan[],
): Promise<AssignmentPreview['moves']> {
  const moves = new Map<string, AssignmentPreview['moves'][number]>();
  for await (const batch of entries.scan({ devices: [id], kinds: ['reading', 'waveform'], time: { from } })) {
    for (const entry of batch) {
      const lengthMs =
        entry.kind === 'waveform' && entry.metric.spec.type === 'Array'
          ? ((entry.samples.length - 1) * 1000) / Number(entry.metric.spec.rate)
          : 0;
      const to = wearerOver(after, entry.when, entry.when, lengthMs)?.patient;
      if (to === entry.patient) continue;
      const name = `${entry.patient}\n${to}`;
      const move = moves.get(name) ?? { from: entry.patient ?? null, to: to ?? null, readings: 0, waveforms: 0 };
      moves.set(name, move);
      move[entry.kind === 'reading' ? 'readings' : 'waveforms']++;
    }
  }
  return [...moves.values()];
}

/** Follows state/handed-over-settings.ts: a request was for the wearer on record, and any change for whoever wore it. */
async function leftOver(
  { settings }: Services,
  id: string,
  [before, after]: [WearingSpan[], WearingSpan[]],
  patient: string | undefined,
): Promise<{ reset: SettingState[]; dropped: SettingState[] }> {
  const wasForAnother = (time: number, isRequest: boolean): boolean =>
    (wearingOver(after, time, time)?.to ?? Infinity) < Infinity ||
    (isRequest && (wearingOver(before, time, time)?.patient ?? patient) !== patient);
  const states = await settings.list(id);
  const reset: SettingState[] = [];
  for (const state of states) {
    const { setting, source, value, since } = state;
    if (roleOf(setting, source.capabilities) === 'other' || settingText(value) === initialText(setting)) continue;
    const versions = await settings.history(id, setting.key);
    const { request } = versions.find(({ change }) => change === 'remote' || change === 'local') ?? {};
    if (wasForAnother(request?.requestedAt ?? since.at, request !== undefined)) reset.push(state);
  }
  const dropped = states.filter(
    ({ pending }) => pending && !isGatewaysRequest(pending) && wasForAnother(pending.requestedAt, true),
  );
  return { reset, dropped };
}

export async function previewAssignment(
  services: Services,
  id: string,
  { patient: named, from: since, keepSettings }: Assignment,
  now = Date.now(),
): Promise<AssignmentPreview> {
  const [patient, from] = [named ?? undefined, since ?? now];
  checkPatient(patient);
  const { wearings } = await deviceNamed(services.registry, id);
  const [before, after] = [spansOf(wearings), spansOf(wearings, { patient, from })];
  const changesWearer = basisOf(before) !== basisOf(after);
  const { reset, dropped } =
    changesWearer && !keepSettings
      ? await leftOver(services, id, [before, after], patient)
      : { reset: [], dropped: [] };
  const alarms = reset.filter(({ value }) => value.type === 'alarmStatus').length;
  const active = changesWearer && from <= now ? await services.entries.activeAlerts([id]) : [];
  return {
    ...{ patient: named, from, isFuture: from > now + FUTURE_AFTER_MS, changesWearer, basis: basisOf(wearings) },
    moves: changesWearer ? await movesOf(services, id, from, after) : [],
    resets: { limits: reset.length - alarms, alarms },
    droppedRequests: dropped.length,
    endedAlerts: active.filter((event) => event.patient !== undefined && event.patient !== patient).length,
    replaces: wearings.filter((later) => later.patient !== patient && (later.from ?? -Infinity) >= from),
  };
}
