import { Duplex } from 'node:stream';
import { encodeFrame, frameReader } from '../wire/slipmux.js';

/** The way to a gateway. */
export interface Datagrams {
  send(datagram: Uint8Array): void;
  /** What has come in, as soon as there is any, or nothing after `waitMs`. */
  receive(waitMs: number): Promise<Uint8Array[]>;
}

const WAIT_MS = 100;

/** Stands in for a board's serial cable, where the gateway is reached by datagrams. */
export function cableTo(gateway: Datagrams): Duplex {
  const framesIn = frameReader();
  return new Duplex({
    async read() {
      let datagrams: Uint8Array[] = [];
      while (datagrams.length === 0 && !this.destroyed) datagrams = await gateway.receive(WAIT_MS);
      this.push(Buffer.concat(datagrams.map(encodeFrame)));
    },
    write(bytes: Buffer, _, done) {
      for (const frame of framesIn(bytes)) if (frame.type === 'coap') gateway.send(frame.datagram);
      done();
    },
  });
}
