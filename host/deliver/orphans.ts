// Episodes that were open at a destination when their patient was erased. The log will hold no end that is theirs, and
// to end them at once would silence an alarm that still sounds. So they end when the log shows that it has stopped.
import type { Timeline } from '../model/services.js';
import type { AlertEvent, Entry } from '../model/timeline.js';
import { allOf, orphansOf, removal, type Change } from './destination-state.js';
import { isEnd } from './episodes.js';
import { debtsOf, requestsFor } from './owed.js';

/** Its id is the episode. */
interface Orphan {
  deviceId: string;
  key: string;
  component: string;
  /** Of its latest event. */
  at: number;
}

export function orphan(name: string, { episode, source, alert, when }: AlertEvent): Change {
  const body: Orphan = { deviceId: source.id, key: alert.key, component: alert.component, at: when.at };
  return { collection: orphansOf(name), id: episode, body };
}

/** Owes an end, as nobody's, for each orphan whose alert these changes end, or carry on in another episode. */
export async function endOrphans(timeline: Timeline, name: string, changes: Entry[]): Promise<void> {
  const events = changes.filter((entry) => entry.kind === 'alert');
  if (events.length === 0) return;
  for (const [place, { id: episode, body }] of (await allOf<Orphan>(timeline.documents, orphansOf(name))).entries()) {
    const next = events.find(
      (event) =>
        event.source.id === body.deviceId &&
        event.alert.key === body.key &&
        event.alert.component === body.component &&
        event.when.at >= body.at &&
        (isEnd(event) || event.episode !== episode),
    );
    if (!next) continue;
    const ending = { phase: 'end', state: 'inactive', reason: isEnd(next) ? next.reason : 'hand-over' } as const;
    const owed = [
      { entry: { ...next, ...ending, id: `${next.id}-end${place}`, version: 1, episode, patient: undefined } },
    ];
    const requests = await requestsFor(timeline, name, owed);
    await timeline.documents.write([removal(orphansOf(name), episode), ...debtsOf(name, owed), ...requests]);
  }
}
