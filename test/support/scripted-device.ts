// A device whose records a test writes one by one, straight into intake.
import { readFileSync } from 'node:fs';
import { parseDescription } from '../../host/description/load.js';
import type { DeviceKey } from '../../host/model/access.js';
import type { Capabilities } from '../../host/model/capabilities.js';
import type { Timeline } from '../../host/model/services.js';
import { encodeCapabilities } from '../../host/wire/capabilities.js';
import { decodeCbor, encodeCbor, type Cbor } from '../../host/wire/cbor.js';
import { plainExample } from './descriptions.js';

export function described(example: string, edit = (text: string) => text): Capabilities {
  return parseDescription(edit(readFileSync(plainExample(example), 'utf8')), `${example}.yaml`);
}

function gamma(number: number): string {
  return '0'.repeat(number.toString(2).length - 1) + number.toString(2);
}

/** Positive values, one a period, as a column of docs/protocol.md. */
export function column(values: number[]): Uint8Array {
  let bits = '';
  let repeats = 0;
  values.forEach((value, at) => {
    const step = value - values[at - 1]!;
    if (step === 0) return void repeats++;
    const symbol = Math.abs(step) + Number(Math.abs(step) > 2);
    const opening = `1${gamma((value >> 6) + 1)}${(value & 63).toString(2).padStart(6, '0')}0`;
    bits += gamma(repeats + 1) + (at === 0 ? opening : `${gamma(symbol)}${Number(step < 0)}`);
    repeats = 0;
  });
  bits += gamma(repeats + 1);
  return Uint8Array.from(bits.match(/.{1,8}/g)!, (byte) => parseInt(byte.padEnd(8, '0'), 2));
}

export class ScriptedDevice {
  life = 1;
  boot = 0;
  seq = 0;
  sequenceNumber = 0;

  constructor(
    public timeline: Timeline,
    public key: DeviceKey,
    public capabilities: Capabilities,
  ) {}

  get idContext(): Buffer {
    return Buffer.from([this.life, 0, 0, 0, 0, 0, 0, 0, this.boot]);
  }

  /** `kind` as on the wire, and 0 for readings. */
  record(kind: number, tick: number, ...items: Cbor[]): Uint8Array {
    return encodeCbor([...(kind ? [kind] : []), this.boot, this.seq++, tick, ...items]);
  }

  bootRecord(): Uint8Array {
    return this.record(-1, 0, 1, Buffer.from(this.capabilities.hash, 'hex'));
  }

  blocks(): Uint8Array[] {
    const document = encodeCapabilities(this.capabilities);
    return Array.from({ length: Math.ceil(document.length / 100) }, (_, at) => {
      const block = document.subarray(at * 100, (at + 1) * 100);
      return this.record(-3, 0, Buffer.from(this.capabilities.hash, 'hex'), document.length, at * 100, block);
    });
  }

  clock(tick: number, time: number, ...uncertainty: number[]): Uint8Array {
    return this.record(-2, tick, Math.floor(time / 1000), time % 1000, ...uncertainty);
  }

  /** The same values in each of the oximeter's two columns. */
  readings(tick: number, values: number[]): Uint8Array {
    return this.record(0, tick, column(values), column(values));
  }

  async post(...records: Uint8Array[]) {
    const { key, idContext } = this;
    const uplink = {
      keyId: key.keyId,
      idContext,
      sequenceNumber: this.sequenceNumber++,
      payload: Buffer.concat(records),
    };
    const receipt = await this.timeline.intake.accept(uplink);
    if (receipt.outcome !== 'committed') throw new Error(receipt.outcome);
    const [, , flags, ...change] = decodeCbor(receipt.payload) as number[];
    return { ...receipt, known: Boolean(flags! & 1), introduce: Boolean(flags! & 2), change };
  }

  /** With `time`, the board's clock shows that at tick 0. */
  async introduce(time?: number): Promise<this> {
    await this.post(this.bootRecord(), ...(time === undefined ? [] : [this.clock(0, time)]), ...this.blocks());
    return this;
  }

  reboot(): this {
    return Object.assign(this, { boot: this.boot + 1, seq: 0, sequenceNumber: 0 });
  }

  reflash(): this {
    return Object.assign(this.reboot(), { life: this.life + 1, boot: 0 });
  }
}
