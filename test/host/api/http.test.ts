// Tokens, limits, formats and errors.
import { afterAll, beforeAll, expect, it } from 'vitest';
import { HTTP_LIMITS } from '../../../host/api/limits.js';
import { BASES } from '../../../host/fhir/bases.js';
import { closeWards, steady, Ward } from '../../support/ward.js';

const PAGE = 'https://ward.example';
let ward: Ward;
beforeAll(async () => {
  ward = await Ward.open({}, { corsOrigins: [PAGE] });
  await ward.feed(steady(501));
});
afterAll(closeWards);

const bare = (path: string, init?: RequestInit) => fetch(ward.gateway.httpUrl + path, init);
const signed = (path: string, headers: object = {}, init?: RequestInit) =>
  bare(path, { ...init, headers: { authorization: `Bearer ${ward.token}`, ...headers } });

async function refusal(pending: Promise<Response>): Promise<[number, string]> {
  const response = await pending;
  const { resourceType, issue } = (await response.json()) as any;
  expect(resourceType).toBe('OperationOutcome');
  return [response.status, issue[0].code];
}

it('opens only health and metadata to a stranger', async () => {
  for (const path of ['/healthz', ...BASES.map(({ name }) => `/fhir/${name}/metadata`)])
    expect((await bare(path)).status).toBe(200);
  for (const { name } of BASES) expect((await bare(`/fhir/${name}/Observation`)).status).toBe(401);
  for (const path of [
    '/metrics',
    '/fhir/r4/Device/ox-1',
    '/fhir/r4/_history',
    '/fhir/r4/Observation/$lastn',
    '/fhir/nowhere',
  ]) {
    expect(await refusal(bare(path))).toEqual([401, 'login']);
  }
  expect((await bare('/metrics')).headers.get('www-authenticate')).toMatch(/^Bearer/);
});

it('refuses an unknown token, a revoked one, and one whose scope is too weak', async () => {
  const { tokens } = ward.gateway.timeline;
  const { token, info } = await tokens.create('read');
  expect((await ward.fetch('/fhir/r4/Device', 'GET', undefined, token)).status).toBe(200);
  expect(await refusal(ward.fetch('/fhir/workflow/DeviceSetting/x', 'PUT', {}, token))).toEqual([403, 'forbidden']);
  expect(await refusal(ward.fetch('/fhir/r4/Device', 'GET', undefined, `${token}x`))).toEqual([401, 'login']);
  await tokens.revoke(info.id);
  expect(await refusal(ward.fetch('/fhir/r4/Device', 'GET', undefined, token))).toEqual([401, 'login']);
});

it('answers every mistake with an OperationOutcome', async () => {
  for (const path of [
    '/fhir/r4/Observation/none',
    '/fhir/r4/Device/a_b',
    '/fhir/r4/Encounter',
    '/fhir/r9/Device',
    '/fhir/r4/Device/x/_history',
  ]) {
    expect(await refusal(signed(path)), path).toEqual([404, 'not-found']);
  }
  expect(await refusal(signed('/fhir/r4/Device/%E0%A4%A'))).toEqual([400, 'invalid']);
  expect(await refusal(signed('/fhir/r4/Device/ox-1?patient=2'))).toEqual([400, 'invalid']);
  expect(await refusal(ward.fetch('/fhir/r4/Observation', 'POST', {}))).toEqual([405, 'not-supported']);
  expect(await refusal(ward.fetch('/fhir/r4/Device/ox-1', 'DELETE'))).toEqual([405, 'not-supported']);
  expect(await refusal(signed('/fhir/r4/Device', { accept: 'text/turtle' }))).toEqual([406, 'not-supported']);
});

it('holds to its limits', async () => {
  const search = (bytes: number) => signed(`/fhir/r4/Observation?code=${'x'.repeat(bytes - 'code='.length)}`);
  expect((await search(HTTP_LIMITS.queryBytes)).status).toBe(200);
  expect(await refusal(search(HTTP_LIMITS.queryBytes + 1))).toEqual([414, 'too-long']);
  expect(await refusal(search(HTTP_LIMITS.headerBytes))).toEqual([431, 'too-long']);
  const large = { text: 'x'.repeat(HTTP_LIMITS.bodyBytes) };
  expect(await refusal(ward.fetch('/fhir/workflow/DeviceSetting/x', 'PUT', large))).toEqual([413, 'too-long']);
  expect((await ward.json('/fhir/r4/Observation?_count=5000')).entry).toHaveLength(HTTP_LIMITS.maxCount);
});

it('chooses the format by _format, and then by Accept', async () => {
  const typeOf = async (query: string, accept: string) =>
    (await signed(`/fhir/r4/Device/ox-1${query}`, { accept })).headers.get('content-type')!.split(';')[0];
  expect(await typeOf('', '*/*')).toBe('application/fhir+json');
  expect(await typeOf('', 'application/fhir+json;q=0.5, application/fhir+xml')).toBe('application/fhir+xml');
  expect(await typeOf('?_format=application/fhir+xml', 'application/json')).toBe('application/fhir+xml');
  expect(await typeOf('?_format=json&_pretty=true', 'application/xml')).toBe('application/fhir+json');
});

it('lets only listed origins call it from a page', async () => {
  const allowed = async (origin: string) => {
    const headers = { origin, 'access-control-request-method': 'PUT' };
    return (await bare('/fhir/workflow/DeviceSetting/x', { method: 'OPTIONS', headers })).headers.get(
      'access-control-allow-origin',
    );
  };
  expect([await allowed(PAGE), await allowed('https://other.example')]).toEqual([PAGE, null]);
});

it('lets a page use each method that a route has', async () => {
  const headers = { origin: PAGE, 'access-control-request-method': 'PATCH' };
  const { headers: answer } = await bare('/admin/devices/x', { method: 'OPTIONS', headers });
  expect(answer.get('access-control-allow-methods')).toBe('GET, HEAD, POST, PUT, PATCH, DELETE');
});

it('counts requests, and logs no token or query', async () => {
  await signed('/fhir/r4/Observation?patient=Patient/secret&colour=red');
  expect(await (await signed('/metrics')).text()).toMatch(
    /^fhirwick_http_request_seconds_count\{method="GET",status="400"\} \d/m,
  );
  expect(ward.logged.join()).not.toMatch(new RegExp(`secret|${ward.token}`));
});
