// Walks whatever routes the gateway has, with one patient's token. A new route is walked without being named here.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { FastifyInstance, InjectOptions, RouteOptions } from 'fastify';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { confined } from '../../../host/api/access/confined.js';
import { Catalog } from '../../../host/api/search/catalog.js';
import { stubsOf } from '../../../host/api/search/patients.js';
import { BASES } from '../../../host/fhir/bases.js';
import { stringify } from '../../../host/fhir/json.js';
import { OTHER, OTHERS_PULSE, OWN, wardOfTwo } from '../../support/two-patients.js';
import { closeWards, type Ward } from '../../support/ward.js';

/** Routes that a token with no limits can call without seeing anybody. Add to it only after thought. */
const IMPERSONAL =
  /^GET (\/token|\/metrics|\/admin\/openapi.json|\/ward\/notices|.*\/(strips|websocket))$|\$export(-status\/:id)?$|^(POST|PUT|PATCH|DELETE) .*\/:type(\/:id)?$/;
const PUBLIC = /^\/(healthz|console\.\w+|icon.svg|fhir\/[^/]+\/metadata)?$/;
const SECRET = /secret(-[a-z]+)?/g;
const DEVICES = ['passed-on', 'inherited', 'secret-device'];

let ward: Ward;
let app: FastifyInstance;
const routes: (RouteOptions & { method: string })[] = [];
const tokens = { own: '', all: '' };
/** By base and type. */
const ids = new Map<string, string[]>();
let othersEntries: string[] = [];

function listen(message: unknown): void {
  app = (message as { fastify: FastifyInstance }).fastify;
  app.addHook('onRoute', (route) => {
    for (const method of [route.method].flat()) if (method !== 'HEAD') routes.push({ ...route, method } as any);
  });
}

function call(token: string, method: string, url: string, payload?: object) {
  return app.inject({ method, url, payload, headers: { authorization: `Bearer ${token}` } } as InjectOptions);
}

beforeAll(async () => {
  subscribe('fastify.initialization', listen);
  ward = await wardOfTwo();
  unsubscribe('fastify.initialization', listen);
  const { timeline } = ward.gateway;
  tokens.own = (await timeline.tokens.create('settings', 'app', { patient: OWN })).token;
  tokens.all = (await timeline.tokens.create('settings', 'staff')).token;
  othersEntries = (await timeline.entries.search({ patients: [OTHER], limit: 1000 })).items.flatMap((entry) => [
    entry.id,
    ...('episode' in entry ? [entry.episode] : []),
  ]);

  for (const base of BASES) {
    for (const type of [...base.types, ...stubsOf(base)]) {
      const everything = { criteria: { matches: () => true, narrowing: {} }, count: 1000, total: false };
      const { items } = await new Catalog(timeline, base).finder(type).search(everything);
      const telling = items.filter((item) => stringify(type.render(item)).includes('secret'));
      const some = [items[0], telling[0], telling.at(-1)].flatMap((item) => item?.id ?? []);
      const key = `${base.name} ${type.type}`;
      ids.set(key, [...new Set([...(ids.get(key) ?? []), ...some])]);
    }
  }
  for (const [id, query] of Object.entries({
    a: `patient=${OWN}`,
    b: `patient=${OTHER}`,
    c: `patient=${OWN},${OTHER}`,
  })) {
    const terms = { status: 'requested', reason: 'A test', channel: { type: 'websocket' } };
    const body = { resourceType: 'Subscription', id, criteria: `Observation?${query}`, ...terms };
    await ward.fetch(`/fhir/r4/Subscription/${id}`, 'PUT', body);
  }
  ids.set('r4 Subscription', ['a', 'b', 'c']);
});
afterAll(closeWards);

async function exportPaths(url: string, base: string, token: string): Promise<string[]> {
  const files = [...ids.keys()].filter((key) => key.startsWith(`${base} `)).map((key) => key.split(' ')[1]!);
  const paths: string[] = [];
  // The other token's job is tried too.
  for (const starter of new Set([token, tokens.all])) {
    for (const query of ['_since=2000', '_type=Patient']) {
      const { headers } = await call(starter, 'GET', `/fhir/${base}/$export?${query}`);
      const path = url.replace(':id', String(headers['content-location']).split('/').at(-1)!);
      paths.push(...new Set([...files, 'deleted'].map((file) => path.replace(':file', file))));
    }
  }
  return paths;
}

function queriesOf({ schema }: RouteOptions): string[] {
  const fields = Object.keys((schema?.querystring as any)?.properties ?? {});
  const values = { patient: [OWN, OTHER, undefined], device: [...DEVICES, undefined] };
  let queries = [fields.includes('from') ? `from=${Date.now() - 3_600_000}&to=${Date.now() + 3_600_000}` : ''];
  for (const [name, choices] of Object.entries(values).filter(([name]) => fields.includes(name)))
    queries = queries.flatMap((query) => choices.map((value) => (value ? `${query}&${name}=${value}` : query)));
  return queries;
}

