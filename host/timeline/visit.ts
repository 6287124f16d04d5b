// One request's records: each is stored, found to be a repeat, or set aside. None blocks the rest.
import { FhirwickError, messageOf } from '../model/errors.js';
import * as setAside from '../store/set-aside.js';
import type { Context, Run } from '../store/state.js';
import { splitCborSequence } from '../wire/cbor.js';
import { decodeRecord, type WireRecord } from '../wire/records.js';
import { takeData } from './data-records.js';
import type { Dossier } from './dossier.js';
import { appendControl } from './events.js';
import { adoptCapabilities, beginRun, rememberCapabilities, settleAlerts, takeBlock } from './introduction.js';
import { noteClock } from './placing.js';

/** For each device, the newest so many: of those that cannot be read, and of those that wait for an introduction. */
export const SET_ASIDE_KEPT = { unreadable: 1000, waiting: 20_000 };

const CONTROL = ['boot', 'clock', 'capabilities'];

function isRoutine(record: WireRecord): boolean {
  return record.kind === 'waveform' || (record.kind === 'readings' && !record.cited);
}

export class Visit {
  readonly counts = { stored: 0, duplicate: 0, setAside: 0 };
  /** The acknowledgement's flags. */
  known = false;
  introduce = false;
  private lastBootHash?: string;
  private introduced = false;
  private refused: setAside.SetAsideRow[] = [];
  /** Whether routine records came, and whether any record came out of turn. */
  private routine = false;
  private outOfTurn = false;

  constructor(
    private readonly dossier: Dossier,
    private readonly context: Context,
    private readonly life: string,
  ) {}

  async take(payload: Uint8Array): Promise<void> {
    const { link, sitting } = this.dossier;
    for (const bytes of splitCborSequence(payload)) this.counts[await this.takePiece(bytes, sitting.now)]++;
    if (this.refused.length > 0) await this.keepRefused();
    if (this.introduced) await adoptCapabilities(this.dossier);
    if (this.introduced && link.waiting) await this.retryWaiting();
    if (this.lastBootHash) this.known = (await sitting.capabilities(this.lastBootHash)) !== undefined;
    // A device that held older records would have been sending them.
    if (this.routine && !this.outOfTurn) link.backlog = 0;
  }

  private async keepRefused(): Promise<void> {
    const { link, sitting } = this.dossier;
    const refused = this.refused.splice(0);
    await setAside.add(sitting.sql, refused);
    this.introduce = refused.some(({ waiting }) => waiting);
    if (refused.some(({ waiting }) => !waiting)) await this.trim(0, SET_ASIDE_KEPT.unreadable);
    if (!this.introduce) return;
    link.waiting = 1;
    await this.trim(1, SET_ASIDE_KEPT.waiting);
  }

  private async trim(waiting: 0 | 1, keep: number): Promise<void> {
    const { device, link, sitting } = this.dossier;
    const dropped = await setAside.trim(sitting.sql, device, waiting, keep);
    if (dropped === 0) return;
    link.dropped = (link.dropped ?? 0) + dropped;
    const reason = `Older records dropped for good, to make room: ${link.dropped}`;
    await setAside.putNotice(sitting.sql, device, sitting.now, reason);
  }

  private async retryWaiting(): Promise<void> {
    const { device, link, sitting } = this.dossier;
    const waiting = (await setAside.takeWaiting(sitting.sql, device, this.life)).map((row) => {
      const record = decodeRecord(row.bytes);
      return { ...row, record, rank: Number(!CONTROL.includes(record.kind)) };
    });
    waiting.sort((a, b) => a.rank - b.rank || a.record.boot - b.record.boot || a.record.seq - b.record.seq);
    for (const { bytes, received } of waiting) await this.takePiece(bytes, received);
    await adoptCapabilities(this.dossier);
    const asked = this.introduce;
    await this.keepRefused();
    // Records of an earlier boot may wait for ever, and asking again would not help them.
    this.introduce &&= asked;
    if ((await setAside.countWaiting(sitting.sql, device)) === 0) delete link.waiting;
  }

  private async takePiece(bytes: Uint8Array, received: number): Promise<keyof Visit['counts']> {
    const refuse = (waiting: 0 | 1, reason: string): 'setAside' => {
      this.refused.push({ device: this.dossier.device, life: this.life, received, waiting, reason, bytes });
      return 'setAside';
    };
    try {
      const outcome = await this.takeRecord(decodeRecord(bytes), bytes);
      return typeof outcome === 'string' ? outcome : refuse(1, `The record waits for its ${outcome.lacks}`);
    } catch (error) {
      if (!(error instanceof FhirwickError) || error.fault === 'unavailable') throw error;
      return refuse(0, JSON.stringify(messageOf(error)).slice(1, -1));
    }
  }

  private async takeRecord(record: WireRecord, bytes: Uint8Array): Promise<'stored' | 'duplicate' | { lacks: string }> {
    const { dossier, life } = this;
    let run = dossier.inHand(life, record.boot) ?? (await dossier.run(life, record.boot));
    if (record.kind === 'boot') {
      run ??= await beginRun(dossier, this.context, life, record.boot, record.hash);
      if (run.hash !== record.hash) throw new FhirwickError('input', 'The record gives its boot other capabilities');
      [this.lastBootHash, this.introduced] = [record.hash, true];
    }
    if (!run) return { lacks: 'boot record' };

    const highest = run.progress.seq;
    const [earlier] = record.seq > highest ? [] : await dossier.logsOf(run, record.seq);
    if (earlier?.bytes && Buffer.compare(earlier.bytes, bytes) !== 0) {
      throw new FhirwickError('input', 'The record differs from the one stored under the same boot and seq');
    }
    if (earlier) return 'duplicate';

    if (record.kind === 'boot' || record.kind === 'clock' || record.kind === 'capabilities') {
      await this.takeControl(run, record);
      appendControl({ dossier, run, record, bytes });
    } else {
      const { sitting, link } = dossier;
      const capabilities = sitting.capabilitiesInHand(run.hash) ?? (await sitting.capabilities(run.hash));
      if (!capabilities) return { lacks: 'capabilities' };
      if (this.introduced || link.patience === undefined) await adoptCapabilities(dossier);
      await takeData({ dossier, run, capabilities, record, bytes });
      if (run !== link.run) await rememberCapabilities(dossier, run.hash);
      else if (link.settling) await settleAlerts(dossier);
      this.noteBacklog(record, highest);
    }
    run.progress.tick = Math.max(run.progress.tick, record.tick);
    this.context.proven = 1;
    return 'stored';
  }

  private async takeControl(run: Run, record: WireRecord): Promise<void> {
    if (record.kind === 'clock') {
      const { seq, tick, time, uncertaintyMs = null } = record;
      await noteClock(this.dossier, run, { seq, tick, time, uncertainty: uncertaintyMs });
    }
    if (record.kind === 'capabilities' && (await takeBlock(this.dossier, record))) this.introduced = true;
  }

  private noteBacklog(record: WireRecord, highest: number): void {
    const { link } = this.dossier;
    // Numbers that were skipped are records still on the device, except the capabilities that it need not send.
    const skipped = record.kind === 'setting' && record.cause === 'initial' ? 0 : record.seq - highest - 1;
    link.backlog = Math.max(0, link.backlog + Math.max(-1, skipped));
    this.routine ||= isRoutine(record);
    this.outOfTurn ||= skipped !== 0;
  }
}
