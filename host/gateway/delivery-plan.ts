// The gateway's flags and its destinations file, checked and turned into a plan.
import { createHash } from 'node:crypto';
import { BlockList } from 'node:net';
import { dirname, resolve } from 'node:path';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { baseNamed } from '../fhir/bases.js';
import { refuse, within } from '../input/problems.js';
import { schemaChecker } from '../input/schema.js';
import { quote, suggest } from '../input/suggest.js';
import { readWholeFile } from '../input/whole-file.js';
import { readYaml, readYamlFile } from '../input/yaml-source.js';
import { MODERN_BASES, type DeliveryFilter } from '../model/delivery.js';
import { parseDuration } from '../model/duration.js';
import { FhirwickError } from '../model/errors.js';
import { zoneNamed, type Zone } from '../model/zone.js';
import { httpUrl } from '../deliver/subscriptions/allow-list.js';
import {
  DESTINATIONS_SCHEMA,
  KINDS,
  type AuthEntry,
  type DestinationEntry,
  type DestinationsFile,
  type ExchangeEntry,
  type FilterEntry,
  type TlsEntry,
} from './destinations-schema.js';
import { checkSecrets, type Auth, type Secret } from '../deliver/fhir/credentials.js';
import type { DeliveryPlan } from './delivery.js';
import type { Destination } from '../deliver/destination.js';
import { checkFilter } from '../deliver/filter.js';
import { DEFAULT_TIMEOUT_MS, shownUrl } from '../deliver/fhir/http.js';
import { MllpConnection } from '../deliver/hl7v2/mllp-connection.js';
import { DEFAULT_MESSAGE_ORDERS, MllpSink, type MllpTerms } from '../deliver/hl7v2/mllp.js';
import { addPeer } from '../hl7v2/mllp-server.js';
import type { Pcd02Settings } from '../deliver/hl7v2/pcd02-listener.js';
import { DEFAULT_BUNDLE_ENTRIES, PushSink } from '../deliver/fhir/push.js';

export interface DeliveryOptions {
  /** Each `URL` or `BASE=URL`. */
  push?: string[];
  /** Each `HOST:PORT`. */
  mllp?: string[];
  /** The path of a destinations file. */
  destinations?: string;
  /** The URLs under which a Subscription may post. */
  allowEndpoints?: string[];
}

const PUSH_TOKEN = 'FHIRWICK_PUSH_TOKEN';
const NAME = /^(?!subscription-|pcd02-)[A-Za-z0-9][\w.-]{0,63}$/;
const PATIENT_SYSTEM = /^(?:Patient|[A-Za-z][\w+.-]*:[^\s|]{1,200})$/;
const MOST_DURATION_MS = 7 * 86_400_000;

function durationOf(text: string | undefined, field: string): number | undefined {
  if (text === undefined) return undefined;
  const ms = parseDuration(text);
  return ms && ms <= MOST_DURATION_MS
    ? ms
    : refuse(field, `${quote(text)} is not a duration of up to 7d, such as 30s or 1min`);
}

function filterOf({ kinds, interval, ...lists }: FilterEntry = {}): DeliveryFilter {
  const filter = {
    ...lists,
    kinds: kinds?.flatMap((kind) => KINDS[kind]),
    intervalMs: durationOf(interval, 'interval'),
  };
  checkFilter(filter);
  return filter;
}

function authOf({ bearer, oauth2, smart }: AuthEntry, folder: string): Auth | undefined {
  const placed = (secret: Secret): Secret => ('file' in secret ? { file: resolve(folder, secret.file) } : secret);
  const auth: Auth | undefined =
    (bearer && { type: 'bearer', token: placed(bearer) }) ??
    (oauth2 && { ...oauth2, type: 'oauth2', clientSecret: placed(oauth2.clientSecret) }) ??
    (smart && { ...smart, type: 'smart', privateKey: placed(smart.privateKey) });
  if (auth && auth.type !== 'bearer') httpUrl(auth.tokenUrl, 'tokenUrl');
  if (auth) checkSecrets(auth);
  return auth;
}

