import type { KeyRing } from '../timeline/timeline.js';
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

/** Buffer.compare would move these small arrays off the heap, for good. */
function same(one: Uint8Array, other: Uint8Array): boolean {
  let difference = one.length ^ other.length;
  for (let at = 0; at < one.length; at++) difference |= one[at]! ^ other[at]!;
  return difference === 0;
}

/** What the link remembers of one provisioned key. All of it can be lost without harm: the store holds the truth. */
export class Session {
  /** The one that last decrypted a request comes first. */
  private derived: Derived[] = [];
  /** Replies are kept as strings: a small Buffer would pin the whole pool that it was cut from. */
  private readonly replies = Array.from({ length: LINK_LIMITS.repliesPerSession }, () => ({
    to: '',
    reply: '',
    at: 0,
  }));
  private nextReply = 0;
  private refreshedAt = -Infinity;
  private second = 0;
  private requestsInSecond = 0;

  constructor(private readonly secret: Uint8Array) {}

  isFor(ring: KeyRing): boolean {
    return this.secret === ring.secret || same(this.secret, ring.secret);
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

  replyTo(exchange: string, now: number): Buffer | undefined {
    const kept = this.replies.find(({ to, at }) => to === exchange && now - at <= LINK_LIMITS.replyLifetimeMs);
    return kept && Buffer.from(kept.reply, 'latin1');
  }

  /** Only committed requests are counted, so that replays cannot use up a device's share. */
  committed(exchange: string, reply: Buffer, now: number): void {
    const slot = this.replies[this.nextReply]!;
    slot.to = exchange;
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
    const known = this.derived.find((each) => same(each.idContext, idContext));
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
