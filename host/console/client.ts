// The page is a client like any other: a bearer token, and the public routes.
import { messageOf } from '../model/errors.js';

const STORED_TOKEN = 'fhirwick-token';
const TIMEOUT_MS = 8000;

export class Refusal extends Error {
  constructor(
    /** 0 when the gateway did not answer. */
    readonly status: number,
    message: string,
  ) {
    super(message);
  }

  get isOutage(): boolean {
    return this.status === 0 || this.status >= 500;
  }
}

export const asRefusal = (error: unknown): Refusal =>
  error instanceof Refusal ? error : new Refusal(0, messageOf(error));

/** A sign-in link carries its token after the `#`, which a browser never sends. It is taken out of the address at once. */
export function storedToken(): string | undefined {
  const linked = /^#token=(.+)$/.exec(location.hash)?.[1];
  if (linked) {
    storeToken(linked);
    history.replaceState(null, '', location.pathname);
  }
  return sessionStorage.getItem(STORED_TOKEN) ?? undefined;
}

export function storeToken(token: string | undefined): void {
  if (token) sessionStorage.setItem(STORED_TOKEN, token);
  else sessionStorage.removeItem(STORED_TOKEN);
}

interface Sending {
  method: string;
  /** JSON text. */
  body?: string;
  ifVersion?: number;
  timeoutMs?: number;
}

/** `path` is relative, so that the page works behind a proxy's prefix. */
export async function call<Body>(
  path: string,
  { method, body, ifVersion, timeoutMs = TIMEOUT_MS }: Sending = { method: 'GET' },
): Promise<Body> {
  const token = sessionStorage.getItem(STORED_TOKEN);
  if (!token) throw new Refusal(401, 'You are signed out.');
  const headers = new Headers({ authorization: `Bearer ${token}` });
  if (body) headers.set('content-type', 'application/json');
  if (ifVersion) headers.set('if-match', `W/"${ifVersion}"`);
  const response = await fetch(path, { method, body, headers, signal: AbortSignal.timeout(timeoutMs) }).catch(() => {
    throw new Refusal(0, 'The gateway does not answer.');
  });
  const answer = response.status === 204 ? undefined : await response.json().catch(() => undefined);
  if (response.ok && (answer !== undefined || response.status === 204)) return answer as Body;
  const [issue] =
    (answer as { issue?: { diagnostics?: string; details?: { text?: string } }[] } | undefined)?.issue ?? [];
  const cause = issue?.details?.text ?? issue?.diagnostics ?? `The gateway answered ${response.status}.`;
  throw new Refusal(response.ok ? 0 : response.status, cause);
}

/** Whose data is asked for. With no patient it is what the device measured on nobody. */
export interface Whose {
  patient?: string;
  device?: string;
}

export function wardPath(route: string, query: Record<string, string | number | undefined>): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]));
  return `ward${route}?${new URLSearchParams(given)}`;
}

export const devicePath = (id: string): string => `fleet/${encodeURIComponent(id)}`;
export const settingPath = (id: string): string => `fhir/workflow/DeviceSetting/${encodeURIComponent(id)}`;
