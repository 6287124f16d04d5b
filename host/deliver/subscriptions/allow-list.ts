// The endpoints that the operator lets a Subscription use.
import { FhirwickError } from '../../model/errors.js';

/** Servers disagree on whether these leave the path that they stand in. */
const AMBIGUOUS_PATH = /%2f|%5c|%25|;/i;

/** `what` names the text in an error. The text itself may hold a secret. */
export function httpUrl(text: string, what: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !['http:', 'https:'].includes(url.protocol))
    throw new FhirwickError('input', `${what} must be a URL that begins with http:// or https://`);
  if (url.username || url.password) throw new FhirwickError('input', `${what} must not hold a user name or password`);
  return url;
}

/** Each entry allows its own scheme, host and port, at its path and below. */
export function isAllowed(endpoint: URL, allowed: readonly URL[]): boolean {
  const asFolder = (path: string): string => path.replace(/\/*$/, '/');
  if (endpoint.username || endpoint.password || AMBIGUOUS_PATH.test(endpoint.pathname)) return false;
  return allowed.some(
    ({ protocol, host, pathname }) =>
      endpoint.protocol === protocol &&
      endpoint.host === host &&
      asFolder(endpoint.pathname).startsWith(asFolder(pathname)),
  );
}
