// What really happened, noted from outside the core and the gateway.
import type { Capabilities } from '../../host/model/capabilities.js';
import type { Board } from '../../host/simulator/board.js';
import type { Random } from '../../host/simulator/random.js';

/** Something that the device must deliver once it is journaled, unless its flash is erased first. */
interface Owed {
  journaled: boolean;
  excused: boolean;
  /** It was acknowledged, and then lost in a restore. */
  forgotten?: boolean;
}
export interface Taken extends Owed {
  time: number;
  /** What the board's own clock read, if it has one. */
  boardTime?: number;
  decimals: number;
}
export interface LocalChange extends Owed {
  value: number;
}
export interface AlertSighting extends Owed {
  key: string;
  /** As `alertState` packs it, or 0 for inactive. */
  word: number;
}
export interface Assignment {
  patient: string | undefined;
  from: number;
  keepSettings?: boolean;
}

export class Truth {
  readonly complaints: string[] = [];
  /** By serial number. */
  readonly taken: Taken[] = [];
  readonly changes: LocalChange[] = [];
  readonly sightings: AlertSighting[] = [];
  /** When each alert was on. */
  readonly alerts: { key: string; from: number; to: number }[] = [];
  /** Each value that a setting was asked or told to take, and when. */
  readonly choices: { key: string; units: number; time: number }[] = [];
  readonly requests = new Map<number, unknown>();
  readonly wearers: Assignment[] = [];
  /** The faults that can lose what the device was not full of. */
  readonly suffered = new Set<'restore' | 'decay' | 'erasure' | 'step' | 'second board' | 'version 1 loss'>();
  /** All that has been owed, in order. Those from `acknowledged` on are not known to have arrived. */
  private readonly owed: Owed[] = [];
  private acknowledged = 0;
  private lifeBegan = 0;
  private open: { owed: Owed; at?: number }[] = [];
  private alertWords = new Map<string, number>();

  complain(what: string): void {
    this.complaints.push(what);
  }

  private owe<Item extends Owed>(item: Item, list: Item[]): Item {
    list.push(item);
    this.owed.push(item);
    return item;
  }

  /** Returns the reading's serial number. */
  take(time: number, boardTime: number | undefined, { metrics }: Capabilities): number {
    const { decimals } = metrics.find(({ key }) => key === 'serial')!.spec as any;
    this.open.push({ owed: this.owe({ time, boardTime, decimals, journaled: false, excused: false }, this.taken) });
    return this.taken.length - 1;
  }

  /** Remote changes stay above 81, so these can be told apart. */
  changing(random: Random, time: number): LocalChange {
    const value = 20 + Math.floor(random() * 62);
    this.choices.push({ key: 'spo2_low', units: value, time });
    return this.owe({ value, journaled: false, excused: false }, this.changes);
  }

  assigned(assignment: Assignment): void {
    while (this.wearers.length > 0 && this.wearers.at(-1)!.from >= assignment.from) this.wearers.pop();
    if (this.wearers.length === 0 || this.wearers.at(-1)!.patient !== assignment.patient) this.wearers.push(assignment);
  }

  wearingAt(time: number): Assignment {
    return this.wearers.findLast(({ from }) => from <= time)!;
  }

  /** The keys of the alerts that are on. */
  get sounding(): string[] {
    return [...this.alertWords].flatMap(([key, word]) => (word ? key : []));
  }

  watchAlerts(board: Board, { alerts }: Capabilities): void {
    for (const { key, index } of alerts) {
      const state = board.core.alertState(index);
      const [word, before] = [state & 3 ? state & 15 : 0, this.alertWords.get(key) ?? 0];
      if (word === before) continue;
      if (!before) this.alerts.push({ key, from: board.time, to: Infinity });
      if (!word) this.alerts.findLast((alert) => alert.key === key)!.to = board.time;
      this.alertWords.set(key, word);
      this.owe({ key, word, journaled: true, excused: false }, this.sightings);
    }
  }

  /** A reading is in flash once a report interval has passed on the board. */
  polled(board: Board, capabilities: Capabilities): void {
    this.watchAlerts(board, capabilities);
    this.open = this.open.filter((item) => {
      item.at ??= board.time;
      item.owed.journaled = board.time - item.at > capabilities.report.everyMs + 2;
      return !item.owed.journaled;
    });
    if (board.pending) return;
    for (const { owed } of this.open) owed.journaled = true;
    [this.open, this.acknowledged] = [[], this.owed.length];
  }

  powerFailed(): void {
    this.open = [];
  }

  /** With the flash go its records, and the numbers by which the gateway could have found a loss. */
  erased(time: number): void {
    this.suffered.add('erasure');
    this.owed.forEach((owed, at) => (owed.excused ||= at >= this.acknowledged || owed.forgotten === true));
    for (const alert of this.alerts) alert.to = Math.min(alert.to, time);
    [this.acknowledged, this.lifeBegan, this.alertWords] = [this.owed.length, this.owed.length, new Map()];
  }

  /** Returns what to call when that backup is restored. */
  backedUp(): () => void {
    const held = this.acknowledged;
    return () => {
      this.suffered.add('restore');
      this.owed.forEach((owed, at) => {
        if (at >= held) Object.assign(owed, { forgotten: true, excused: owed.excused || at < this.lifeBegan });
      });
    };
  }

  /** Version 1 does not say where a boot ended, so what a restore took from the end of one is lost unseen. */
  excuseForgotten(): void {
    for (const owed of this.owed) owed.excused ||= owed.forgotten === true;
  }
}
