// One request's records: each is stored, found to be a repeat, or set aside. None blocks the rest.
import { FhirwickError, messageOf } from '../model/errors.js';
import { appendControl } from '../state/events.js';
import type { LockedDevice } from '../state/locked-device.js';
import * as setAside from '../store/set-aside.js';
import type { Boot, Context } from '../store/state.js';
import { splitCborSequence } from '../wire/cbor.js';
import { decodeRecord, type WireRecord } from '../wire/records.js';
import { takeData } from './data-records.js';
import { adoptCapabilities, beginBoot, rememberCapabilities, settleAlerts, takeBlock } from './introduction.js';
import { noteNumber, notePrevious } from './missing-records.js';
import { noteClock } from './placing.js';
import { noteAnswerTime } from './version-1.js';

/** For each device, the newest so many: of those that cannot be read, and of those that wait for an introduction. */
export const SET_ASIDE_KEPT = { unreadable: 1000, waiting: 20_000 };

const BOOTS_SEARCHED = 64;
const CONTROL = ['boot', 'clock', 'capabilities'];

function isRoutine(record: WireRecord): boolean {
  return record.kind === 'waveform' || (record.kind === 'readings' && !record.cited);
}

/** One record's bytes, with what they say or why they cannot be read. */
export type Piece = { bytes: Uint8Array } & (
  { record: WireRecord; fault?: undefined } | { record?: undefined; fault: unknown }
);

function pieceOf(bytes: Uint8Array): Piece {
  try {
    return { bytes, record: decodeRecord(bytes) };
  } catch (fault) {
    return { bytes, fault };
  }
}

export function piecesOf(payload: Uint8Array): Piece[] {
  return splitCborSequence(payload).map(pieceOf);
}

export class RecordIntake {
  readonly counts = { stored: 0, duplicate: 0, setAside: 0 };
  /** The acknowledgement's flags. */
  known = false;
  introduce = false;
  private lastBootHash?: string;
  private introduced = false;
  private retried = false;
  private refused: setAside.SetAsideRow[] = [];
  /** Whether routine records came, and whether any record came out of turn. */
  routine = false;
  outOfTurn = false;
  /** Whether a record came that is newer than any before it. */
  advanced = false;
  /** Whether some log has both the board's time and the gateway's. */
  hasTwoTimes = false;

  constructor(
    private readonly locked: LockedDevice,
    private readonly context: Context,
    private readonly life: string,
  ) {}

  async take(pieces: Piece[]): Promise<void> {
    const { state, transaction } = this.locked;
    for (const piece of pieces) {
      // Those that waited for an introduction are older than the records that follow it.
      const isData = this.introduced && piece.record && !CONTROL.includes(piece.record.kind);
      if (isData && state.waiting && !this.retried && this.refused.length === 0) await this.retryWaiting();
      this.counts[await this.takePiece(piece, transaction.now)]++;
    }
    if (this.refused.length > 0) await this.keepRefused();
    if (this.introduced) await adoptCapabilities(this.locked);
    if (this.introduced && state.waiting) await this.retryWaiting();
    if (this.lastBootHash) this.known = (await transaction.capabilities(this.lastBootHash)) !== undefined;
    // A device that held older records would have been sending them.
    if (this.routine && !this.outOfTurn) state.backlog = 0;
  }

  private async keepRefused(): Promise<void> {
    const { state, transaction } = this.locked;
    const refused = this.refused.splice(0);
    await setAside.add(transaction.sql, refused);
    this.introduce = refused.some(({ waiting, life }) => waiting && life === this.life);
    if (refused.some(({ waiting }) => !waiting)) await this.trim(0, SET_ASIDE_KEPT.unreadable);
    if (this.introduce) state.waiting = 1;
    if (!refused.some(({ waiting }) => waiting)) return;
    await this.trim(1, SET_ASIDE_KEPT.waiting);
  }

  private async trim(waiting: 0 | 1, keep: number): Promise<void> {
    const { device, state, transaction } = this.locked;
    const dropped = await setAside.trim(transaction.sql, device, waiting, keep);
    if (dropped === 0) return;
    state.dropped = (state.dropped ?? 0) + dropped;
    const reason = `Older records dropped for good, to make room: ${state.dropped}`;
    await setAside.putNotice(transaction.sql, device, transaction.now, reason);
  }

  private async retryWaiting(): Promise<void> {
    const { device, state, transaction } = this.locked;
    this.retried = true;
    const waiting = (await setAside.takeWaiting(transaction.sql, device, this.life)).map((row) => {
      const record = decodeRecord(row.bytes);
      return { ...row, record, rank: Number(!CONTROL.includes(record.kind)) };
    });
    waiting.sort((a, b) => a.rank - b.rank || a.record.boot - b.record.boot || a.record.seq - b.record.seq);
    for (const piece of waiting) await this.takePiece(piece, piece.received);
    await adoptCapabilities(this.locked);
    const asked = this.introduce;
    await this.keepRefused();
    // Records of an earlier boot may wait for ever, and asking again would not help them.
    this.introduce &&= asked;
    if ((await setAside.countWaiting(transaction.sql, device)) === 0) delete state.waiting;
  }

