// What really happened, noted from outside the core and the gateway.
import type { Capabilities } from '../../host/model/capabilities.js';
import type { Board } from '../../host/simulator/board.js';
import type { Random } from '../../host/simulator/random.js';
import { asBuffer, parseMessage } from '../../host/wire/coap.js';
import { parseOscoreOption } from '../../host/wire/oscore-option.js';

/** Something that the device must deliver once it is journaled, unless its flash is erased first. */
interface Owed {
  journaled: boolean;
  excused: boolean;
}
export interface Taken extends Owed {
  time: number;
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

export class Truth {
  readonly complaints: string[] = [];
  /** By serial number. */
  readonly taken: Taken[] = [];
  readonly changes: LocalChange[] = [];
  readonly sightings: AlertSighting[] = [];
  readonly requests = new Map<number, unknown>();
  readonly wearers: { patient: string | undefined; from: number }[] = [];
  readonly sent: Uint8Array[] = [];
  private unacknowledged: Owed[] = [];
  private open: { owed: Owed; at?: number }[] = [];
  private alertWords = new Map<string, number>();
  private idContext = '';
  private readonly contextOf = new WeakMap<Uint8Array, string>();
  private readonly nonces = new Map<string, string>();

  complain(what: string): void {
    this.complaints.push(what);
  }

  private owe<Item extends Owed>(item: Item, list: Item[]): Item {
    list.push(item);
    this.unacknowledged.push(item);
    return item;
  }

  /** Returns the reading's serial number. */
  take(time: number, { metrics }: Capabilities): number {
    const { decimals } = metrics.find(({ key }) => key === 'serial')!.spec as any;
    this.open.push({ owed: this.owe({ time, decimals, journaled: false, excused: false }, this.taken) });
    return this.taken.length - 1;
  }

  /** Remote changes stay above 81, so these can be told apart. */
  changing(random: Random): LocalChange {
    return this.owe({ value: 20 + Math.floor(random() * 62), journaled: false, excused: false }, this.changes);
  }

  assigned(patient: string | undefined, from: number): void {
    while (this.wearers.length > 0 && this.wearers.at(-1)!.from >= from) this.wearers.pop();
    this.wearers.push({ patient, from });
  }

  booted(board: Board, capabilities: Capabilities): void {
    this.idContext = '';
    this.watchAlerts(board, capabilities);
  }

  private watchAlerts(board: Board, { alerts }: Capabilities): void {
    for (const { key, index } of alerts) {
      const state = board.core.alertState(index);
      const word = state & 3 ? state & 15 : 0;
      if (word === (this.alertWords.get(key) ?? 0)) continue;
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
    [this.open, this.unacknowledged] = [[], []];
  }

  powerFailed(): void {
    this.open = [];
  }

  erased(): void {
    for (const owed of this.unacknowledged) owed.excused = true;
    [this.unacknowledged, this.alertWords] = [[], new Map()];
  }

  private useNonce(name: string, ciphertext: Buffer): void {
    const text = ciphertext.toString('hex');
    if ((this.nonces.get(name) ?? text) !== text) this.complain(`The nonce ${name} was used twice.`);
    this.nonces.set(name, text);
  }

  private oscoreOf(datagram: Uint8Array) {
    const message = parseMessage(asBuffer(datagram))!;
    const value = message.options.find(({ number }) => number === 9)?.value;
    return value && { ...parseOscoreOption(value)!, ciphertext: message.payload };
  }

  sawRequest(datagram: Uint8Array, mtu: number): void {
    if (datagram.length > mtu) this.complain(`A datagram of ${datagram.length} B is past the MTU.`);
    const oscore = this.oscoreOf(datagram);
    if (!oscore) return;
    this.idContext = oscore.idContext?.toString('hex') ?? this.idContext;
    this.contextOf.set(datagram, this.idContext);
    this.useNonce(`device/${this.idContext}/${oscore.partialIv!.toString('hex')}`, oscore.ciphertext);
    if (this.sent.length < 2000) this.sent.push(datagram);
  }

  sawResponse(request: Uint8Array, response: Uint8Array): void {
    const oscore = this.oscoreOf(response);
    if (oscore)
      this.useNonce(`gateway/${this.contextOf.get(request)}/${oscore.partialIv!.toString('hex')}`, oscore.ciphertext);
  }
}
