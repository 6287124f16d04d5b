import { setTimeout as sleep } from 'node:timers/promises';

/** Polls until `probe` gives something truthy, and returns that. */
export async function waitFor<Value>(
  what: string,
  probe: () => Value | Promise<Value>,
  timeoutMs = 90_000,
): Promise<NonNullable<Exclude<Value, false>>> {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(20)) {
    const value = await probe();
    if (value) return value as NonNullable<Exclude<Value, false>>;
  }
  throw new Error(`Gave up waiting for ${what}.`);
}
