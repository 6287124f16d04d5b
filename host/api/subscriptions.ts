// FHIR R4 Subscriptions: docs/delivery.md.
import { randomUUID } from 'node:crypto';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Resource } from '../fhir/base.js';
import { FHIR_ID } from '../fhir/ids.js';
import { R4 } from '../fhir/r4/index.js';
import type { Subscriptions, SubscriptionState } from '../model/delivery.js';
import { patientsOf, visibleTo } from './access/confined-subscriptions.js';
import { HttpError } from './errors.js';
import { requireFormat, sendFhir, sendResource } from './respond.js';
import { baseUrlOf, interaction, needs, queryOf, type ApiPlugin } from './routes.js';
import { notFound } from './search/catalog.js';
import { refuseTheRest, take, takeFormat, takePaging } from './search/query.js';
import { expectedVersion, unprocessable } from './settings.js';
import { readSubscription, subscriptionResource } from './subscriptions-resource.js';
import { SOCKET_PATH, socketRoute } from './subscriptions-socket.js';

const TYPE = 'Subscription';
const ROOT = `/fhir/r4/${TYPE}`;

const PARAMETERS: Record<string, (subscription: SubscriptionState) => string> = {
  _id: ({ id }) => id,
  status: ({ status }) => status,
  type: ({ channel }) => channel.type,
};

interface Instance {
  Params: { id: string };
  Body?: { id?: unknown };
}

function shownTo({ grant, concerns }: FastifyRequest, subscription: SubscriptionState): Resource {
  for (const patient of patientsOf(subscription)) concerns.add(patient);
  return subscriptionResource(subscription, grant.token.scope === 'admin');
}

export function subscriptionRoutes(subscriptions: Subscriptions): ApiPlugin {
  async function save(id: string, request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    requireFormat(request);
    const ifVersion = expectedVersion(request);
    const saved = await (async () => subscriptions.save(id, readSubscription(request.body), ifVersion))().catch(
      unprocessable,
    );
    if (saved.version === 1) reply.code(201).header('location', `${baseUrlOf(request)}/${TYPE}/${id}`);
    return sendResource(reply, shownTo(request, saved));
  }

  async function search(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const query = queryOf(request);
    takeFormat(query);
    const { count, cursor = '' } = takePaging(query);
    const wanted = Object.entries(PARAMETERS).map(([name, valueOf]) => ({
      valueOf,
      values: take(query, name)?.split(','),
    }));
    refuseTheRest(query);
    const found = (await visibleTo(request, subscriptions).list()).filter((each) =>
      wanted.every(({ valueOf, values }) => values?.includes(valueOf(each)) ?? true),
    );
    const rest = found.filter(({ id }) => id > cursor);
    const page = rest.slice(0, count);
    const last = rest.length > count ? page.at(-1) : undefined;
    const [self, next] = [new URL(request.origin + request.url), new URL(request.origin + request.url)];
    if (last) next.searchParams.set('_cursor', last.id);
    const links = { baseUrl: baseUrlOf(request), self: self.href, next: last && next.href };
    const matches = page.map((each) => shownTo(request, each));
    return sendFhir(
      reply,
      R4.shapes.bundle({
        kind: 'searchset',
        ...links,
        total: found.length,
        settledAt: Date.now(),
        matches,
        includes: [],
      }),
    );
  }

  return async (context) => {
    const { app, declare } = context;
    app.get(ROOT, interaction('search', TYPE), search);
    app.post(ROOT, needs('admin', { activity: 'create', type: TYPE }), (request, reply) =>
      save(randomUUID(), request, reply),
    );

    app.get<Instance>(`${ROOT}/:id`, interaction('read', TYPE), async (request, reply) => {
      const { id } = request.params;
      const subscription = FHIR_ID.test(id) && (await visibleTo(request, subscriptions).get(id));
      if (!subscription) throw notFound(TYPE, id);
      return sendResource(reply, shownTo(request, subscription));
    });

    app.put<Instance>(`${ROOT}/:id`, needs('admin', { activity: 'update', type: TYPE }), (request, reply) => {
      const { id } = request.params;
      if (!FHIR_ID.test(id) || request.body?.id !== id)
        throw new HttpError(400, 'The body needs the same FHIR id as the URL.', `${TYPE}.id`);
      return save(id, request, reply);
    });

    app.delete<Instance>(
      `${ROOT}/:id`,
      needs('admin', { activity: 'delete', type: TYPE }),
      async ({ params: { id } }, reply) => {
        if (FHIR_ID.test(id)) await subscriptions.remove(id);
        return reply.code(204).send();
      },
    );

    await socketRoute(context, subscriptions);
    const interactions = ['read', 'search-type', 'create', 'update', 'delete'];
    const parameters = Object.keys(PARAMETERS).map((name) => ({ name, type: 'token' }));
    declare(R4.name, { offers: [{ type: TYPE, interactions, parameters }], websocketPath: SOCKET_PATH });
  };
}
