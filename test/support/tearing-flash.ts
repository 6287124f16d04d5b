import { Flash } from '../../host/simulator/flash.js';
import type { Random } from '../../host/simulator/random.js';

export class PowerCut extends Error {}

/** Flash whose power can fail in the middle of any write or erase. */
export class TearingFlash extends Flash {
  operations = 0;
  reads = 0;
  /** Stops a core that loops, which no time-out can. */
  mostReads = Infinity;
  /** The number of the operation that is torn. */
  cutAt = Infinity;
  /** Pages that hold nothing written to them. */
  worn = new Set<number>();
  readonly erases: number[];

  constructor(
    pageSize: number,
    pageCount: number,
    protected readonly random: Random,
  ) {
    super(pageSize, pageCount);
    this.erases = new Array(pageCount).fill(0);
  }

  /** As decay does. Bits are numbered from the lowest of the first byte. */
  flip(bit: number): void {
    this.bytes[bit >> 3]! ^= 1 << (bit & 7);
  }

  override read(address: number, length: number): Uint8Array {
    if (++this.reads > this.mostReads) throw new Error('The core hangs.');
    return super.read(address, length);
  }

  private noise = () => Math.floor(this.random() * 256);

  override write(address: number, data: Uint8Array): void {
    if (this.worn.has(Math.floor(address / this.pageSize))) return;
    if (this.operations++ !== this.cutAt) return super.write(address, data);
    // The words before the tear are whole, the one at it has some of its bits, and the rest have none.
    const tear = Math.floor(this.random() * (data.length / 4 + 1)) * 4;
    const torn = data.map((byte, at) => (at < tear ? byte : at < tear + 4 ? byte | this.noise() : 0xff));
    super.write(address, torn);
    throw new PowerCut();
  }

  override erase(address: number): void {
    this.erases[address / this.pageSize]!++;
    if (this.operations++ !== this.cutAt) return super.erase(address);
    // From a few stray bytes to nearly all of them.
    const share = this.random() ** 4;
    for (let at = address; at < address + this.pageSize; at++)
      if (this.random() < share) this.bytes[at]! |= this.noise();
    throw new PowerCut();
  }
}

/** Flash with ECC: it takes whole units, each once between erases, and a unit that was torn cannot be read. */
export class EccFlash extends TearingFlash {
  /** Second writes, which change nothing. */
  refusals = 0;
  /** The addresses of units. */
  readonly unreadable = new Set<number>();
  private readonly programmed = new Set<number>();

  constructor(
    pageSize: number,
    pageCount: number,
    random: Random,
    readonly unit: number,
  ) {
    super(pageSize, pageCount, random);
  }

  private units(address: number, length: number): number[] {
    const units = [];
    for (let at = address - (address % this.unit); at < address + length; at += this.unit) units.push(at);
    return units;
  }

  /** As a port says that a read failed, it gives zeros for all of it. */
  override read(address: number, length: number): Uint8Array {
    const fails = this.unreadable.size > 0 && this.units(address, length).some((at) => this.unreadable.has(at));
    return fails ? new Uint8Array(length) : super.read(address, length);
  }

  override write(address: number, data: Uint8Array): void {
    if (address % this.unit || data.length % this.unit) throw new RangeError(`${data.length} B at ${address}.`);
    const units = this.units(address, data.length);
    if (units.some((at) => this.programmed.has(at) || this.unreadable.has(at))) return void this.refusals++;
    const isCut = this.operations++ === this.cutAt;
    const whole = isCut ? Math.floor(this.random() * (units.length + 1)) : units.length;
    this.bytes.set(data.subarray(0, whole * this.unit), address);
    for (const at of units.slice(0, whole)) this.programmed.add(at);
    if (whole < units.length) this.unreadable.add(units[whole]!);
    if (isCut) throw new PowerCut();
  }

  override erase(address: number): void {
    this.erases[address / this.pageSize]!++;
    const isCut = this.operations++ === this.cutAt;
    const share = isCut ? this.random() ** 4 : 1;
    for (const at of this.units(address, this.pageSize)) {
      if (isCut && this.random() >= share) continue;
      this.bytes.fill(0xff, at, at + this.unit);
      this.programmed.delete(at);
      if (isCut && this.random() < 0.5) this.unreadable.add(at);
      else this.unreadable.delete(at);
    }
    if (isCut) throw new PowerCut();
  }
}
