import type { KeyRing } from '../model/services.js';
import { sameBytes } from '../wire/bytes.js';
import { TAG_BYTES } from '../wire/ccm.js';
import type { RequestOption } from '../wire/oscore-option.js';
import { SecurityContext } from '../wire/oscore.js';
import { LINK_LIMITS } from './limits.js';

interface Derived {
  idContext: Uint8Array;
  context: SecurityContext;
}

export interface Opened extends Derived {
  plaintext: Buffer;
}

/** Names a request by its sender, its message id and its length. The tag stands for the rest of its bytes. */
export interface Exchange {
  peer: string;
  idAndLength: number;
  tagStart: number;
  tagEnd: number;
}

export function exchangeOf(datagram: Buffer, peer: string): Exchange {
  const { length } = datagram;
  const idAndLength = (length << 16) | datagram.readUInt16BE(2);
  return {
    peer,
    idAndLength,
    tagStart: datagram.readInt32BE(length - TAG_BYTES),
    tagEnd: datagram.readInt32BE(length - 4),
  };
}

function isSame(one: Exchange, other: Exchange): boolean {
  const { peer, idAndLength, tagStart, tagEnd } = one;
  return (
    tagEnd === other.tagEnd && tagStart === other.tagStart && idAndLength === other.idAndLength && peer === other.peer
  );
}

/** What the link remembers of one provisioned key. All of it can be lost without harm: the store holds the truth. */
export class Session {
  /** The one that last decrypted a request comes first. */
  private derived: Derived[] = [];
  /** Replies are kept as strings: a small Buffer would pin the whole pool that it was cut from. */
  private readonly replies = Array.from({ length: LINK_LIMITS.repliesPerSession }, () => ({
    peer: '',
    idAndLength: 0,
    tagStart: 0,
    tagEnd: 0,
    reply: '',
    at: 0,
  }));
  /** The requests that wait for the store. */
  private serving?: Exchange[];
  private nextReply = 0;
  private refreshedAt = -Infinity;
  private second = 0;
  private requestsInSecond = 0;

  constructor(private readonly secret: Uint8Array) {}

  isFor(ring: KeyRing): boolean {
    return this.secret === ring.secret || sameBytes(this.secret, ring.secret);
  }

  /** Tries the context that the request names; or else the last one used, then those of the ring. */
  open(ciphertext: Buffer, request: RequestOption, ring: KeyRing): Opened | undefined {
    if (request.idContext) return this.attempt(ciphertext, request, this.derive(ring, request.idContext));
    const last = this.derived[0];
    let opened = last && this.attempt(ciphertext, request, last);
    for (const idContext of ring.idContexts) {
      if (opened) break;
      const next = this.derive(ring, idContext);
      if (!this.derived.includes(next) && this.derived.length < LINK_LIMITS.contextsPerSession) this.derived.push(next);
      if (next !== last) opened = this.attempt(ciphertext, request, next);
    }
    return opened;
  }

  mayRefresh(now: number): boolean {
    if (Math.abs(now - this.refreshedAt) < LINK_LIMITS.refreshEveryMs) return false;
    this.refreshedAt = now;
    return true;
  }

  /** False for a copy of a request that is being served. Otherwise `end` must follow. */
  begin(exchange: Exchange): boolean {
    if (this.serving?.some((other) => isSame(other, exchange))) return false;
    this.serving = this.serving ? [...this.serving, exchange] : [exchange];
    return true;
  }

  end(exchange: Exchange): void {
    this.serving = this.serving!.length > 1 ? this.serving!.filter((other) => other !== exchange) : undefined;
  }

  replyTo(exchange: Exchange, now: number): Buffer | undefined {
    const kept = this.replies.find((slot) => isSame(slot, exchange) && now - slot.at <= LINK_LIMITS.replyLifetimeMs);
    return kept && Buffer.from(kept.reply, 'latin1');
  }

  /** Only committed requests are counted, so that replays cannot use up a device's share. */
  committed(exchange: Exchange, reply: Buffer, now: number): void {
    const slot = this.replies[this.nextReply]!;
    slot.peer = exchange.peer;
    slot.idAndLength = exchange.idAndLength;
    slot.tagStart = exchange.tagStart;
    slot.tagEnd = exchange.tagEnd;
    slot.reply = reply.toString('latin1');
    slot.at = now;
    this.nextReply = (this.nextReply + 1) % this.replies.length;
    const second = Math.floor(now / 1000);
    this.requestsInSecond = second === this.second ? this.requestsInSecond + 1 : 1;
    this.second = second;
  }

  isOverRate(now: number): boolean {
    return Math.floor(now / 1000) === this.second && this.requestsInSecond >= LINK_LIMITS.requestsPerDevicePerSecond;
  }

  private derive(ring: KeyRing, idContext: Uint8Array): Derived {
    const known = this.derived.find((each) => sameBytes(each.idContext, idContext));
    return known ?? { idContext: Uint8Array.from(idContext), context: SecurityContext.ofDevice(ring, idContext) };
  }

  private attempt(ciphertext: Buffer, request: RequestOption, tried: Derived): Opened | undefined {
    const plaintext = tried.context.openRequest(ciphertext, request);
    if (!plaintext) return undefined;
    if (this.derived[0] !== tried) {
      this.derived = [tried, ...this.derived.filter((each) => each !== tried)].slice(0, LINK_LIMITS.contextsPerSession);
    }
    return { idContext: tried.idContext, context: tried.context, plaintext };
  }
}
