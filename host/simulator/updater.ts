// The simulated board's side of updates, outside the core. It does what boards/update does, and one suite tests both.
import type { Trust } from '../description/core-trust.js';
import { stateNumber, type UpdateFailure } from '../model/updates.js';
import { versionWord, type Image } from '../wire/mcuboot.js';
import type { UpdatableCore } from './core-abi.js';
import type { Flash } from './flash.js';
import { checkImage } from './image-check.js';
import { FAILURES_KEPT, STATE_PAGES, UpdateLog, type UpdateState } from './update-state.js';

const TRIAL = { leastMs: 90_000, mostMs: 600_000, flushEveryMs: 5000, starts: 3 };
const BLOCK_BYTES = 96;
/** Progress is saved at each multiple of this. */
const STRETCH_BYTES = 1024;
const LARGEST_UNIT = 32;
const [OFFER, BLOCK] = [1, 2];
const FETCHING = stateNumber('fetching');
const READY = stateNumber('ready');
const ON_TRIAL = stateNumber('trial');
const INSTALLED = stateNumber('installed');

export interface UpdaterOptions {
  /** Two pages of state, and then two slots. */
  flash: Flash;
  trust: Trust;
}

/** What the updater needs of its board. */
export interface UpdaterHost {
  core(): UpdatableCore;
  count(): number;
  /** Starts the core that `choose` gives, going on from the running one. */
  switchCore(): void;
}

export class Updater {
  /** While it is set, an image that is ready waits. */
  held = false;
  readonly state: UpdateState;
  private readonly log: UpdateLog;
  private readonly slotBytes: number;
  private trial?: { image: Image; since: number; flushedAt: number; isAcknowledged: boolean };
  /** Whether the page being filled was erased in this boot. */
  private isPageFresh = false;

  constructor(
    private readonly options: UpdaterOptions,
    private readonly host: UpdaterHost,
  ) {
    const { flash, trust } = options;
    this.slotBytes = ((flash.pageCount - STATE_PAGES) >> 1) * flash.pageSize;
    this.log = new UpdateLog(flash, trust.firmware);
    this.state = this.log.state;
    if (this.state.phase !== ON_TRIAL) return;
    if (++this.state.starts > TRIAL.starts) this.fail('resets');
    else this.log.save();
  }

  /** Slots count from 1, as 0 is the built-in core. */
  private get spareSlot(): number {
    return this.state.activeSlot === 1 ? 2 : 1;
  }

  private addressOf(slot: number): number {
    return STATE_PAGES * this.options.flash.pageSize + (slot - 1) * this.slotBytes;
  }

  private check(slot: number, size: number): Image | UpdateFailure {
    const { flash, trust } = this.options;
    if (size > this.slotBytes) return 'oversized';
    return checkImage(Buffer.from(flash.read(this.addressOf(slot), size)), trust, this.state);
  }

  private fail(failure: UpdateFailure): void {
    const { state } = this;
    state.phase = stateNumber(failure);
    state.failed = [{ image: state.image, reason: state.phase }, ...state.failed].slice(0, FAILURES_KEPT);
    this.log.save();
  }

  /** The image was good once, so it may be fetched again. */
  private loseActive(failure: UpdateFailure): void {
    const { state } = this;
    Object.assign(state, { image: state.activeImage, phase: stateNumber(failure), activeSlot: 0, activeImage: 0 });
    this.log.save();
  }

  /** The module to start, or undefined for the built-in one. */
  choose(): Buffer | undefined {
    const { state } = this;
    this.trial = undefined;
    if (state.phase === ON_TRIAL) {
      const image = this.check(this.spareSlot, state.size);
      if (typeof image !== 'string') {
        this.trial = { image, since: this.host.count(), flushedAt: 0, isAcknowledged: false };
        return image.body;
      }
      this.fail(image);
    }
    if (!state.activeSlot) return undefined;
    const image = this.check(state.activeSlot, state.activeSize);
    return typeof image === 'string' ? void this.loseActive(image) : image.body;
  }

  /** The chosen core did not start. Gives whether there is another to try. */
  fallBack(hasTrapped: boolean): boolean {
    if (this.state.phase === ON_TRIAL) this.fail('start');
    else if (this.state.activeSlot && hasTrapped) this.loseActive('start');
    else return false;
    return true;
  }

  /** Gives whether that was the end of a trial. */
  trapped(): boolean {
    const wasOnTrial = this.state.phase === ON_TRIAL;
    if (wasOnTrial) this.fail('trapped');
    return wasOnTrial;
  }

