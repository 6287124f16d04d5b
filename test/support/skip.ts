const announced = new Set<string>();

/** Passes `present` through. What is missing is said aloud, and is a failure in CI. */
export function available(present: boolean, what: string): boolean {
  if (present) return true;
  if (process.env.CI === 'true') throw new Error(`${what} is missing, and CI skips nothing.`);
  if (!announced.has(what)) process.stderr.write(`SKIPPED: the tests that need ${what}, which is missing.\n`);
  announced.add(what);
  return false;
}
