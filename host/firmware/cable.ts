import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { Duplex } from 'node:stream';
import { FhirwickError } from '../model/errors.js';
import { encodeFrame, frameReader } from '../wire/slipmux.js';

/** Stands in for a board's serial cable, and carries its datagrams to a gateway's UDP port. */
export async function udpCable(host: string, port: number): Promise<Duplex> {
  const { address, family } = await lookup(host).catch(() => {
    throw new FhirwickError('input', `The gateway's host "${host}" was not found.`);
  });
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  socket.connect(port, address);
  await once(socket, 'connect');
  const framesIn = frameReader();
  const cable = new Duplex({
    read() {},
    write(bytes: Buffer, _, done) {
      for (const frame of framesIn(bytes)) if (frame.type === 'coap') socket.send(frame.datagram);
      done();
    },
    destroy: (error, done) => socket.close(() => done(error)),
  });
  // A gateway that is down is a lost datagram, which the board sends again.
  socket.on('error', () => {}).on('message', (datagram) => cable.push(encodeFrame(datagram)));
  return cable;
}
