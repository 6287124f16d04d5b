// When each refused item is next tried. Items refused alike take turns, so a thousand cost no more tries than one.
import type { Documents } from '../model/services.js';
import { pagesOf, refusedOf, type KeptItem } from './destination-state.js';
import type { Item } from './refused-items.js';

export type ResenderName = 'refused-alerts' | 'refused-others';

/** The wait is a share of the time since the first refusal, within bounds. */
const BACK_OFF = {
  alert: { share: 1 / 8, leastMs: 500, mostMs: 30_000 },
  reading: { share: 1 / 4, leastMs: 5000, mostMs: 300_000 },
  device: { share: 1 / 4, leastMs: 5000, mostMs: 3_600_000 },
};

export interface Turn {
  /** The next to be tried is last. */
  ids: string[];
  kind: keyof typeof BACK_OFF;
  since: number;
  dueAt: number;
}

function dueAfterRefusal({ kind, since }: Pick<Turn, 'kind' | 'since'>): number {
  const { share, leastMs, mostMs } = BACK_OFF[kind];
  return performance.now() + Math.min(Math.max((Date.now() - since) * share, leastMs), mostMs);
}

export class RetrySchedule {
  private readonly turns = { 'refused-alerts': new Map<string, Turn>(), 'refused-others': new Map<string, Turn>() };

  /** A restart is often what mends a refusal, so all is tried soon after one. */
  async load(documents: Documents, name: string): Promise<void> {
    for await (const page of pagesOf<KeptItem>(documents, refusedOf(name))) {
      for (const item of page) {
        const turn = this.add(item);
        turn.dueAt = performance.now() + BACK_OFF[turn.kind].leastMs;
      }
    }
  }

  /** One that `wasTried` goes behind the others of its turn. */
  add({ id, body }: Item, wasTried = false): Turn {
    const kind = body.alertSince ? 'alert' : body.ofDevice ? 'device' : 'reading';
    const turns = this.turns[kind === 'alert' ? 'refused-alerts' : 'refused-others'];
    const key = kind === 'alert' ? id : JSON.stringify([kind, body.patient ?? body.deviceId, body.reason]);
    const since = body.firstRefusedAt ?? body.refusedAt;
    const known = turns.get(key);
    const turn = known?.ids.length
      ? known
      : ({ ids: [], kind, since, dueAt: dueAfterRefusal({ kind, since }) } as Turn);
    turns.set(key, turn);
    if (!turn.ids.includes(id)) turn.ids[wasTried ? 'unshift' : 'push'](id);
    return turn;
  }

  /** The turn that is due soonest, which may not be yet. */
  next(resender: ResenderName): Turn | undefined {
    let soonest: Turn | undefined;
    for (const [key, turn] of this.turns[resender]) {
      if (turn.ids.length === 0) this.turns[resender].delete(key);
      else if (!soonest || turn.dueAt < soonest.dueAt) soonest = turn;
    }
    return soonest;
  }

  /** Until this is called, the turn stays due, and its next item follows at once. */
  postpone(turn: Turn, ms?: number): void {
    turn.dueAt = ms === undefined ? dueAfterRefusal(turn) : performance.now() + ms;
  }
}
