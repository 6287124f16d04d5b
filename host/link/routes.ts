// The resources behind OSCORE, served by `coap`. It sees only requests that are authentic and well-formed.
import { EventEmitter } from 'node:events';
import { createServer, type IncomingMessage, type OutgoingMessage } from 'coap';
import type { UpdateReport } from '../model/updates.js';
import {
  CODE,
  encodeMessage,
  isCritical,
  isRequest,
  NO_BYTES,
  OPTION,
  parseMessage,
  type CoapBody,
} from '../wire/coap.js';
import { decodeUpdateReport, isUpdateRequest } from '../wire/update.js';
import { bare, TOO_LARGE } from './screen.js';

const CBOR_FORMATS = [60, 63];
const LINKS = `</>;ct="${CBOR_FORMATS.join(' ')}"`;
const STORE = bare(CODE.changed);

const RESOURCES = new Map<string, { method: string; code: string; links?: string }>([
  ['/', { method: 'POST', code: STORE.code }],
  ['/2', { method: 'POST', code: STORE.code }],
  ['/.well-known/core', { method: 'GET', code: '2.05', links: LINKS }],
]);

function serve({ url, method }: IncomingMessage, response: OutgoingMessage): void {
  const resource = RESOURCES.get(url);
  const served = resource?.method === method ? resource : undefined;
  response.code = served?.code ?? (resource ? CODE.methodNotAllowed : CODE.notFound);
  if (served?.links) response.setOption('Content-Format', 'application/link-format');
  response.end(served?.links);
}

/** Drives a `coap` server through a socket that is only a function call. */
function openServer(): (request: Buffer) => Buffer | undefined {
  let reply: Buffer | undefined;
  const socket = Object.assign(new EventEmitter(), { send: (datagram: Buffer) => (reply = datagram) });
  const server = createServer(serve).listen(socket);
  return (request) => {
    reply = undefined;
    socket.emit('message', request, { address: 'device', port: 1 });
    // It would keep each reply, with a timer, for minutes. Repeats are answered before they get here.
    server._lru.clear();
    return reply;
  };
}

let exchange: ReturnType<typeof openServer> | undefined;

function refusal({ code, options }: CoapBody): CoapBody | undefined {
  for (const option of options) {
    const { number, value } = option;
    if (number === OPTION.block1) return TOO_LARGE;
    if (isCritical(option) && number !== OPTION.uriPath && number !== OPTION.accept) return bare(CODE.badOption);
    const isFormat = code === CODE.post && number === OPTION.contentFormat && value.length <= 2;
    if (isFormat && !CBOR_FORMATS.includes(value.reduce((sum, byte) => sum * 256 + byte, 0))) {
      return bare(CODE.unsupportedFormat);
    }
  }
  return undefined;
}

const VERSION_2_PATH = Buffer.from('2');

export function namesVersion2({ options }: CoapBody): boolean {
  return options.some(({ number, value }) => number === OPTION.uriPath && value.equals(VERSION_2_PATH));
}

/** A post, or an iPATCH, which holds only part of what the device has to send. */
function isUsual(request: CoapBody): boolean {
  const { code, options } = request;
  if (code !== CODE.post && code !== CODE.iPatch) return false;
  return (
    options.length === 0 ||
    options.filter(({ number }) => number !== OPTION.echo).length === Number(namesVersion2(request))
  );
}

/** Undefined for any other request, and for a malformed one, which `route` then refuses. */
export function updateReportIn(request: CoapBody | undefined): UpdateReport | undefined {
  return request && isUpdateRequest(request) ? decodeUpdateReport(request.payload) : undefined;
}

/** The response to a decrypted request. 2.04 means that its payload is to be stored and acknowledged. */
export function route(request: CoapBody | undefined): CoapBody {
  if (!request || !isRequest(request)) return bare(CODE.badRequest);
  // What the core sends goes round `coap`, which costs more than the cryptography: see docs/performance.md.
  if (isUsual(request)) return STORE;
  if (isUpdateRequest(request)) return bare(CODE.badRequest);
  const refused = refusal(request);
  if (refused) return refused;
  // Options such as Observe would start machinery of their own. NON keeps the acknowledgement timer from starting.
  const options = request.options.filter(({ number }) => number === OPTION.uriPath);
  const datagram = encodeMessage({ type: 'NON', messageId: 0, token: NO_BYTES }, { ...request, options });
  const reply = (exchange ??= openServer())(datagram);
  return (reply && parseMessage(reply)) ?? bare(CODE.methodNotAllowed);
}