  private async takePiece({ bytes, record, fault }: Piece, received: number): Promise<keyof RecordIntake['counts']> {
    const refuse = (waiting: 0 | 1, reason: string, life = this.life): 'setAside' => {
      this.refused.push({ device: this.locked.device, life, received, waiting, reason, bytes });
      return 'setAside';
    };
    try {
      if (!record) throw fault;
      const outcome = await this.takeRecord(record, bytes);
      // Kept as long as those that wait, under a life that never comes.
      if (outcome === 'foreign') return refuse(1, "The record was written under another device's key", 'foreign');
      return typeof outcome === 'string' ? outcome : refuse(1, `The record waits for its ${outcome.lacks}`);
    } catch (error) {
      if (!(error instanceof FhirwickError) || error.fault === 'unavailable') throw error;
      return refuse(0, JSON.stringify(messageOf(error)).slice(1, -1));
    }
  }

  private async takeRecord(
    record: WireRecord,
    bytes: Uint8Array,
  ): Promise<'stored' | 'duplicate' | 'foreign' | { lacks: string }> {
    const { locked, life } = this;
    let boot = locked.inHand(life, record.boot) ?? (await locked.boot(life, record.boot));
    if (record.kind === 'boot') {
      boot ??= await beginBoot(locked, this.context, life, record);
      if (boot.hash !== record.hash) throw new FhirwickError('input', 'The record gives its boot other capabilities');
      [this.lastBootHash, this.introduced] = [record.hash, true];
      if (record.version === 1 && record.seq > boot.progress.seq) await noteAnswerTime(locked, boot, record);
      // A version 1 core says its settings again only where this record is not its boot's first.
      if (boot === locked.state.boot && (record.seq > 0 || record.version > 1)) locked.state.restate = undefined;
    }
    if (!boot) {
      const { inherited } = await locked.profile();
      if (inherited?.life === life && record.boot < inherited.ownFrom) return 'foreign';
      await this.noteLostBoot(record);
      return { lacks: 'boot record' };
    }
    if (boot.progress.foreign && !CONTROL.includes(record.kind)) return 'foreign';

    const highest = boot.progress.seq;
    const [earlier] = record.seq > highest ? [] : await locked.logsOf(boot, record.seq);
    if (earlier?.bytes && Buffer.compare(earlier.bytes, bytes) !== 0) {
      throw new FhirwickError('input', 'The record differs from the one stored under the same boot and seq');
    }
    if (earlier) return 'duplicate';

    if (record.kind === 'boot' || record.kind === 'clock' || record.kind === 'capabilities') {
      await this.takeControl(boot, record);
      appendControl({ locked, boot, record, bytes });
    } else {
      const { transaction, state } = locked;
      const capabilities = transaction.capabilitiesInHand(boot.hash) ?? (await transaction.capabilities(boot.hash));
      if (!capabilities && boot !== state.boot) await this.noteLostBoot(record);
      if (!capabilities) return { lacks: 'capabilities' };
      if (state.restate === 'clock' && boot === state.boot) return { lacks: 'clock record' };
      if (this.introduced || state.silenceLimit === undefined) await adoptCapabilities(locked);
      const isNewest = record.seq > highest && boot === state.boot && this.context.version === undefined;
      await takeData({
        locked,
        boot,
        capabilities,
        record,
        bytes,
        linkedSince: isNewest ? this.context.unbrokenSince : undefined,
      });
      this.hasTwoTimes ||= transaction.logs.at(-1)!.otherClock !== null;
      if (boot !== state.boot) await rememberCapabilities(locked, boot.hash);
      else if (state.settling) await settleAlerts(locked);
      this.noteBacklog(record, highest);
    }
    noteNumber(locked, boot, record.seq, highest);
    boot.progress.tick = Math.max(boot.progress.tick, record.tick);
    this.advanced ||= record.seq > highest;
    return 'stored';
  }

  /** An earlier boot's introduction comes before all else, so it is lost, and its records with it. */
  private async noteLostBoot({ boot, seq }: WireRecord): Promise<void> {
    const { locked } = this;
    for (const later of await locked.bootsBeside(this.life, boot, '>', BOOTS_SEARCHED)) {
      if (later !== locked.state.boot && !(await locked.transaction.capabilities(later.hash))) continue;
      if (!later.progress.afterGap) notePrevious(locked, locked.hold(later), [boot, seq]);
      return;
    }
  }

  private async takeControl(boot: Boot, record: WireRecord): Promise<void> {
    if (record.kind === 'clock') {
      const { seq, tick, time, uncertaintyMs = null } = record;
      await noteClock(this.locked, boot, { seq, tick, time, uncertainty: uncertaintyMs });
      if (record.replay) boot.progress.replay = 1;
    }
    if (record.kind === 'capabilities' && (await takeBlock(this.locked, record))) this.introduced = true;
  }

  private noteBacklog(record: WireRecord, highest: number): void {
    const { state } = this.locked;
    // Numbers that were skipped are records still on the device, except the capabilities that it need not send.
    const skipped = record.kind === 'setting' && record.cause === 'initial' ? 0 : record.seq - highest - 1;
    state.backlog = Math.max(0, state.backlog + Math.max(-1, skipped));
    this.routine ||= isRoutine(record);
    this.outOfTurn ||= skipped !== 0;
  }
}
