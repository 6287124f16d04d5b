// The Authorization header of a push: a bearer token, OAuth 2 client credentials, or SMART Backend Services.
import { createPrivateKey, randomUUID, type KeyObject } from 'node:crypto';
import { SignJWT } from 'jose';
import { textOf } from '../../input/encoding.js';
import { readWholeFile } from '../../input/whole-file.js';
import { FhirwickError } from '../../model/errors.js';
import { exchange, jsonOf, setback, shownUrl } from './http.js';
import { Mutex } from '../waiting.js';

/** A file is read at each use, so that it can be replaced under a running gateway. */
export type Secret = { env: string } | { file: string };

interface Client {
  tokenUrl: string;
  clientId: string;
  scope?: string;
}
type OAuth = Client & { type: 'oauth2'; clientSecret: Secret; secretIn?: 'header' | 'body' };
type Smart = Client & { type: 'smart'; privateKey: Secret; keyId: string };
export type Auth = { type: 'bearer'; token: Secret } | OAuth | Smart;

export interface Credentials {
  headers(signal: AbortSignal): Promise<Record<string, string>>;
  /** After a 401: the next `headers` fetches a new token. */
  expire(): void;
}

const DEFAULT_LIFETIME_S = 300;
const ASSERTION_LIFETIME = '4 minutes';
const RENEW_AT = 0.8;
const SMART_SCOPE = 'system/*.write';
const TOKEN = /^[!-~]+$/;

const sourceOf = (secret: Secret): string =>
  'env' in secret ? `The environment variable ${secret.env}` : `The file ${secret.file}`;

function readSecret(secret: Secret): string {
  const text = 'env' in secret ? process.env[secret.env] : textOf(readWholeFile(secret.file, 'key'));
  if (!text?.trim()) throw new FhirwickError('input', `${sourceOf(secret)} should hold a secret, but is empty.`);
  return text.trim();
}

function bearerToken(secret: Secret): string {
  const token = readSecret(secret);
  // Left to `fetch`, a bad header would be quoted in the error.
  if (!TOKEN.test(token))
    throw new FhirwickError('input', `${sourceOf(secret)} should hold the token alone, on one line.`);
  return token;
}

/** SMART allows RS384 and ES384. */
function signingKey(secret: Secret): { key: KeyObject; alg: string } {
  const text = readSecret(secret);
  let key: KeyObject;
  try {
    key = createPrivateKey(text.startsWith('{') ? { key: JSON.parse(text), format: 'jwk' } : text);
  } catch {
    throw new FhirwickError('input', `${sourceOf(secret)} should hold a private key, as PEM or as a JWK.`);
  }
  const { modulusLength = 0, namedCurve } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType === 'rsa' && modulusLength >= 2048) return { key, alg: 'RS384' };
  if (namedCurve === 'secp384r1') return { key, alg: 'ES384' };
  throw new FhirwickError('input', `${sourceOf(secret)} should hold an RSA key of 2048 bits or more, or a P-384 key.`);
}

/** Fails now, at the start, for a secret that could never work. */
export function checkSecrets(auth: Auth): void {
  if (auth.type === 'bearer') bearerToken(auth.token);
  else if (auth.type === 'smart') signingKey(auth.privateKey);
  else readSecret(auth.clientSecret);
}

/** How the client shows the token endpoint who it is. */
async function proofOf(
  auth: OAuth | Smart,
): Promise<{ form?: Record<string, string>; headers?: Record<string, string> }> {
  const { clientId, tokenUrl } = auth;
  if (auth.type === 'smart') {
    const { key, alg } = signingKey(auth.privateKey);
    const assertion = await new SignJWT({ iss: clientId, sub: clientId, aud: tokenUrl, jti: randomUUID() })
      .setProtectedHeader({ alg, typ: 'JWT', kid: auth.keyId })
      .setExpirationTime(ASSERTION_LIFETIME)
      .sign(key);
    const type = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
    return { form: { scope: SMART_SCOPE, client_assertion_type: type, client_assertion: assertion } };
  }
  const secret = readSecret(auth.clientSecret);
  if (auth.secretIn === 'body') return { form: { client_id: clientId, client_secret: secret } };
  return { headers: { authorization: `Basic ${btoa([clientId, secret].map(encodeURIComponent).join(':'))}` } };
}

async function fetchToken(
  auth: OAuth | Smart,
  timeoutMs: number,
  signal: AbortSignal,
): Promise<{ token: string; renewAt: number }> {
  const { form, headers } = await proofOf(auth);
  const body = new URLSearchParams({
    grant_type: 'client_credentials',
    ...form,
    ...(auth.scope && { scope: auth.scope }),
  });
  const types = { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' };
  const askedAt = Date.now();
  const answer = await exchange(
    { url: auth.tokenUrl, method: 'POST', headers: { ...types, ...headers }, body: `${body}`, timeoutMs },
    signal,
  );
  const { access_token: token, expires_in: lifetime, error, error_description: description } = jsonOf(answer);
  if (!answer.ok || typeof token !== 'string' || !TOKEN.test(token)) {
    // Only the error fields are quoted: the rest of the body may hold a token.
    const words = [`HTTP ${answer.status}`, error, description].filter((part) => typeof part === 'string').join(': ');
    throw setback(answer, `${shownUrl(auth.tokenUrl)} gave no access token: ${words}`);
  }
  return { token, renewAt: askedAt + (Number(lifetime) || DEFAULT_LIFETIME_S) * 1000 * RENEW_AT };
}

export function credentialsOf(auth: Auth | undefined, timeoutMs: number): Credentials {
  const mutex = new Mutex();
  let held: { token: string; renewAt: number } | undefined;
  return {
    expire: () => (held = undefined),
    headers: (signal) =>
      mutex.take(async (): Promise<Record<string, string>> => {
        if (!auth) return {};
        if (auth.type === 'bearer') return { authorization: `Bearer ${bearerToken(auth.token)}` };
        if (!held || Date.now() >= held.renewAt) held = await fetchToken(auth, timeoutMs, signal);
        return { authorization: `Bearer ${held.token}` };
      }),
  };
}
