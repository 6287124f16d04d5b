// What a destination is still owed of entries that an erasure has removed or made anonymous: retractions, and ends.
// Only which entry it was is kept, and under whom it was sent. Nothing that was measured is.
import { randomBytes } from 'node:crypto';
import type { Capabilities, WaveformSpec } from '../model/capabilities.js';
import { gatewayAlert, UNDESCRIBED } from '../model/gateway-alerts.js';
import { groups } from '../model/lists.js';
import type { Timeline } from '../model/services.js';
import type { AlertEvent, Entry, Measured, When } from '../model/timeline.js';
import {
  laneState,
  owedOf,
  pagesOf,
  refusedOf,
  removal,
  retriesOf,
  type Change,
  type KeptItem,
} from './destination-state.js';
import { blankLastErrors } from './last-errors.js';
import { newItemId, positionOf, stored } from './refused-items.js';
import { SentVersions } from './sent-versions.js';
import { lagOf } from './status.js';

const DEBTS_PER_LOG = 20;
const REASON = 'Still owed when its patient was erased.';

/** This shape is stored. */
type Outline = Pick<Entry, 'id' | 'version' | 'patient' | 'when' | 'lastUpdated'> & { withdrawn?: true } & (
    | { kind: 'reading'; metric: number }
    | { kind: 'waveform'; metric: number; rate: WaveformSpec['rate']; samples: number }
    | { kind: 'gap'; until: When }
    | ({ kind: 'alert'; alert: number; component: string } & Pick<
        AlertEvent,
        'episode' | 'phase' | 'state' | 'priority' | 'inactivation' | 'reason'
      >)
  );

/** Versions of one log's entries. */
interface Debt {
  deviceId: string;
  /** Of the capabilities. */
  hash: string;
  outlines: Outline[];
}

export interface Owed {
  entry: Entry;
  /** Otherwise it is an end. */
  withdrawn?: true;
}

const logOf = (id: string): string => id.split('-', 3).join('-');

function outlineOf({ entry, withdrawn }: Owed): Outline[] {
  const { id, version, patient, when, lastUpdated } = entry;
  const common = { id, version, patient, when, lastUpdated, withdrawn };
  if (entry.kind === 'reading') return [{ ...common, kind: 'reading', metric: entry.metric.index }];
  if (entry.kind === 'gap') return [{ ...common, kind: 'gap', until: entry.until }];
  if (entry.kind === 'waveform') {
    const { index, spec } = entry.metric;
    return [
      { ...common, kind: 'waveform', metric: index, rate: (spec as WaveformSpec).rate, samples: entry.samples.length },
    ];
  }
  if (entry.kind !== 'alert') return [];
  const { alert, episode, phase, state, priority, inactivation, reason } = entry;
  const event = { episode, phase, state, priority, inactivation, reason };
  return [{ ...common, kind: 'alert', alert: alert.index, component: alert.component, ...event }];
}

function entryOf({ withdrawn, ...outline }: Outline, id: string, capabilities: Capabilities): Entry {
  const source = { id, capabilities };
  if (outline.kind === 'gap') return { ...outline, source, readings: 0, events: 0 };
  if (outline.kind === 'alert') {
    const { component, alert, ...event } = outline;
    return { ...event, source, alert: capabilities.alerts[alert] ?? gatewayAlert(alert, component) };
  }
  const metric = capabilities.metrics[outline.metric]!;
  if (outline.kind === 'waveform') {
    const { rate, samples, ...rest } = outline;
    const spec = { ...(metric.spec as WaveformSpec), rate };
    return { ...rest, source, metric: { ...metric, spec }, samples: Array<null>(samples).fill(null) };
  }
  const absent: Measured = { flags: ['unavailable'] };
  const facets = metric.spec.type === 'compound' ? metric.spec.facets.map(() => absent) : undefined;
  return { ...outline, source, metric, ...absent, facets };
}

