import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { bindSocket } from '../../../host/link/socket-thread.js';
import { waitFor } from '../../support/wait.js';

const BINDING = { address: '127.0.0.1', port: 0, receiveBufferBytes: 1 << 20, longest: 100, held: 1000 };

async function echoServer() {
  const errors: Error[] = [];
  const server = await bindSocket(
    BINDING,
    (datagram, peer) => server.send(datagram, peer),
    (error) => errors.push(error),
  );
  return { server, errors };
}

function client(port: number) {
  const socket = createSocket('udp4');
  const heard: string[] = [];
  socket.on('message', (reply) => heard.push(reply.toString()));
  onTestFinished(() => void socket.close());
  return { socket, heard, send: (text: string) => socket.send(text, port, BINDING.address) };
}

test('each peer of a burst gets its own replies, in order, with long datagrams cut', async () => {
  const { server } = await echoServer();
  onTestFinished(server.close);
  const clients = [client(server.port), client(server.port)];
  const texts = ['a', 'b'].map((letter) => Array.from({ length: 40 }, (_, at) => letter.repeat(3 * at)));
  for (let at = 0; at < 40; at++) clients.forEach(({ send }, who) => send(texts[who]![at]!));
  await waitFor('the echoes', () => clients.every(({ heard }) => heard.length === 40));
  expect(clients.map(({ heard }) => heard)).toEqual(texts.map((each) => each.map((text) => text.slice(0, 100))));
});

test('it closes cleanly while datagrams keep coming, and frees its port', async () => {
  const { server, errors } = await echoServer();
  const { socket, send } = client(server.port);
  socket.on('message', () => send('again'));
  for (let count = 0; count < 50; count++) send('first');
  await once(socket, 'message');
  await server.close();
  expect(errors).toEqual([]);
  const next = await bindSocket({ ...BINDING, port: server.port }, () => {}, errors.push);
  await next.close();
});

test('a port in use is refused with its code', async () => {
  const { server, errors } = await echoServer();
  onTestFinished(server.close);
  const second = bindSocket({ ...BINDING, port: server.port }, () => {}, errors.push);
  await expect(second).rejects.toMatchObject({ code: 'EADDRINUSE' });
});
