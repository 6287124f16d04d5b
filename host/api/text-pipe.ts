// A way for another process to send this one much text. A child's stdout allocates a Buffer for each read, and V8
// answers those with several major collections a second, each of which holds up every device. This reuses one buffer.
import { on, once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';

const LOOPBACK = '127.0.0.1';
const READ_BYTES = 1 << 16;

export interface TextPipe {
  /** To be handed to the other process. */
  writingEnd: Socket;
  /** Gives strings. Destroying it closes the pipe. */
  text: Readable;
}

export async function openTextPipe(): Promise<TextPipe> {
  const server = createServer({ pauseOnConnect: true });
  try {
    const arrivals = on(server, 'connection') as AsyncIterable<[Socket]>;
    await once(server.listen(0, LOOPBACK), 'listening');
    const [buffer, decoder] = [Buffer.alloc(READ_BYTES), new StringDecoder()];
    // One read a turn: left alone, Node makes 32 in a row, and a device's request needs several turns.
    const read = (): void => void setImmediate(() => readingEnd.resume());
    const text = new Readable({ objectMode: true, highWaterMark: 2, read });
    const callback = (length: number): boolean => {
      text.push(decoder.write(buffer.subarray(0, length)));
      return false;
    };
    const readingEnd = connect({
      host: LOOPBACK,
      port: (server.address() as AddressInfo).port,
      onread: { buffer, callback },
    });
    await once(readingEnd, 'connect');
    readingEnd.on('end', () => text.push(null)).on('error', (error) => text.destroy(error));
    text.once('close', () => readingEnd.destroy());
    // Any local program can connect while the port is open.
    for await (const [socket] of arrivals) {
      if (socket.remoteAddress === LOOPBACK && socket.remotePort === readingEnd.localPort)
        return { writingEnd: socket, text };
      socket.destroy();
    }
    throw new Error('The pipe was not connected.');
  } finally {
    server.close();
  }
}
