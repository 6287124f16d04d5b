import { Flash } from '../../host/simulator/flash.js';
import type { Random } from '../../host/simulator/random.js';

export class PowerCut extends Error {}

/** Flash whose power can fail in the middle of any write or erase. */
export class TearingFlash extends Flash {
  operations = 0;
  /** The number of the operation that is torn. */
  cutAt = Infinity;
  /** Pages that hold nothing written to them. */
  worn = new Set<number>();
  readonly erases: number[];

  constructor(
    pageSize: number,
    pageCount: number,
    private readonly random: Random,
  ) {
    super(pageSize, pageCount);
    this.erases = new Array(pageCount).fill(0);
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