function tlsOf(
  entry: ExchangeEntry['tls'],
  folder: string,
): (SecureContextOptions & { servername?: string }) | undefined {
  if (!entry) return undefined;
  const { serverName, ...files }: TlsEntry = entry === true ? {} : entry;
  if (!files.cert !== !files.key) refuse('tls', 'cert and key go together');
  const read = (path: string): Buffer => readWholeFile(resolve(folder, path), 'key');
  return within('tls', () => {
    const pems = Object.fromEntries(Object.entries(files).map(([name, path]) => [name, read(path)]));
    createSecureContext(pems);
    return { ...pems, servername: serverName };
  });
}

function zoneOf(name: string | undefined): Zone | undefined {
  return name === undefined ? undefined : zoneNamed(name);
}

function commonTermsOf({
  warnAfter,
  patientSystem,
}: ExchangeEntry): Pick<Pcd02Settings, 'warnAfterMs' | 'patientSystem'> {
  if (patientSystem !== undefined && !PATIENT_SYSTEM.test(patientSystem))
    refuse('patientSystem', `${quote(patientSystem)} is neither a system, such as urn:oid:1.2.3, nor Patient`);
  return { warnAfterMs: durationOf(warnAfter, 'warnAfter'), patientSystem };
}

function mllpTermsOf({ hl7 = {}, batch, timeout, zone }: ExchangeEntry): MllpTerms {
  return {
    parties: { ...hl7, zone: zoneOf(zone) },
    maxOrders: Number(batch ?? DEFAULT_MESSAGE_ORDERS),
    timeoutMs: durationOf(timeout, 'timeout') ?? DEFAULT_TIMEOUT_MS,
  };
}

function addressOf(text: string): { host: string; port: number } {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text) ?? [];
  const host = bracketed ?? plain;
  if (!host || Number(port) < 1 || Number(port) > 65_535) refuse('mllp', `${quote(text)} is not a HOST:PORT`);
  return { host, port: Number(port) };
}

function destinationOf(entry: DestinationEntry, folder: string): Destination {
  const { name, push, mllp, from = 'start' } = entry;
  if (!NAME.test(name))
    refuse('name', 'a name has up to 64 letters, digits and - _ . and does not begin with subscription- or pcd02-');
  if (!push === !mllp) refuse('name', 'a destination needs either push or mllp');
  const misplaced = (
    push ? (['hl7', 'tls'] as const) : (['base', 'ids', 'auth', 'bundle', 'patientLink'] as const)
  ).find((field) => field in entry);
  if (misplaced) refuse(misplaced, `${misplaced} does not apply to ${push ? 'push' : 'mllp'}`);
  const filter = within('filter', () => filterOf(entry.filter));
  const common = { name, filter, from, ...commonTermsOf(entry) };

  if (!push) {
    const address = { ...addressOf(mllp ?? ''), tls: tlsOf(entry.tls, folder) };
    const terms = mllpTermsOf(entry);
    return {
      ...common,
      kind: 'mllp',
      target: `${mllp}`,
      open: () => new MllpSink(() => MllpConnection.to(address, terms.parties), terms),
    };
  }
  const { bundle, patientLink } = entry;
  if (bundle === 'none' && entry.ids === 'put') refuse('ids', 'with bundle: none, the server chooses the ids');
  const server = {
    url: within('push', () => httpUrl(push, 'The server').href),
    base: within('base', () => baseNamed(entry.base ?? 'r4')),
    ids: entry.ids ?? (bundle === 'none' ? 'conditional' : 'put'),
    ...{ bundle, patientLink, zone: zoneOf(entry.zone) },
    auth: within('auth', () => authOf(entry.auth ?? {}, folder)),
    timeoutMs: durationOf(entry.timeout, 'timeout') ?? DEFAULT_TIMEOUT_MS,
  };
  const maxEntries = Number(entry.batch ?? DEFAULT_BUNDLE_ENTRIES);
  return {
    ...common,
    kind: 'push',
    target: shownUrl(push),
    open: (documents, enrolment) => new PushSink({ ...common, server, maxEntries }, documents, enrolment),
  };
}