/** A debt is never rewritten, so that an erasure in another process and a sender cannot undo each other. */
export function debtsOf(name: string, owed: Owed[]): Change[] {
  return groups(owed, ({ entry }) => logOf(entry.id)).map((some) => {
    const { id, source } = some[0].entry;
    const body: Debt = { deviceId: source.id, hash: source.capabilities.hash, outlines: some.flatMap(outlineOf) };
    return { collection: owedOf(name), id: `${logOf(id)}/${randomBytes(4).toString('hex')}`, body };
  });
}

/** Has them sent, since nothing in the log will. */
export async function requestsFor({ documents }: Timeline, name: string, owed: Owed[]): Promise<Change[]> {
  const changes: Change[] = [];
  for (const alike of groups(owed, ({ entry }) =>
    JSON.stringify([entry.source.id, entry.patient, entry.kind === 'alert']),
  )) {
    const { kind, source, patient } = alike[0].entry;
    const lane = kind === 'alert' ? 'urgent' : 'routine';
    const { cursor, steps } = await laneState(documents, name, lane);
    const entries = alike.map(({ entry: { id, version }, withdrawn }) => ({ id, version, withdrawn }));
    const body: KeptItem = {
      reason: REASON,
      refusedAt: Date.now(),
      deviceId: source.id,
      patient,
      entries,
      cursor,
      isOwed: true,
    };
    changes.push(stored(retriesOf(name), newItemId(positionOf(lane, steps)), body));
  }
  return changes;
}

async function opened({ registry }: Timeline, { deviceId, hash, outlines }: Debt): Promise<Owed[]> {
  const device = await registry.device(deviceId);
  const known = [device?.capabilities, ...(device?.formerCapabilities ?? []), UNDESCRIBED];
  const capabilities = known.find((each) => each?.hash === hash);
  if (!capabilities) throw new Error(`The registry lacks the capabilities ${hash} of ${deviceId}`);
  return outlines.map((outline) => ({ entry: entryOf(outline, deviceId, capabilities), withdrawn: outline.withdrawn }));
}

/** Gives an entry's versions, newest first, with what erasures have taken from those that are owed. For one selection. */
export function historyReader(timeline: Timeline, name: string): (id: string) => Promise<Entry[]> {
  const byLog = new Map<string, Entry[]>();
  async function owedOfLog(log: string): Promise<Entry[]> {
    const owed: Entry[] = [];
    for (const { id, body } of await timeline.documents.list<Debt>(owedOf(name), {
      after: `${log}/`,
      limit: DEBTS_PER_LOG,
    }))
      if (id.startsWith(`${log}/`)) owed.push(...(await opened(timeline, body)).map(({ entry }) => entry));
    byLog.set(log, owed);
    return owed;
  }
  return async (id) => {
    const versions = await timeline.entries.history(id);
    if (versions.length > 0 && versions.every(({ patient }) => patient !== undefined)) return versions;
    const owed = (byLog.get(logOf(id)) ?? (await owedOfLog(logOf(id)))).filter((entry) => entry.id === id);
    const kept = versions.filter(({ version }) => !owed.some((entry) => entry.version === version));
    return [...kept, ...groups(owed, ({ version }) => version).map(([first]) => first)].sort(
      (a, b) => b.version - a.version,
    );
  };
}

/** With a debt goes the last trace of the erased patient. */
export async function dropPaidDebts(timeline: Timeline, name: string): Promise<void> {
  const { documents } = timeline;
  const sent = new SentVersions(documents, name);
  for await (const page of pagesOf<Debt>(documents, owedOf(name))) {
    const waiting =
      (await lagOf(timeline, name)).logs +
      (await documents.count(retriesOf(name))) +
      (await documents.count(refusedOf(name))) +
      (await documents.count(retriesOf(name)));
    const paid: Change[] = [];
    for (const { id, body } of page) {
      const owed = waiting > 0 ? await opened(timeline, body) : [];
      const isOpen = await sent.consult(async (marksOf) => {
        for (const { entry, withdrawn } of owed) {
          const marks = await marksOf(entry);
          if (withdrawn ? marks.held(entry.version).includes(entry.version) : !marks.isAccepted(entry.version))
            return true;
        }
        return false;
      });
      if (!isOpen) paid.push(removal(owedOf(name), id));
    }
    if (paid.length === 0) return;
    await blankLastErrors(documents, name);
    await documents.write(paid);
  }
}