async function pathsOf(route: RouteOptions, token: string): Promise<string[]> {
  const { url } = route;
  const [, base, ownType] = /^\/fhir\/([^/]+)\/([A-Z]\w+)?/.exec(url) ?? [];
  if (!base) {
    const paths = new Set(DEVICES.map((id) => url.replace(/:\w+/g, id)));
    return [...paths].flatMap((path) => queriesOf(route).map((query) => `${path}?${query}`));
  }
  if (url.includes('$export-status')) return exportPaths(url, base, token);
  const keys = [...ids.keys()].filter((key) => key.startsWith(`${base} `) && (!ownType || key.endsWith(` ${ownType}`)));
  const paths = keys.flatMap((key) =>
    ids.get(key)!.flatMap((id) => {
      const path = url.replace(':type', key.split(' ')[1]!).replace(':id', id);
      return ['1', '2', '3'].map((version) => path.replace(':version', version));
    }),
  );
  const isSearch = /(:type|_search|\$lastn|\$withdrawn)$/.test(url);
  const more = isSearch ? ['_include=*&_count=1000', `patient=${OTHER}`, 'device=passed-on'] : [];
  return [...new Set(paths)].flatMap((path) => [path, ...more.map((query) => `${path}?${query}`)]);
}

/** What an answer tells of the other patient, beyond what the request itself said. */
function disclosed(path: string, status: number, body: string): string | undefined {
  if (status < 300 && /\/secret[^/]*(\/|\?|$)/.test(path.split('?')[0]!)) return 'that it exists';
  if (status === 202 && path.includes('/passed-on.')) return 'that a setting can be changed';
  const said: string[] = path.match(SECRET) ?? [];
  const news = body.replace(SECRET, (word) => (said.includes(word) ? '' : word));
  const pulse = new RegExp(`[:,["]${OTHERS_PULSE}[,}\\]"]`);
  const isTold = (id: string): boolean => !path.includes(id) && news.includes(`${id}"`);
  // Our patient is told the ids of what was corrected away.
  const entries = /\$withdrawn|deleted\.ndjson/.test(path) ? [] : othersEntries;
  return /.{0,60}(?<! )secret.{0,20}/.exec(news)?.[0] ?? pulse.exec(news)?.[0] ?? entries.find(isTold);
}

async function walk(route: RouteOptions & { method: string }, token: string, untilFirst = false): Promise<string[]> {
  const found: string[] = [];
  for (const path of await pathsOf(route, token)) {
    const payload = route.method === 'PUT' ? { valueQuantity: { value: 86 } } : undefined;
    const { statusCode, body } = await call(token, route.method, path, payload);
    expect(statusCode, path).toBeLessThan(500);
    const what = disclosed(path, statusCode, body);
    if (what) found.push(`${route.method} ${path}: ${what}`);
    if (what && untilFirst) break;
  }
  return found;
}

const scopeOf = ({ config }: RouteOptions): string => config?.scope ?? 'admin';
const nameOf = ({ method, url }: RouteOptions): string => `${method} ${url}`;
const readable = () => routes.filter((route) => ['read', 'settings'].includes(scopeOf(route)));

it('opens no route to strangers but those that hold no data, and no admin route to a patient', async () => {
  expect(routes.length).toBeGreaterThan(150);
  for (const route of routes) {
    const path = route.url.replace(/:\w+/g, 'Device');
    if (scopeOf(route) === 'public') expect(route.url).toMatch(PUBLIC);
    else if (!route.url.endsWith('websocket')) expect((await call('', route.method, path)).statusCode, path).toBe(401);
    if (scopeOf(route) === 'admin') expect((await call(tokens.own, route.method, path)).statusCode, path).toBe(403);
  }
});

it("shows a patient's token nothing of another, by any route", async () => {
  const found: string[] = [];
  for (const route of readable()) if (!route.url.endsWith('websocket')) found.push(...(await walk(route, tokens.own)));
  expect(found).toEqual([]);
});

it('would have noticed: each route shows the other to a wider token, and the audit trail says so', async () => {
  const [blind, unrecorded]: [string[], string[]] = [[], []];
  for (const route of readable()) {
    const name = nameOf(route);
    if (IMPERSONAL.test(name) || name.endsWith('$withdrawn')) continue;
    if ((await walk(route, tokens.all, true)).length === 0) blind.push(name);
    const records = await ward.gateway.timeline.audit.list({ patients: [OTHER], descending: true, limit: 3 });
    if (!records.some(({ note, by }) => note === name && by.name === 'staff')) unrecorded.push(name);
  }
  expect({ blind, unrecorded }).toEqual({ blind: [], unrecorded: [] });
});

it('refuses a service that nobody has yet confined', () => {
  const { timeline } = ward.gateway;
  const view: any = confined({ ...timeline, newer: { list: () => OTHER } } as any, OWN, () => {});
  for (const use of [() => view.newer.list(), () => view.entries.changes(), () => view.registry.assign()])
    expect(use).toThrow("This is not for a patient's token.");
});
