// Tokens from oidc-provider, and the AuditEvents of their use before HAPI's validator.
import { once } from 'node:events';
import { decodeJwt, importJWK, SignJWT, UnsecuredJWT } from 'jose';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { WebSocket } from 'ws';
import { settingId } from '../../host/fhir/ids.js';
import { ACTIVITIES } from '../../host/model/audit.js';
import { everyPage } from '../support/every-kind.js';
import { validate } from '../support/hapi.js';
import { AUDIENCE, signingKey, TestIssuer } from '../support/issuer.js';
import { hasTool } from '../support/tools.js';
import { OTHER, OWN, wardOfTwo } from '../support/two-patients.js';
import { waitFor } from '../support/wait.js';
import { closeWards, steady, Ward } from '../support/ward.js';

const ADMIN = 'urn:fhirwick:admin';
let issuer: TestIssuer;
let ward: Ward;
beforeAll(async () => {
  issuer = await TestIssuer.start();
  ward = await wardOfTwo({ issuer: issuer.url, audience: AUDIENCE });
});
afterAll(() => closeWards().then(() => issuer.close()));
afterEach(() => void vi.restoreAllMocks());

const statusOf = async (token: string, path = '/fhir/r4/Device', on = ward) =>
  (await on.fetch(path, 'GET', undefined, token)).status;
async function found(token: string, path: string): Promise<any[]> {
  const { entry = [] } = (await (await ward.fetch(`/fhir/r4/${path}`, 'GET', undefined, token)).json()) as any;
  return entry.map(({ resource }: any) => resource);
}
const distinct = (all: any[], of: (each: any) => unknown) => [...new Set(all.map(of))].sort();
const subjects = async (token: string) =>
  distinct(await found(token, 'Observation?_count=1000&patient:missing=false'), ({ subject }) => subject.reference);

it('leads an app from smart-configuration to a token that sees the patient in context alone', async () => {
  const smart: any = await (await fetch(`${ward.gateway.httpUrl}/fhir/r4/.well-known/smart-configuration`)).json();
  expect(smart).toMatchObject({
    grant_types_supported: ['authorization_code', 'client_credentials'],
    code_challenge_methods_supported: ['S256'],
    capabilities: expect.arrayContaining(['launch-standalone', 'client-confidential-asymmetric', 'permission-v2']),
  });
  const token = await issuer.userToken(smart, 'dr-okafor', 'patient/*.rs', { claims: { patient: 'own' } });
  expect(await subjects(token)).toEqual([OWN]);
  expect(await (await ward.fetch('/fleet', 'GET', undefined, token)).text()).not.toContain('secret');
  const [{ agent }] = await everyPage(ward, `/fhir/r4/AuditEvent?patient=${OWN}&agent-name=dr-okafor`);
  expect([agent[0].who, agent[2].who.identifier]).toEqual([
    { display: 'app' },
    { system: issuer.url, value: 'dr-okafor' },
  ]);
});

