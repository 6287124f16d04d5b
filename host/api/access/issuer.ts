// A hospital's OpenID Connect issuer. Nothing waits for it but a request that carries one of its tokens.
import { setTimeout as sleep } from 'node:timers/promises';
import { createLocalJWKSet, errors, jwtVerify, type JSONWebKeySet, type JWTPayload } from 'jose';
import { FhirwickError, messageOf } from '../../model/errors.js';
import { HttpError } from '../errors.js';

export interface IssuerOptions {
  /** The URL of an OpenID Connect issuer whose access tokens are accepted. */
  issuer?: string;
  /** What their `aud` must hold. */
  audience?: string;
  /** The claim that names the patient in context. The default is `patient`. */
  patientClaim?: string;
}

/** A key that the issuer has withdrawn is refused after this long. */
const KEYS_FRESH_MS = 60_000;
/** So that forged tokens cannot make us flood the issuer. */
const BETWEEN_FETCHES_MS = 1000;
const FETCH_TIMEOUT_MS = 4000;
/** Only for `nbf`. An expiry gets no grace. */
const CLOCK_SKEW_S = 60;
const ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap((kind) => [256, 384, 512].map((bits) => kind + bits)),
  'EdDSA',
  'Ed25519',
];

interface Published {
  configuration: Record<string, unknown> & { issuer: string };
  keys: ReturnType<typeof createLocalJWKSet>;
  fetchedAt: number;
}

function isProtected(text: unknown): text is string {
  if (typeof text !== 'string' || !URL.canParse(text)) return false;
  const { protocol, hostname, username, password } = new URL(text);
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
  return !username && !password && (protocol === 'https:' || (protocol === 'http:' && isLoopback));
}

async function fetchJson<Body>(url: string): Promise<Body> {
  const response = await fetch(url, { redirect: 'error', signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
  if (response.ok) return (await response.json()) as Body;
  await response.body?.cancel();
  throw new Error(`${url} answered ${response.status}`);
}

const withoutSlash = (url: string): string => url.replace(/\/+$/, '');

async function discover(url: string): Promise<Published> {
  const configuration = await fetchJson<Published['configuration']>(
    `${withoutSlash(url)}/.well-known/openid-configuration`,
  );
  const { issuer, jwks_uri: keysUrl } = configuration;
  if (withoutSlash(String(issuer)) !== withoutSlash(url)) throw new Error(`it calls itself ${JSON.stringify(issuer)}`);
  if (!isProtected(keysUrl)) throw new Error('its jwks_uri is neither HTTPS nor on loopback');
  return {
    configuration,
    keys: createLocalJWKSet(await fetchJson<JSONWebKeySet>(keysUrl)),
    fetchedAt: performance.now(),
  };
}

function refusalOf(error: unknown): HttpError {
  if (error instanceof errors.JWTExpired) return new HttpError(401, 'The token has expired.');
  if (error instanceof errors.JWTClaimValidationFailed)
    return new HttpError(401, `The token's "${error.claim}" is not one that this gateway accepts.`);
  return new HttpError(401, 'The token is not signed by a key of the issuer.');
}

export class Issuer {
  private published?: Published;
  private fetching?: Promise<Published>;
  private triedAt = -Infinity;

  constructor(
    private readonly url: string,
    private readonly audience: string,
    readonly patientClaim: string,
    private readonly warn: (cause: string) => void,
  ) {}

  private refresh(): Promise<Published> {
    const attempt = async (): Promise<Published> => {
      await sleep(Math.max(0, this.triedAt + BETWEEN_FETCHES_MS - performance.now()));
      try {
        return (this.published = await discover(this.url));
      } catch (error) {
        const cause = messageOf((error as Error).cause ?? error);
        this.warn(cause);
        throw new FhirwickError('unavailable', "The issuer's keys cannot be fetched. The gateway's log has the cause.");
      } finally {
        this.triedAt = performance.now();
        this.fetching = undefined;
      }
    };
    return (this.fetching ??= attempt());
  }

  /** While the issuer is down, what it last published stays in use. */
  private async current(): Promise<Published> {
    const { published } = this;
    if (!published) return this.refresh();
    if (performance.now() - published.fetchedAt < KEYS_FRESH_MS) return published;
    const isDown = this.triedAt - published.fetchedAt > KEYS_FRESH_MS / 2;
    const refreshed = this.refresh().catch(() => published);
    return isDown ? published : refreshed;
  }

  /** Its discovery document. */
  async configuration(): Promise<Record<string, unknown>> {
    return (await this.current()).configuration;
  }

  /** Fails with 401, or with `unavailable` where the issuer is down and the token's key is not yet known. */
  async verify(token: string): Promise<JWTPayload & { exp: number }> {
    const against = ({ keys, configuration: { issuer } }: Published) =>
      jwtVerify<{ exp: number }>(token, keys, {
        ...{ issuer, audience: this.audience, algorithms: ALGORITHMS },
        ...{ requiredClaims: ['exp'], clockTolerance: CLOCK_SKEW_S },
      });
    const { payload } = await against(await this.current())
      .catch(async (error: unknown) => {
        if (error instanceof errors.JWKSNoMatchingKey) return against(await this.refresh());
        throw error;
      })
      .catch((error: unknown) => Promise.reject(error instanceof FhirwickError ? error : refusalOf(error)));
    if (payload.exp * 1000 <= Date.now()) throw new HttpError(401, 'The token has expired.');
    return payload;
  }
}

/** Checks the options, and fetches nothing yet. */
export function issuerOf(options: IssuerOptions, warn: (cause: string) => void): Issuer | undefined {
  const { issuer, audience, patientClaim } = options;
  if ((issuer ?? audience ?? patientClaim) === undefined) return undefined;
  if (!issuer || !audience) throw new FhirwickError('input', "An issuer's tokens need both --issuer and --audience.");
  if (!isProtected(issuer) || /[?#]/.test(issuer))
    throw new FhirwickError(
      'input',
      '--issuer must be an https:// URL with no query. Plain HTTP is for loopback only.',
    );
  return new Issuer(issuer, audience, patientClaim ?? 'patient', warn);
}
