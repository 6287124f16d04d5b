// R4's Subscription resource, read and written.
import { Ajv } from 'ajv';
import type { Resource } from '../fhir/base.js';
import { meta, ownSystem } from '../fhir/elements.js';
import type { JsonObject } from '../fhir/json.js';
import { parseDate } from '../fhir/search/dates.js';
import { instant } from '../fhir/times.js';
import type { SubscriptionState, SubscriptionTerms } from '../model/delivery.js';
import { FhirwickError, messageOf } from '../model/errors.js';

const INTERVAL = ownSystem('subscription-interval-seconds');
const LOCATION = ownSystem('subscription-location');
const HEADER = /^[!#$%&'*+.^`|~\w-]+:[\t -~]*$/;
/** The gateway writes these itself. */
const RESERVED_HEADER = /^(host|connection|keep-alive|upgrade|expect|transfer-encoding|content-length|content-type):/i;

interface Posted {
  status: string;
  reason: string;
  criteria: string;
  end?: string;
  extension?: { url: string; valuePositiveInt?: number; valueReference?: { reference: string } }[];
  channel: { type: 'rest-hook' | 'websocket'; endpoint?: string; payload?: string; header?: string[] };
}

const text = { type: 'string', minLength: 1, maxLength: 8192 };
const fields = (properties: object, ...required: string[]): object => ({ type: 'object', properties, required });
const list = (items: object): object => ({ type: 'array', items, maxItems: 100 });

const SCHEMA = fields(
  {
    resourceType: { enum: ['Subscription'] },
    status: { enum: ['requested', 'active', 'error', 'off'] },
    reason: text,
    criteria: text,
    end: text,
    modifierExtension: { type: 'array', maxItems: 0 },
    extension: list(
      fields(
        {
          url: text,
          valuePositiveInt: { type: 'integer', minimum: 1, maximum: 604_800 },
          valueReference: fields({ reference: text }),
        },
        'url',
      ),
    ),
    channel: fields(
      {
        type: { enum: ['rest-hook', 'websocket'] },
        endpoint: text,
        payload: { enum: ['application/fhir+json', 'application/json'] },
        header: list(text),
      },
      'type',
    ),
  },
  ...['resourceType', 'status', 'reason', 'criteria', 'channel'],
);
const ajv = new Ajv();

function invalid(path: string, problem: string): never {
  const field = `Subscription${path}`;
  throw new FhirwickError('input', `${field} ${problem}.`, field);
}

function checked(body: unknown): Posted {
  if (ajv.validate<Posted>(SCHEMA, body)) return body;
  const { instancePath = '', params = {}, message = 'is not valid' } = ajv.errors?.[0] ?? {};
  const path = instancePath.replace(/\/(\d+)/g, '[$1]').replaceAll('/', '.');
  if (params.missingProperty) invalid(`${path}.${params.missingProperty}`, 'is missing');
  return invalid(path, params.allowedValues ? `must be ${params.allowedValues.join(' or ')}` : message);
}

function channelOf({ type, endpoint, payload, header = [] }: Posted['channel']): SubscriptionTerms['channel'] {
  if (type === 'websocket')
    return payload ? invalid('.channel.payload', 'must be absent: a WebSocket carries only pings') : { type };
  const bad = header.findIndex((line) => !HEADER.test(line) || RESERVED_HEADER.test(line));
  if (bad >= 0) invalid(`.channel.header[${bad}]`, 'must be one "Name: value" line, and none that HTTP itself sets');
  return { type, endpoint: endpoint ?? invalid('.channel.endpoint', 'is missing'), payload, headers: header };
}

function filterOf(extensions: Posted['extension'] = []): SubscriptionTerms['filter'] {
  const needs = (url: string, value: string): never => invalid('.extension', `${url} needs a ${value}`);
  const stray = extensions.find(({ url }) => url.startsWith(ownSystem('')) && url !== INTERVAL && url !== LOCATION);
  if (stray) invalid('.extension', `${stray.url} is neither ${INTERVAL} nor ${LOCATION}`);
  const interval = extensions.find(({ url }) => url === INTERVAL);
  const locations = extensions
    .filter(({ url }) => url === LOCATION)
    .map(({ valueReference }) => valueReference?.reference ?? needs(LOCATION, 'valueReference'));
  return {
    intervalMs: interval && 1000 * (interval.valuePositiveInt ?? needs(INTERVAL, 'valuePositiveInt')),
    locations: locations.length > 0 ? locations : undefined,
  };
}

function endOf(end: string): number {
  try {
    return parseDate(end, 'end').from;
  } catch (error) {
    throw new FhirwickError('input', messageOf(error), 'Subscription.end');
  }
}

export function readSubscription(body: unknown): SubscriptionTerms {
  const { status, reason, criteria, end, channel, extension } = checked(body);
  return {
    reason,
    criteria,
    enabled: status !== 'off',
    end: end ? endOf(end) : undefined,
    channel: channelOf(channel),
    filter: filterOf(extension),
  };
}

/** An endpoint's headers and query may be its secrets, so they are shown only `inFull`. */
export function subscriptionResource(subscription: SubscriptionState, inFull: boolean): Resource {
  const { id, version, lastUpdated, status, end, reason, criteria, error, channel, filter } = subscription;
  const hook = channel.type === 'rest-hook' && {
    endpoint: inFull ? channel.endpoint : channel.endpoint.replace(/\?.*/s, ''),
    payload: channel.payload,
    header: inFull ? channel.headers : undefined,
  };
  const body: JsonObject = {
    resourceType: 'Subscription',
    id,
    meta: meta(subscription),
    extension: [
      ...(filter.intervalMs ? [{ url: INTERVAL, valuePositiveInt: filter.intervalMs / 1000 }] : []),
      ...(filter.locations ?? []).map((reference) => ({ url: LOCATION, valueReference: { reference } })),
    ],
    ...{ status, end: end === undefined ? undefined : instant(end), reason, criteria, error },
    channel: { type: channel.type, ...hook },
  };
  return { type: 'Subscription', id, version, lastUpdated, body };
}
