// The baseline: `coap` as it comes, answering every request with nothing. Its socket has the gateway's buffer.
import { createSocket } from 'node:dgram';
import { createServer } from 'coap';

const socket = createSocket({ type: 'udp4', recvBufferSize: 4 << 20 });
createServer((_, response) => response.end()).listen(socket);
socket.bind(0, '127.0.0.1', () => console.log(`port ${socket.address().port}`));
