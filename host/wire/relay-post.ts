// The client's side of `POST /datagram`: docs/relay.md. It runs in Node and in a browser.
import { FhirwickError, messageOf } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';

export const DATAGRAM_TYPE = 'application/octet-stream';
/** By then the device has sent the datagram again. */
const POST_TIMEOUT_MS = 15_000;

/** Something answered, and it is not a gateway's relay port. */
export class NotARelayPort extends FhirwickError {
  constructor(url: URL, answer: string) {
    super('input', `${url} answered ${answer}. Is that the gateway's --relay-port?`);
  }
}

/** Where to post, from the address that a user gave. A path is kept, for a proxy. */
export function relayPortUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.port === '0' || url.username || url.password || url.search) {
    throw new FhirwickError('input', 'The relay port must be given as http://HOST:PORT or https://HOST:PORT.');
  }
  return new URL(`${url.origin}${url.pathname.replace(/\/(datagram)?$/, '')}/datagram`);
}

async function readReply(url: URL, { status, headers, body }: Response): Promise<Uint8Array | undefined> {
  if (status === 204) return undefined;
  const type = headers.get('content-type');
  if (status !== 200 || type !== DATAGRAM_TYPE || !body) {
    await body?.cancel();
    const isPassing = status >= 500 || status === 408 || status === 429;
    if (isPassing) throw new FhirwickError('unavailable', `${url} answered ${status}.`);
    throw new NotARelayPort(url, status === 200 ? 'with no datagram' : `${status}`);
  }
  const reply = new Uint8Array(LIMITS.datagramBytes);
  const reader = body.getReader();
  for (let length = 0; ;) {
    const { value } = await reader.read();
    if (!value) return reply.subarray(0, length);
    if (length + value.length > reply.length) {
      await reader.cancel();
      throw new NotARelayPort(url, 'with more than a datagram');
    }
    reply.set(value, length);
    length += value.length;
  }
}

/** Gives the gateway's datagram, if it has one. Rejects where there is no answer, or once `post` is aborted. */
export async function postDatagram(
  url: URL,
  datagram: Uint8Array,
  post = new AbortController(),
): Promise<Uint8Array | undefined> {
  const timer = setTimeout(() => post.abort(new Error(`no answer in ${POST_TIMEOUT_MS / 1000} s`)), POST_TIMEOUT_MS);
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': DATAGRAM_TYPE },
      body: Uint8Array.from(datagram),
      redirect: 'manual',
      signal: post.signal,
    });
    return await readReply(url, response);
  } catch (error) {
    if (error instanceof FhirwickError) throw error;
    throw new FhirwickError('unavailable', `${url} cannot be reached: ${messageOf((error as Error).cause ?? error)}`);
  } finally {
    clearTimeout(timer);
  }
}
