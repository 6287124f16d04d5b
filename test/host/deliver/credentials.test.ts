import { generateKeyPairSync, verify } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, describe, expect, it } from 'vitest';
import { credentialsOf } from '../../../host/deliver/fhir/credentials.js';
import { closeConsumers, fhirConsumer, httpConsumer } from '../../support/consumers.js';
import { tempFolder } from '../../support/scratch.js';
import { closeWards, steady, Ward } from '../../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

const { signal } = new AbortController();

function secret(text: string | Buffer, file = join(tempFolder(), 'secret')) {
  writeFileSync(file, text);
  return { file };
}

async function tokenServer(lifetime = 3600) {
  let issued = 0;
  return httpConsumer(() => ({
    body: { access_token: `token-${++issued}`, token_type: 'bearer', expires_in: lifetime },
  }));
}

async function guarded(auth: object, valid: { token: string }) {
  const ehr = await fhirConsumer('Patient/1');
  ehr.script = ({ headers }) => (headers.authorization === `Bearer ${valid.token}` ? undefined : { status: 401 });
  return { ehr, ward: await Ward.open({ destinations: [{ name: 'ehr', push: ehr.url, auth }] }) };
}

describe.concurrent('credentials', () => {
  it('takes a replaced token file without a restart, and shows the token nowhere', async () => {
    const bearer = secret('old-token\n');
    const { ehr, ward } = await guarded({ bearer }, { token: 'new-token' });
    await ward.feed(steady(3));
    const failing = await ward.until(({ state }) => state === 'failing');
    secret('\ufeffnew-token\r\n', bearer.file);
    expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
    expect(ehr.held()).toHaveLength(6);
    expect(JSON.stringify([failing, ward.logged])).not.toMatch(/(old|new)-token/);
  });

  it('reads a secret as PowerShell writes it, in UTF-16', async () => {
    const token = secret(Buffer.from('\ufeffa-token\r\n', 'utf16le'));
    expect(await credentialsOf({ type: 'bearer', token }, 1000).headers(signal)).toEqual({
      authorization: 'Bearer a-token',
    });
  });

  it('keeps an OAuth token until the server turns it down', async () => {
    const tokens = await tokenServer();
    const valid = { token: 'token-1' };
    const oauth2 = { tokenUrl: tokens.url, clientId: 'gateway', clientSecret: secret('a:b c'), scope: 'write' };
    const { ehr, ward } = await guarded({ oauth2 }, valid);
    await ward.feed(steady(3));
    await ward.settled();
    expect(tokens.heard).toMatchObject([
      {
        text: 'grant_type=client_credentials&scope=write',
        headers: { authorization: `Basic ${btoa('gateway:a%3Ab%20c')}` },
      },
    ]);
    valid.token = 'token-2';
    await ward.feed(steady(3), { from: 3 });
    expect((await ward.settled())[0]!.lastError).toBeUndefined();
    expect(ehr.held()).toHaveLength(12);
  });

  it('renews a token before it expires', async () => {
    const tokens = await tokenServer(0.1);
    const client = { tokenUrl: tokens.url, clientId: 'gateway', clientSecret: secret('s'), secretIn: 'body' } as const;
    const credentials = credentialsOf({ type: 'oauth2', ...client }, 30_000);
    await credentials.headers(signal);
    await sleep(90);
    expect(await credentials.headers(signal)).toEqual({ authorization: 'Bearer token-2' });
    expect(tokens.heard[0]!.text).toBe('grant_type=client_credentials&client_id=gateway&client_secret=s');
  });

  it("gives the token endpoint's reason", async () => {
    const tokens = await httpConsumer(() => ({ status: 400, body: { error: 'invalid_client' } }));
    const credentials = credentialsOf(
      { type: 'oauth2', tokenUrl: tokens.url, clientId: 'g', clientSecret: secret('s') },
      30_000,
    );
    await expect(credentials.headers(signal)).rejects.toThrow('gave no access token: HTTP 400: invalid_client');
  });

  it.each([
    ['RS384', generateKeyPairSync('rsa', { modulusLength: 2048 })],
    ['ES384', generateKeyPairSync('ec', { namedCurve: 'P-384' })],
  ])('signs a SMART assertion with %s', async (alg, { privateKey, publicKey }) => {
    const tokens = await tokenServer();
    const text =
      alg === 'RS384'
        ? `${privateKey.export({ type: 'pkcs8', format: 'pem' })}`
        : JSON.stringify(privateKey.export({ format: 'jwk' }));
    const smart = { tokenUrl: `${tokens.url}/token`, clientId: 'gateway', keyId: 'k1', privateKey: secret(text) };
    const { ehr, ward } = await guarded({ smart }, { token: 'token-1' });
    await ward.feed(steady(3));
    await ward.settled();
    expect(ehr.held()).toHaveLength(6);

    const { client_assertion: assertion, ...form } = Object.fromEntries(new URLSearchParams(tokens.heard[0]!.text));
    const type = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
    expect(form).toEqual({ grant_type: 'client_credentials', scope: 'system/*.write', client_assertion_type: type });
    const [header, claims, signature] = assertion!.split('.').map((part) => Buffer.from(part, 'base64url'));
    const signed = Buffer.from(assertion!.slice(0, assertion!.lastIndexOf('.')));
    expect(verify('sha384', signed, { key: publicKey, dsaEncoding: 'ieee-p1363' }, signature!)).toBe(true);
    expect(JSON.parse(`${header}`)).toEqual({ alg, typ: 'JWT', kid: 'k1' });
    const exp = expect.toSatisfy(
      (seconds) => seconds * 1000 > tokens.heard[0]!.at && seconds * 1000 < Date.now() + 300_000,
    );
    expect(JSON.parse(`${claims}`)).toEqual({
      iss: 'gateway',
      sub: 'gateway',
      aud: smart.tokenUrl,
      jti: expect.any(String),
      exp,
    });
  });
});
