// The gateway's side of docs/protocol.md: a datagram in, a datagram out. It has no socket and waits on no timer.
import { randomInt } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { FhirwickError } from '../model/errors.js';
import type { Intake, KeyRing, Receipt } from '../model/services.js';
import {
  asBuffer,
  CODE,
  encodeMessage,
  NO_BYTES,
  OPTION,
  parsePlaintext,
  uintOption,
  type CoapBody,
  type CoapHeader,
  type CoapMessage,
} from '../wire/coap.js';
import { sequenceNumberOf, type RequestOption } from '../wire/oscore-option.js';
import { LINK_LIMITS } from './limits.js';
import { namesVersion2, route, updateReportIn } from './routes.js';
import { bare, screen, type Screened } from './screen.js';
import { exchangeOf, Session, type Exchange } from './session.js';

export type Outcome =
  | Exclude<Screened['outcome'], 'passed'>
  | Receipt['outcome']
  | 'repeated'
  | 'challenged'
  | 'undecryptable'
  | 'bad-request'
  | 'overloaded'
  | 'rate-limited'
  | 'store-down'
  | 'failed';

/** How one datagram ended. */
export interface LinkEvent {
  outcome: Outcome;
  peer: string;
  /** The device whose key the datagram names. Only a committed one is proved to come from it. */
  deviceId?: string;
  counts?: Extract<Receipt, { outcome: 'committed' }>['counts'];
  error?: unknown;
  /** Of a committed request. It is valid only during the call. */
  datagram?: Buffer;
}

export interface EndpointOptions {
  intake: Intake;
  /** Milliseconds. */
  now?: () => number;
  observe?: (event: LinkEvent) => void;
}

export interface Endpoint {
  /** Resolves to the reply, if there is one, and never rejects. `datagram` must stay unchanged until then. */
  receive(datagram: Uint8Array, peer: string): Promise<Uint8Array | undefined>;
  /** The reply for a datagram that there is no time to serve. */
  shed(datagram: Uint8Array, peer: string): Uint8Array | undefined;
}

type Passed = Extract<Screened, { outcome: 'passed' }>;
type Answer = Omit<LinkEvent, 'peer'> & { reply?: Buffer };

/**
 * Unprotected, as no nonce is safe here: the request's has not passed the replay window, and the gateway's own come
 * from the store. Max-Age is spread over 2 to 9 s, so that those sent away do not return together.
 */
function comeBackLater({ messageId }: CoapHeader): CoapBody {
  return bare(CODE.unavailable, uintOption(OPTION.maxAge, 2 + (messageId % 8)));
}

function answerTo({ payload, challenge }: Extract<Receipt, { outcome: 'committed' }>): CoapBody {
  const options = challenge?.echo ? [{ number: OPTION.echo, value: asBuffer(challenge.echo) }] : [];
  return { code: challenge ? CODE.unauthorized : CODE.changed, options, payload: asBuffer(payload) };
}

function isValidIdContext({ idContext }: RequestOption): boolean {
  const { minIdContextBytes, maxIdContextBytes } = LINK_LIMITS;
  return !idContext || (idContext.length >= minIdContextBytes && idContext.length <= maxIdContextBytes);
}

