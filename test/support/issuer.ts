// An OpenID Connect issuer that we did not write, `oidc-provider`, on loopback.
import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, generateKeyPair, SignJWT, type CryptoKey, type JWK } from 'jose';
import Provider, { type Configuration } from 'oidc-provider';

export const AUDIENCE = 'https://gateway.example/fhir/r4';
const REDIRECT = 'https://app.example/back';

export interface Terms {
  audience?: string;
  seconds?: number;
  claims?: Record<string, unknown>;
}

export async function signingKey(alg = 'RS256'): Promise<JWK> {
  const { privateKey } = await generateKeyPair(alg, { extractable: true });
  return { ...(await exportJWK(privateKey)), alg, kid: randomUUID() };
}

export class TestIssuer {
  url = '';
  isDown = false;
  private provider!: Provider;
  private backend!: { privateKey: CryptoKey; jwk: JWK };
  private asked: Terms & { scope: string; user?: string } = { scope: '' };
  private readonly server = createServer((request, response) => void this.answer(request, response));

  static async start(): Promise<TestIssuer> {
    const issuer = new TestIssuer();
    const { privateKey, publicKey } = await generateKeyPair('ES384');
    issuer.backend = { privateKey, jwk: { ...(await exportJWK(publicKey)), kid: 'backend' } };
    await once(issuer.server.listen(0, '127.0.0.1'), 'listening');
    issuer.url = `http://127.0.0.1:${(issuer.server.address() as AddressInfo).port}`;
    issuer.useKeys([await signingKey()]);
    return issuer;
  }

  /** It signs with the first, and publishes all. */
  useKeys(keys: JWK[]): void {
    const configuration: Configuration = {
      jwks: { keys: keys as any },
      cookies: { keys: ['for tests'] },
      clients: [
        { client_id: 'app', token_endpoint_auth_method: 'none', redirect_uris: [REDIRECT] },
        {
          ...{ client_id: 'backend', grant_types: ['client_credentials'], response_types: [], redirect_uris: [] },
          ...{ token_endpoint_auth_method: 'private_key_jwt', jwks: { keys: [this.backend.jwk as any] } },
        },
      ],
      enabledJWA: { clientAuthSigningAlgValues: ['RS384', 'ES384'] },
      findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
      extraTokenClaims: () => this.asked.claims,
      ttl: {
        ...{ Interaction: 60, Session: 60, Grant: 60 },
        ...{ AccessToken: () => this.asked.seconds ?? 300, ClientCredentials: () => this.asked.seconds ?? 300 },
      },
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        resourceIndicators: {
          useGrantedResource: () => true,
          getResourceServerInfo: (_, audience) => ({ audience, scope: this.asked.scope, accessTokenFormat: 'jwt' }),
        },
      },
    };
    this.provider = new Provider(this.url, configuration);
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (this.isDown) return void request.socket.destroy();
    if (!request.url!.startsWith('/interaction/')) return this.provider.callback()(request, response);
    // The user signs in and agrees at once.
    const { user: accountId = '', scope } = this.asked;
    const grant = new this.provider.Grant({ accountId, clientId: 'app' });
    grant.addResourceScope(AUDIENCE, scope);
    const result = { login: { accountId }, consent: { grantId: await grant.save() } };
    await this.provider.interactionFinished(request, response, result);
  }

  private async redeem(endpoint: string, form: Record<string, string>): Promise<string> {
    const answer: any = await (await fetch(endpoint, { method: 'POST', body: new URLSearchParams(form) })).json();
    if (!answer.access_token) throw new Error(JSON.stringify(answer));
    return answer.access_token;
  }

  /** By SMART's Backend Services. */
  async backendToken(scope: string, terms: Terms = {}): Promise<string> {
    this.asked = { ...terms, scope };
    const endpoint = `${this.url}/token`;
    const assertion = await new SignJWT({ iss: 'backend', sub: 'backend', aud: endpoint, jti: randomUUID() })
      .setProtectedHeader({ alg: 'ES384', kid: 'backend' })
      .setExpirationTime('5m')
      .sign(this.backend.privateKey);
    return this.redeem(endpoint, {
      ...{ grant_type: 'client_credentials', scope, resource: terms.audience ?? AUDIENCE, client_assertion: assertion },
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    });
  }

  /** By a standalone launch with PKCE, at the endpoints that a SMART configuration names. */
  async userToken(smart: Record<string, string>, user: string, scope: string, terms: Terms = {}): Promise<string> {
    this.asked = { ...terms, scope, user };
    const verifier = randomUUID() + randomUUID();
    const client = { client_id: 'app', redirect_uri: REDIRECT };
    const query = new URLSearchParams({
      ...{ ...client, response_type: 'code', scope, resource: AUDIENCE, code_challenge_method: 'S256' },
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
    });
    const cookies: string[] = [];
    let url = new URL(`${smart.authorization_endpoint}?${query}`);
    while (url.origin === this.url) {
      const { headers } = await fetch(url, { redirect: 'manual', headers: { cookie: cookies.join('; ') } });
      cookies.push(...headers.getSetCookie().map((cookie) => cookie.split(';')[0]!));
      url = new URL(headers.get('location') ?? 'about:no-redirect', url);
    }
    const code = url.searchParams.get('code') ?? url.href;
    return this.redeem(smart.token_endpoint!, {
      ...client,
      grant_type: 'authorization_code',
      code,
      code_verifier: verifier,
    });
  }

  async close(): Promise<void> {
    this.server.close().closeAllConnections();
    await once(this.server, 'close');
  }
}
