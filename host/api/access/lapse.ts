import type { Grant } from './grant.js';

const LOOK_EVERY_MS = 500;

/** Calls `end` soon after the token expires or is revoked, by any process. Returns the way to stop looking. */
export function onLapse({ token, isInForce }: Grant, end: () => void): () => void {
  let isLooking = false;
  const timer = setInterval(async () => {
    const hasExpired = Date.now() >= (token.expiresAt ?? Infinity);
    if (isLooking && !hasExpired) return;
    isLooking = true;
    // A store or an issuer that is away has revoked nothing.
    const stands = !hasExpired && (await isInForce().catch(() => true));
    isLooking = false;
    if (stands) return;
    clearInterval(timer);
    end();
  }, LOOK_EVERY_MS).unref();
  return () => clearInterval(timer);
}