export function createEndpoint({ intake, now = Date.now, observe = () => {} }: EndpointOptions): Endpoint {
  const sessions = new LRUCache<number, Session>({ maxSize: LINK_LIMITS.sessions, sizeCalculation: () => 1 });
  let inFlight = 0;
  let nextMessageId = randomInt(0x10000);

  function replyTo({ type, messageId, token }: CoapHeader, response: CoapBody | undefined): Buffer {
    if (!response) return encodeMessage({ type: 'RST', messageId, token: NO_BYTES }, bare(CODE.empty));
    if (type === 'CON') return encodeMessage({ type: 'ACK', messageId, token }, response);
    return encodeMessage({ type: 'NON', messageId: nextMessageId++ & 0xffff, token }, response);
  }

  function sessionOf(ring: KeyRing, kid: Buffer): Session {
    let name = 1;
    for (let at = 0; at < kid.length; at++) name = name * 256 + kid[at]!;
    let session = sessions.get(name);
    if (!session?.isFor(ring)) sessions.set(name, (session = new Session(ring.secret)));
    return session;
  }

  function refusal(message: CoapMessage, outcome: Outcome, ring?: KeyRing, response = bare(CODE.unauthorized)): Answer {
    return { outcome, deviceId: ring?.deviceId, reply: replyTo(message, response) };
  }

  async function serve(
    { message, oscore }: Passed,
    ring: KeyRing,
    session: Session,
    exchange: Exchange,
  ): Promise<Answer> {
    const repeated = session.replyTo(exchange, now());
    if (repeated) return { outcome: 'repeated', reply: message.type === 'CON' ? repeated : undefined };
    if (session.isOverRate(now())) return refusal(message, 'rate-limited', ring, comeBackLater(message));

    let opened = session.open(message.payload, oscore, ring);
    if (!opened && !oscore.idContext && session.mayRefresh(now())) {
      const fresh = await intake.keyRing(oscore.kid, true);
      opened = fresh && session.isFor(fresh) ? session.open(message.payload, oscore, fresh) : undefined;
    }
    if (!opened)
      return refusal(message, 'undecryptable', ring, bare(oscore.idContext ? CODE.badRequest : CODE.unauthorized));

    const request = parsePlaintext(opened.plaintext);
    const update = updateReportIn(request);
    const routed = update ? bare(CODE.changed) : route(request);
    const records = !update && routed.code === CODE.changed ? request?.payload : undefined;
    // A request that stores nothing still spends its sequence number, and needs one for its response.
    const receipt = await intake.accept({
      keyId: ring.keyId,
      idContext: opened.idContext,
      sequenceNumber: sequenceNumberOf(oscore.partialIv),
      payload: records ?? NO_BYTES,
      opens: oscore.idContext && (request && namesVersion2(request) ? 2 : 1),
      isPartial: !records || request?.code === CODE.iPatch,
      echo: request?.options.find(({ number }) => number === OPTION.echo)?.value,
      update,
    });
    if (receipt.outcome !== 'committed') return refusal(message, receipt.outcome, ring);
    const response = records || update ? answerTo(receipt) : routed;
    const reply = replyTo(message, opened.context.protectResponse(response, oscore, receipt.responseNumber));
    session.committed(exchange, reply, now());
    const outcome =
      records && receipt.challenge ? 'challenged' : response.code[0] === '2' ? 'committed' : 'bad-request';
    return { outcome, deviceId: ring.deviceId, counts: receipt.counts, reply };
  }

  function finish(
    { outcome, deviceId, counts, error, reply }: Answer,
    peer: string,
    datagram?: Buffer,
  ): Buffer | undefined {
    observe({ outcome, peer, deviceId, counts, error, datagram });
    return reply;
  }

  function turnAway(screened: Screened, peer: string): Buffer | undefined {
    if (screened.outcome !== 'passed') {
      const { outcome, header, response } = screened;
      return finish({ outcome, reply: header && replyTo(header, response) }, peer);
    }
    return finish({ outcome: 'overloaded', reply: replyTo(screened.message, comeBackLater(screened.message)) }, peer);
  }

  return {
    shed: (datagram, peer) => turnAway(screen(asBuffer(datagram)), peer),

    async receive(bytes, peer) {
      const datagram = asBuffer(bytes);
      const screened = screen(datagram);
      if (screened.outcome !== 'passed') return turnAway(screened, peer);
      const { message, oscore } = screened;
      if (inFlight >= LINK_LIMITS.inFlight) return turnAway(screened, peer);
      inFlight++;
      try {
        const ring = oscore.kid.length > 0 && isValidIdContext(oscore) ? await intake.keyRing(oscore.kid) : undefined;
        if (!ring) return finish(refusal(message, 'unknown-key'), peer);
        const session = sessionOf(ring, oscore.kid);
        const exchange = exchangeOf(datagram, peer);
        if (!session.begin(exchange)) return finish({ outcome: 'repeated' }, peer);
        try {
          return finish(await serve(screened, ring, session, exchange), peer, datagram);
        } finally {
          session.end(exchange);
        }
      } catch (error) {
        const outcome = error instanceof FhirwickError && error.fault === 'unavailable' ? 'store-down' : 'failed';
        return finish({ outcome, error, reply: replyTo(message, comeBackLater(message)) }, peer);
      } finally {
        inFlight--;
      }
    },
  };
}