describe('scopes', () => {
  const SETTING = `/fhir/workflow/DeviceSetting/${settingId('inherited', 'spo2_low')}`;
  const TRIES: Record<string, [path: string, method?: string, body?: object]> = {
    read: ['/fhir/r4/Device/inherited'],
    search: ['/fhir/r4/Device'],
    observations: ['/fhir/r5/Observation/$lastn'],
    page: ['/ward'],
    set: [SETTING, 'PUT', { valueQuantity: { value: 86 } }],
    admin: ['/admin/tokens'],
    trail: ['/fhir/r4/AuditEvent?type=rest'],
  };

  it.each([
    ['system/*.read', 'read search observations page'],
    ['system/*.rs', 'read search observations page'],
    ['user/Device.r', 'read'],
    ['user/Device.s user/Observation.read', 'search observations'],
    ['user/*.write', 'set'],
    ['patient/DeviceSetting.u patient/Device.r', 'read set'],
    ['system/*.*', 'read search observations page set'],
    [ADMIN, 'read search observations page set admin trail'],
    ['user/*.sr user/*. user/Device.readx User/*.rs admin launch/patient', ''],
    ['user/Observation.rs?colour=red user/*.rs?_id=x user/DeviceSetting.u?name=other', ''],
  ])('%s allows: %s', async (scope, expected) => {
    const token = await issuer.backendToken(scope, { claims: { patient: 'own' } });
    const allowed = [];
    for (const [name, [path, method = 'GET', body]] of Object.entries(TRIES)) {
      const { ok, status } = await ward.fetch(path, method, body, token);
      if (ok) allowed.push(name);
      else expect(status, name).toBe(403);
    }
    expect(allowed.join(' ')).toBe(expected);
  });

  it('hold for what is included, for the history of the base, and for an export', async () => {
    const token = await issuer.backendToken('system/Observation.rs?category=alert');
    const kinds = (all: any[]) =>
      distinct(all, ({ resourceType, category }) => category?.[0].coding[0].code ?? resourceType);
    for (const path of ['Observation?_include=*', 'Observation/$lastn', '_history?_count=1000'])
      expect(kinds(await found(token, path)), path).toEqual(['alert']);
    const [reading] = await everyPage(ward, '/fhir/r4/Observation?code=150456');
    expect(await statusOf(token, `/fhir/r4/Observation/${reading.id}`)).toBe(404);

    const kickOff = async (by: string) =>
      (await ward.fetch('/fhir/r4/$export', 'GET', undefined, by)).headers.get('content-location');
    const file = await ward.fetch(`${await kickOff(token)}/Observation.ndjson`, 'GET', undefined, token);
    expect(
      kinds(
        (await file.text())
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line)),
      ),
    ).toEqual(['alert']);
    expect(await statusOf(token, '/fhir/r4/$export?_type=Device')).toBe(403);
    expect(await statusOf(token, `${await kickOff(ward.token)}/Device.ndjson`)).toBe(403);
  });

  it("keep a patient's scope to the patient, beside a wider one for another type", async () => {
    const token = await issuer.backendToken('patient/Observation.rs user/Device.rs', { claims: { patient: OWN } });
    expect(await subjects(token)).toEqual([OWN]);
    expect(distinct(await found(token, '_history?_count=1000'), ({ resourceType }) => resourceType)).toEqual([
      'Device',
    ]);
    expect(await subjects(await issuer.backendToken('user/*.rs', { claims: { patient: OWN } }))).toEqual([OWN, OTHER]);
  });

  it.each([undefined, '', 7, ['own'], 'https://elsewhere.example/Patient/own'])(
    'for a patient need one: not %j',
    async (patient) => {
      const token = await issuer.backendToken('patient/*.rs', { claims: { patient } });
      const { status, headers } = await ward.fetch('/fhir/r4/Device', 'GET', undefined, token);
      expect([status, headers.get('www-authenticate')]).toEqual([403, expect.stringContaining('insufficient_scope')]);
    },
  );
});

it('refuses a token for another audience, or that the issuer did not sign', async () => {
  const claims = decodeJwt(await issuer.backendToken('system/*.rs'));
  const stranger = await signingKey();
  for (const token of [
    await issuer.backendToken('system/*.rs', { audience: 'https://other.example/fhir' }),
    new UnsecuredJWT(claims).encode(),
    await new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.alloc(32)),
    await new SignJWT(claims).setProtectedHeader({ alg: 'RS256', kid: stranger.kid }).sign(await importJWK(stranger)),
    'a.b.c',
  ]) {
    const { status, headers } = await ward.fetch('/fhir/r4/Device', 'GET', undefined, token);
    expect([status, headers.get('www-authenticate')]).toEqual([401, expect.stringContaining('invalid_token')]);
  }
});

it('closes the socket of a token that expires', async () => {
  const token = await issuer.backendToken('system/*.rs', { seconds: 3 });
  const url = `${ward.gateway.httpUrl.replace('http', 'ws')}/fhir/r4/websocket`;
  const [code] = await once(new WebSocket(url, { headers: { authorization: `Bearer ${token}` } }), 'close');
  expect([code, await statusOf(token)]).toEqual([1008, 401]);
});

