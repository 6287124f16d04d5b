// A device's socket that goes through the relay's port, as from a phone.
import { EventEmitter } from 'node:events';
import { Agent, request } from 'node:http';
import { DATAGRAM_TYPE } from '../../../host/wire/relay-post.js';

export interface Channel {
  send(datagram: Buffer): void;
  on(event: 'message', listener: (reply: Buffer) => void): unknown;
  close(): void;
}

/** The devices share `connections` that stay open. */
export function relayChannels(port: number, connections: number): () => Channel {
  const agent = new Agent({ keepAlive: true, maxSockets: connections });
  const options = { host: '127.0.0.1', port, path: '/datagram', method: 'POST', agent };
  return () => {
    const replies = new EventEmitter();
    return {
      on: (event, listener) => replies.on(event, listener),
      send(datagram) {
        const post = request({ ...options, headers: { 'content-type': DATAGRAM_TYPE } }, (response) =>
          response.on('data', (reply) => replies.emit('message', reply)),
        );
        // The generator sends it again.
        post.on('error', () => {}).end(datagram);
      },
      close: () => agent.destroy(),
    };
  };
}