function pcd02Of(entry: NonNullable<DestinationsFile['pcd02']>, folder: string): Pcd02Settings {
  const peers = new BlockList();
  entry.peers.forEach((peer, at) => within(`peers/${at}`, () => addPeer(peers, peer)));
  const tls = tlsOf(entry.tls, folder);
  if (tls && !tls.cert) refuse('tls', 'a listener needs cert and key');
  const { host = '127.0.0.1', port } = entry;
  const listening = { host, port: Number(port), peers, tls: tls && { ...tls, requestCert: !!tls.ca } };
  return { ...mllpTermsOf(entry), ...listening, ...commonTermsOf(entry) };
}

async function planOfFile(path: string): Promise<DeliveryPlan> {
  const source = readYaml(await readYamlFile(path), path);
  const folder = dirname(path);
  try {
    schemaChecker(DESTINATIONS_SCHEMA, 'the file')(source.data);
    const { version = '1', destinations = [], allowEndpoints = [], pcd02 } = source.exact as DestinationsFile;
    if (Number(version) !== 1) refuse('version', `version cannot be ${quote(version)}. This fhirwick reads version 1`);
    const twice = destinations.findIndex(({ name }, at) =>
      destinations.slice(0, at).some((other) => other.name === name),
    );
    if (twice >= 0) refuse(`destinations/${twice}/name`, 'an earlier destination has this name');
    return {
      destinations: destinations.map((entry, at) => within(`destinations/${at}`, () => destinationOf(entry, folder))),
      allowedEndpoints: allowEndpoints.map((url, at) =>
        within(`allowEndpoints/${at}`, () => httpUrl(url, 'An endpoint')),
      ),
      pcd02: pcd02 && within('pcd02', () => pcd02Of(pcd02, folder)),
    };
  } catch (error) {
    throw error instanceof FhirwickError ? source.errorAt(error.field ?? '', error.message) : error;
  }
}

/** A flag's destination is named after where it goes, so that the same flag finds the same cursors. */
function nameOf(kind: string, identity: string): string {
  return `${kind}-${createHash('sha256').update(identity).digest('hex').slice(0, 8)}`;
}

function pushEntry(text: string): DestinationEntry {
  const [, base = 'r4', url = ''] = /^(?:([\w.]+)=)?(.*)$/s.exec(text) ?? [];
  if (!MODERN_BASES.includes(base)) refuse('push', `--push cannot send ${quote(base)}${suggest(base, MODERN_BASES)}`);
  const name = nameOf('push', `${base} ${shownUrl(httpUrl(url, '--push').href)}`);
  return { name, push: url, base, auth: process.env[PUSH_TOKEN] ? { bearer: { env: PUSH_TOKEN } } : {} };
}

export async function planDelivery({
  push = [],
  mllp = [],
  destinations: path,
  allowEndpoints = [],
}: DeliveryOptions): Promise<DeliveryPlan> {
  if (push.length > 1 && process.env[PUSH_TOKEN]) {
    refuse('push', `${PUSH_TOKEN} would go to every --push server. Give each its own token in a --destinations file.`);
  }
  const file = path ? await planOfFile(path) : { destinations: [], allowedEndpoints: [] };
  const entries = [
    ...push.map(pushEntry),
    ...mllp.map((address) => ({ name: nameOf('mllp', address), mllp: address })),
  ];
  const destinations = [...file.destinations, ...entries.map((entry) => destinationOf(entry, '.'))];
  const twice = destinations.find(({ name }, at) => destinations.findIndex((other) => other.name === name) < at);
  if (twice) refuse('push', `${twice.target} is given twice.`);
  const allowedEndpoints = [...file.allowedEndpoints, ...allowEndpoints.map((url) => httpUrl(url, '--allow-endpoint'))];
  return { ...file, destinations, allowedEndpoints };
}
