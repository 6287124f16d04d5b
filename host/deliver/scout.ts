// Looks past a batch that is stuck, for something else to send. If that is accepted, the destination is not down.
import type { Lane } from '../model/services.js';
import type { Entry } from '../model/timeline.js';
import { revisionOfCursor } from '../timeline/changes.js';
import { keysOf } from './claims.js';
import type { Addressed, Load } from './destination.js';
import type { Route } from './route.js';

const STEP_ENTRIES = 400;
const STEPS_PER_LOOK = 20;

export class Scout {
  /** The first versions that were accepted ahead of the cursor. */
  readonly sentEarly = new Set<string>();
  private cursor?: string;
  /** The alerts that have an event between the cursor and here, which no later one may overtake. */
  private passed = new Set<string>();

  constructor(
    private readonly route: Route,
    private readonly lane: Lane,
  ) {}

  /** Whether it has been sent ahead of its turn, which has now come. */
  isSpent({ id, version }: Entry): boolean {
    return version === 1 && this.sentEarly.has(id);
  }

  /** A load from after `batch`, of another device than the suspect's where one is near. */
  async find(batch: { entries: Entry[]; cursor: string }, suspect: Load): Promise<Load | undefined> {
    const { timeline, selection, sink } = this.route;
    if (revisionOfCursor(this.cursor) <= revisionOfCursor(batch.cursor))
      [this.cursor, this.passed] = [batch.cursor, new Set()];
    for (const entry of batch.entries) this.pass(entry);
    let fallback: Entry[] = [];
    let found: Addressed[] = [];
    for (let step = 0; step < STEPS_PER_LOOK && found.length === 0 && this.cursor !== undefined; step++) {
      const { entries, cursor, behind } = await timeline.entries.changes(this.lane, this.cursor, STEP_ENTRIES);
      const free = entries.filter((entry) => !this.isSpent(entry) && this.pass(entry) && entry.version === 1);
      this.cursor = behind > 0 ? cursor : undefined;
      found = await selection.ofChanges(free.filter(({ source }) => source.id !== suspect[0]!.device.id));
      if (free.length > 0) fallback = free;
    }
    if (found.length === 0) found = await selection.ofChanges(fallback);
    const own = found.filter(({ isRepeat, shownAs }) => !isRepeat && shownAs !== null);
    const alerts = own.filter(({ entry }) => entry.kind === 'alert');
    const among = alerts.length > 0 ? alerts : own;
    const loads = sink.isDivisible ? among.map((outgoing) => [outgoing]) : among.length > 0 ? sink.pack(among) : [];
    return loads[Math.floor(Math.random() * loads.length)];
  }

  /** Whether it is free to go ahead. */
  private pass(entry: Entry): boolean {
    if (entry.kind !== 'alert') return true;
    const isFirst = !this.passed.has(keysOf(entry)[0]!);
    this.passed.add(keysOf(entry)[0]!);
    return isFirst && !entry.late;
  }
}
