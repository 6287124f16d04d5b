// What every FHIR interaction takes from its request, and gives back to it.
import type { FastifyRequest } from 'fastify';
import type { Listing } from '../fhir/base.js';
import { wearingAt } from '../model/wearings.js';
import { changedAt } from './access/confined-settings.js';
import { allowanceOf } from './access/scopes.js';
import { HttpError } from './errors.js';
import { HTTP_LIMITS } from './limits.js';
import { baseUrlOf, queryOf } from './routes.js';
import { Catalog, type Shown } from './search/catalog.js';
import { isLenient, skipUnsupported } from './search/leniency.js';
import type { Asked } from './search/listings.js';
import { takeFormat } from './search/query.js';

/** The base as the request's token may read it. */
export function catalogOf({ timeline, base, permits, routeOptions }: FastifyRequest): Catalog {
  const letter = routeOptions.config.letters ?? 's';
  return new Catalog(timeline, base, (type) => allowanceOf(permits, type, letter));
}

/** Its query is without `_format` and `_pretty`. */
export function askedOf(request: FastifyRequest): Asked {
  const query = queryOf(request);
  const bytes = [...query].reduce(
    (sum, pair) => sum + (pair[0] === '_cursor' ? 0 : Buffer.byteLength(pair.join('='))),
    0,
  );
  if (bytes > HTTP_LIMITS.queryBytes)
    throw new HttpError(414, `The query is longer than ${HTTP_LIMITS.queryBytes} bytes.`);
  takeFormat(query);
  const asked: Asked = {
    ...{ catalog: catalogOf(request), baseUrl: baseUrlOf(request), zone: request.zone, query, skipped: [] },
    skipUnsupported(type) {
      if (isLenient(request)) asked.skipped = skipUnsupported(asked, type);
    },
  };
  return asked;
}

/** `self` has only the parameters that were used. */
export function linksOf(
  request: FastifyRequest,
  { baseUrl, skipped }: Asked,
  cursor: string | undefined,
): Pick<Listing, 'baseUrl' | 'self' | 'next'> {
  const path = request.url.replace(/(\/_search\/?)?(\?.*)?$/, '');
  const query = queryOf(request);
  for (const [name, value] of skipped) query.delete(name, value);
  const link = (): string => `${request.origin}${path}${query.size > 0 ? '?' : ''}${query}`;
  const self = link();
  if (cursor === undefined) return { baseUrl, self };
  query.set('_cursor', cursor);
  return { baseUrl, self, next: link() };
}

/** Tells the audit trail whom these resources are about. */
export async function noteShown({ concerns, timeline }: FastifyRequest, ...lists: Shown[][]): Promise<void> {
  const settings: Shown[] = [];
  for (const list of lists) {
    for (const shown of list) {
      if (shown.patient !== undefined) concerns.add(shown.patient);
      else if (shown.setting) settings.push(shown);
    }
  }
  if (settings.length === 0) return;
  const ids = [...new Set(settings.map(({ setting }) => setting!.source.id))];
  const devices = new Map((await timeline.registry.devices({ ids, limit: ids.length })).map((each) => [each.id, each]));
  for (const { type, setting } of settings) {
    const { wearings = [], patient } = devices.get(setting!.source.id) ?? {};
    const wearer = type === 'AuditEvent' ? wearingAt(wearings, changedAt(setting!))?.patient : patient;
    if (wearer !== undefined) concerns.add(wearer);
  }
}
