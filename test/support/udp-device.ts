import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import type { Capabilities } from '../../host/model/capabilities.js';
import type { DeviceKey } from '../../host/model/access.js';
import { encodeCapabilities } from '../../host/wire/capabilities.js';
import { encodeCbor, type Cbor } from '../../host/wire/cbor.js';
import { parseMessage, type CoapMessage } from '../../host/wire/coap.js';
import { OscoreClient } from './oscore-client.js';

const RESEND_MS = 250;

/** Sends from a socket of its own, again and again, until the answer comes or `signal` aborts. */
export function exchange(port: number, datagram: Buffer, signal = AbortSignal.timeout(60_000)): Promise<Buffer> {
  const socket = createSocket('udp4');
  const send = () => socket.send(datagram, port, '127.0.0.1');
  const resend = setInterval(send, RESEND_MS);
  let giveUp!: () => void;
  return new Promise<Buffer>((resolve, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', (giveUp = () => reject(signal.reason)));
    // A port that was just given up may still be owed another request's reply.
    socket.on('message', (reply) => reply.readUInt16BE(2) === datagram.readUInt16BE(2) && resolve(reply));
    send();
  }).finally(() => {
    signal.removeEventListener('abort', giveUp);
    clearInterval(resend);
    socket.close();
  });
}

/** A device whose every record and datagram a test chooses. Its clock starts at `UdpDevice.START`. */
export class UdpDevice extends OscoreClient {
  static readonly START = Date.UTC(2026, 0, 1);
  private seq = 0;

  constructor(
    key: DeviceKey,
    private readonly port: number,
  ) {
    super(key);
  }

  /** A record that holds one reading of the first metric, taken `seq` seconds after the start. */
  reading(value: number): Cbor[] {
    return [0, this.seq, this.seq++ * 1000, value];
  }

  prepare(records: Cbor[], opening = false) {
    return this.request({ payload: Buffer.concat(records.map(encodeCbor)), opening, messageId: randomInt(0x10000) });
  }

  /** The reply's outer message. A 2.04 has been verified. */
  async post(
    records: Cbor[],
    { opening = false, signal }: { opening?: boolean; signal?: AbortSignal } = {},
  ): Promise<CoapMessage> {
    const request = this.prepare(records, opening);
    const reply = await exchange(this.port, request.datagram, signal);
    const message = parseMessage(reply)!;
    return message.code === '2.04' ? { ...message, ...request.open(reply) } : message;
  }

  introduction(capabilities: Capabilities): Cbor[] {
    const [hash, document] = [Buffer.from(capabilities.hash, 'hex'), encodeCapabilities(capabilities)];
    return [
      [-1, 0, this.seq++, 0, 1, hash],
      [-2, 0, this.seq++, 0, UdpDevice.START / 1000, 0],
      [-3, 0, this.seq++, 0, hash, document.length, 0, document],
    ];
  }

  async introduce(capabilities: Capabilities): Promise<void> {
    const { code } = await this.post(this.introduction(capabilities), { opening: true });
    if (code !== '2.04') throw new Error(`The introduction got ${code}.`);
  }
}