  private get room(): number {
    const { phase, size, received } = this.state;
    return phase === FETCHING ? Math.min(BLOCK_BYTES, size - received, STRETCH_BYTES - (received % STRETCH_BYTES)) : 0;
  }

  report(): void {
    this.host.core().askUpdate(this.state.image, this.state.phase, this.state.received, this.room);
  }

  /** After each datagram. */
  hear(): void {
    const core = this.host.core();
    const news = core.updateNews();
    const input = Buffer.from(core.memory.buffer, core.input());
    if (news === OFFER) this.hearOffer(input.readUInt32LE(0), input.readUInt32LE(4));
    else if (news > BLOCK && news - BLOCK === this.room) this.store(input.subarray(0, this.room));
  }

  private hearOffer(image: number, size: number): void {
    const { state } = this;
    if (this.trial) this.trial.isAcknowledged = true;
    if (this.trial || image === 0) return;
    const outcome = image === state.activeImage ? INSTALLED : state.failed.find((one) => one.image === image)?.reason;
    if (image === state.image && state.phase === READY) return this.switchIfCalm();
    if (image === state.image && state.phase === (outcome ?? FETCHING)) return;
    Object.assign(state, { image, size, received: 0, phase: outcome ?? FETCHING });
    if (!outcome && (size === 0 || size > this.slotBytes)) this.fail(size === 0 ? 'malformed' : 'oversized');
    else if (!this.log.save() && !outcome) this.fail('flash');
    this.report();
  }

  /** After a reset the block may be there already, whole or torn. */
  private write(address: number, block: Buffer): boolean {
    const { flash } = this.options;
    const units = Buffer.alloc(Math.ceil(block.length / LARGEST_UNIT) * LARGEST_UNIT, 0xff);
    block.copy(units);
    if (address % flash.pageSize === 0) {
      flash.erase(address);
      this.isPageFresh = true;
    }
    if (flash.read(address, units.length).every((byte) => byte === 0xff) && units.some((byte) => byte !== 0xff)) {
      flash.write(address, units);
    }
    return units.equals(flash.read(address, units.length));
  }

  private store(block: Buffer): void {
    const { state } = this;
    if (this.write(this.addressOf(this.spareSlot) + state.received, block)) {
      state.received += block.length;
      if (state.received === state.size) this.finishFetching();
      else if (state.received % STRETCH_BYTES === 0) this.log.save();
    } else {
      state.received -= state.received % this.options.flash.pageSize;
      if (this.isPageFresh || !this.log.save()) this.fail('flash');
    }
    this.report();
  }

  private finishFetching(): void {
    const image = this.check(this.spareSlot, this.state.size);
    if (typeof image === 'string') return this.fail(image);
    this.state.phase = READY;
    this.log.save();
  }

  private switchIfCalm(): void {
    const core = this.host.core();
    if (this.held || !core.isCalm() || core.flush(this.host.count()) !== 0) return;
    Object.assign(this.state, { phase: ON_TRIAL, starts: 1 });
    if (this.log.save()) return this.host.switchCore();
    this.fail('flash');
    this.report();
  }

  private keep({ version, counter = 0 }: Image): void {
    const { state } = this;
    Object.assign(state, { activeSlot: this.spareSlot, activeImage: state.image, activeSize: state.size });
    Object.assign(state, { phase: INSTALLED, counter, version: versionWord(version), build: version[3] });
    this.trial = undefined;
    this.log.save();
    this.report();
  }

  private get trialMs(): number {
    return (this.host.count() - this.trial!.since) >>> 0;
  }

  /** Before each poll. */
  tend(): void {
    const { trial } = this;
    if (!trial) return;
    const { trialMs } = this;
    if (trial.isAcknowledged && trialMs >= TRIAL.leastMs) return this.keep(trial.image);
    const isOver = trialMs >= TRIAL.mostMs;
    // A trap loses the open batch, and is likeliest now.
    if (isOver || (trialMs < TRIAL.leastMs && trialMs - trial.flushedAt >= TRIAL.flushEveryMs)) {
      trial.flushedAt = trialMs;
      this.host.core().flush(this.host.count());
    }
    if (!isOver) return;
    this.fail('unacknowledged');
    this.host.switchCore();
  }

  get sleepMs(): number {
    return this.trial ? TRIAL.flushEveryMs : Infinity;
  }
}
