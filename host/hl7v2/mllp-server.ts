// A port for HL7 v2 that only listed peers may use, with or without TLS.
import { once } from 'node:events';
import { createServer, isIP, type AddressInfo, type BlockList, type Socket } from 'node:net';
import { createServer as createTlsServer, type TlsOptions } from 'node:tls';
import { FhirwickError, messageOf } from '../model/errors.js';

const MAX_CONNECTIONS = 64;

export interface PeerPort {
  host: string;
  port: number;
  peers: BlockList;
  tls?: TlsOptions;
}

export interface PeerServer {
  port: number;
  /** Takes no more connections. */
  stopListening(): void;
  disconnectAll(): void;
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** `peer` is an address, or a network such as `192.0.2.0/24`. */
export function addPeer(peers: BlockList, peer: string): void {
  const [, address = '', bits] = /^([^/]*)(?:\/(\d+))?$/.exec(peer) ?? [];
  const width = isIP(address) === 6 ? 128 : 32;
  if (!isIP(address) || Number(bits) > width)
    throw new FhirwickError('input', 'a peer is an IP address, or a network such as 192.0.2.0/24');
  peers.addSubnet(address, Number(bits ?? width), familyOf(address));
}

/** `name` is the port's, for messages. `turnedAway` is not told of the same stranger twice in a row. */
export async function listenForPeers(
  { host, port, peers, tls }: PeerPort,
  name: string,
  accept: (socket: Socket) => void,
  turnedAway: (address: string | undefined) => void,
): Promise<PeerServer> {
  const sockets = new Set<Socket>();
  const isListed = ({ remoteAddress }: Socket): boolean =>
    !!remoteAddress && peers.check(remoteAddress, familyOf(remoteAddress));
  // A sender may close its half before it has had its acknowledgement.
  const server = tls
    ? createTlsServer({ ...tls, allowHalfOpen: true }, accept)
    : createServer({ allowHalfOpen: true }, (socket) => isListed(socket) && accept(socket));
  server.maxConnections = MAX_CONNECTIONS;
  let lastTurnedAway: string | undefined;
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    if (isListed(socket)) return;
    if (socket.remoteAddress !== lastTurnedAway) turnedAway(socket.remoteAddress);
    lastTurnedAway = socket.remoteAddress;
    socket.destroy();
  });
  await once(server.listen(port, host), 'listening').catch((error) => {
    throw new FhirwickError('failed', `The ${name} port ${port} cannot be opened: ${messageOf(error)}`);
  });
  return {
    port: (server.address() as AddressInfo).port,
    stopListening: () => void server.close(),
    disconnectAll: () => sockets.forEach((socket) => socket.destroy()),
  };
}