it('takes a new key at once, and drops a withdrawn one when its keys are a minute old', async () => {
  const old = await issuer.backendToken('system/*.rs');
  expect(await statusOf(old)).toBe(200);
  issuer.useKeys([await signingKey()]);
  const fresh = await issuer.backendToken('system/*.rs');
  expect([await statusOf(fresh), await statusOf(old)]).toEqual([200, 401]);
  const now = performance.now.bind(performance);
  const rotated = await Ward.open({}, { issuer: issuer.url, audience: AUDIENCE });
  const token = await issuer.backendToken('system/*.rs');
  expect(await statusOf(token, '/token', rotated)).toBe(200);
  issuer.useKeys([await signingKey()]);
  vi.spyOn(performance, 'now').mockImplementation(() => now() + 61_000);
  expect(await statusOf(token, '/token', rotated)).toBe(401);
});

it('starts, takes readings and serves its own tokens while the issuer is down', async () => {
  const token = await issuer.backendToken('system/*.rs');
  expect(await statusOf(token)).toBe(200);
  issuer.isDown = true;
  const late = await Ward.open({}, { issuer: issuer.url, audience: AUDIENCE });
  await late.feed(steady(2));
  expect((await late.json('/fhir/r4/Observation')).total).toBe(4);
  expect([await statusOf(token), await statusOf(token, '/token', late)]).toEqual([200, 503]);
  issuer.isDown = false;
  await waitFor('the issuer to be found', async () => (await statusOf(token, '/token', late)) === 200);
});

it.runIf(hasTool('java', 'mvn'))(
  'HAPI finds no error in the trail, a subset or a withdrawal, and finds a planted one',
  async () => {
    const { timeline } = ward.gateway;
    for (const activity of ACTIVITIES) {
      const by = { via: 'hl7v2', name: 'ADT', address: '::1' } as const;
      timeline.audit.record({
        activity,
        by,
        patients: ['urn:oid:2.16.840.1.113883.19.5|77', 'Patient/gone'],
        what: 'Device/inherited',
      });
    }
    await ward.fetch('/admin/erase', 'POST', { patient: 'Patient/gone' });
    const events = await everyPage(ward, '/fhir/r4/AuditEvent?type=rest&_count=1000');
    const shapeOf = ({ subtype, outcome, agent, entity }: any): string =>
      JSON.stringify([subtype, outcome, agent, entity], (key, value) =>
        /^(value|reference|query|description|display|name)$/.test(key) ? 0 : value,
      );
    const kinds = [...new Map(events.map((event) => [shapeOf(event), event])).values()];
    expect(distinct(kinds, ({ subtype }) => subtype[1].code)).toEqual([...ACTIVITIES].sort());
    expect(distinct(kinds, ({ outcome }) => outcome)).toEqual(['0', '4']);

    const served = Object.fromEntries(kinds.map((event) => [`${event.id}.json`, JSON.stringify(event)]));
    const others = {
      'trail.xml': `AuditEvent?patient=${OWN}&_count=5&_format=xml`,
      'withdrawn.json': `Observation/$withdrawn?patient=${OWN}`,
      'withdrawn.xml': `Observation/$withdrawn?patient=${OWN}&_format=xml`,
      'metric.json': 'DeviceMetric?_count=1&_elements=id',
      'patients.json': 'Patient',
      ...Object.fromEntries(
        ['Observation', 'Device', 'DeviceDefinition', 'AuditEvent'].flatMap((type) => [
          [`${type}-elements.json`, `${type}?_count=1&_elements=id`],
          [`${type}-summary.json`, `${type}?_count=1&_summary=true`],
        ]),
      ),
    };
    for (const [name, path] of Object.entries(others))
      served[name] = await (await ward.fetch(`/fhir/r4/${path}`)).text();
    expect(served['withdrawn.json']).toContain('DELETE');

    const verdicts = await validate('R4', { ...served, 'planted.json': JSON.stringify({ ...events[0], action: 'X' }) });
    expect(Object.keys(served).flatMap((name) => verdicts[name]!.errors.map((error) => `${name} ${error}`))).toEqual(
      [],
    );
    expect(verdicts['planted.json']!.errors.join()).toMatch(/action/);
  },
);
