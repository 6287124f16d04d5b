import { createHash } from 'node:crypto';

/** The start of a SHA-256, in hex. */
export function digest(digits: number, ...parts: (string | number)[]): string {
  return createHash('sha256').update(parts.join('\n')).digest('hex').slice(0, digits);
}
