import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { listenHttp, type HttpLinkOptions } from '../../../host/link/http.js';
import { postDatagram, relayPortUrl } from '../../../host/wire/relay-post.js';

/** Its endpoint gives a datagram back reversed, and has no answer to an empty one. */
async function openPort(limits?: HttpLinkOptions['limits'], delayMs = 0) {
  const peers: string[] = [];
  async function receive(datagram: Uint8Array, peer: string) {
    peers.push(peer);
    await sleep(delayMs);
    return datagram.length > 0 ? Uint8Array.from(datagram).reverse() : undefined;
  }
  const files = new Map([['/', { headers: { 'content-type': 'text/html' }, body: Buffer.from('page') }]]);
  const link = await listenHttp({ receive }, { address: '127.0.0.1', port: 0, files, limits });
  onTestFinished(link.close);
  const origin = `http://127.0.0.1:${link.port}`;
  async function open(text = ''): Promise<Socket> {
    const socket = connect(link.port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => void socket.destroy());
    await once(socket, 'connect');
    socket.resume().write(text);
    return socket;
  }
  return { ...link, origin, url: relayPortUrl(origin), peers, open };
}

const head = (header: string) => `POST /datagram HTTP/1.1\r\nHost: x\r\n${header}\r\n\r\n`;
const closed = (socket: Socket) => socket.closed || new Promise((resolve) => socket.on('close', resolve));
const statusOn = async (socket: Socket) => String((await once(socket, 'data'))[0]).split(' ')[1];

describe('the relay port', () => {
  it('answers 200 with a datagram, or 204, and knows a sender by its address alone', async () => {
    const { url, peers } = await openPort();
    expect(await postDatagram(url, Uint8Array.of(1, 2, 3))).toEqual(Uint8Array.of(3, 2, 1));
    expect(await postDatagram(url, new Uint8Array(1280))).toHaveLength(1280);
    expect(await postDatagram(url, new Uint8Array())).toBeUndefined();
    expect(new Set(peers)).toEqual(new Set(['relay:127.0.0.1']));
  });

  it('serves nothing else but the page', async () => {
    const { origin, url, peers } = await openPort();
    const asked = [
      fetch(`${origin}/?from=qr`),
      fetch(`${origin}/fhir/r4/metadata`),
      fetch(url),
      fetch(origin, { method: 'POST' }),
      fetch(url, { method: 'POST', body: 'text' }),
    ];
    expect((await Promise.all(asked)).map(({ status }) => status)).toEqual([200, 404, 405, 405, 415]);
    expect(peers).toEqual([]);
  });

  it('gives 413 to a long body without waiting for its end, whether or not its length is declared', async () => {
    const { url, open, peers } = await openPort();
    for (const bytes of [1281, 8 << 20])
      expect((await fetch(url, { method: 'POST', body: new Uint8Array(bytes) })).status).toBe(413);
    expect(await statusOn(await open(head('Content-Length: 99999999999')))).toBe('413');
    expect(await statusOn(await open(`${head('Transfer-Encoding: chunked')}fff\r\n${'x'.repeat(2000)}`))).toBe('413');
    expect(peers).toEqual([]);
  });

  it('closes a connection that is slow, however steadily it trickles', async () => {
    const { open, peers } = await openPort({ receiveMs: 300, idleMs: 600_000 });
    const starts = ['POST /datagram HTTP/1.1\r\nX: ', head('Content-Length: 1280'), head('Content-Length: 99999999')];
    const sockets = await Promise.all(starts.map(open));
    const trickle = setInterval(() => sockets.forEach((socket) => socket.write('x')), 100);
    onTestFinished(() => clearInterval(trickle));
    await Promise.all(sockets.map(closed));
    expect(peers).toEqual([]);
  }, 20_000);

  it('closes one that is idle, before a request or after it', async () => {
    const { open } = await openPort({ idleMs: 300 });
    const sockets = [await open(), await open(head('Content-Length: 0'))];
    await Promise.all(sockets.map(closed));
    expect(sockets.map(({ bytesRead }) => bytesRead > 0)).toEqual([false, true]);
  }, 20_000);

  it('makes room for a newcomer at the cost of the connection that has gone longest without a datagram', async () => {
    const { open, url } = await openPort({ connections: 2 });
    const [working, idle] = [await open(), await open()];
    working.write(head('Content-Length: 0'));
    expect(await statusOn(working)).toBe('204');
    expect(await postDatagram(url, Uint8Array.of(1))).toHaveLength(1);
    await closed(idle);
    expect(working.closed).toBe(false);
  }, 20_000);

  it('drops a connection that piles up requests, and one that is not HTTP', async () => {
    const { open, peers } = await openPort({}, 200);
    await closed(await open(head('Content-Length: 0').repeat(500)));
    await closed(await open('\x00\x01junk'.repeat(100)));
    expect(peers.length).toBeLessThanOrEqual(16);
  }, 20_000);

  it('answers what has arrived before it closes', async () => {
    const { url, peers, close } = await openPort({}, 200);
    const answer = postDatagram(url, Uint8Array.of(7));
    while (peers.length === 0) await sleep(5);
    await close();
    expect(await answer).toEqual(Uint8Array.of(7));
    await expect(postDatagram(url, Uint8Array.of(7))).rejects.toThrow(/cannot be reached/);
  });
});
