// Each destination's lag, last error and refused items, for the page and for scripts: docs/delivery.md.
import type { Deliveries } from '../model/delivery.js';
import type { ApiPlugin } from './routes.js';

const ROOT = '/admin/deliveries';

interface Named {
  Params: { name: string; id: string };
}
interface Paged {
  Querystring: { after?: string; limit: number };
}

const PAGING = {
  type: 'object',
  properties: { after: { type: 'string' }, limit: { type: 'integer', minimum: 1, maximum: 200, default: 50 } },
};

/** No route names a scope, so each needs `admin`. */
export function deliveryRoutes(deliveries: Deliveries): ApiPlugin {
  return ({ app }) => {
    app.get(ROOT, async () => ({ destinations: await deliveries.statuses() }));

    app.get<Named & Paged>(`${ROOT}/:name/refused`, { schema: { querystring: PAGING } }, async ({ params, query }) => {
      const items = await deliveries.refused(params.name, query);
      return { items, next: items.length === query.limit ? items.at(-1)?.id : undefined };
    });

    for (const path of [`${ROOT}/:name/retry`, `${ROOT}/:name/refused/:id/retry`]) {
      app.post<Named>(path, async ({ params }, reply) =>
        reply.code(202).send({ queued: await deliveries.retry(params.name, params.id) }),
      );
    }

    app.delete<Named>(`${ROOT}/:name/refused/:id`, async ({ params }, reply) => {
      await deliveries.discard(params.name, params.id);
      return reply.code(204).send();
    });

    app.delete<Named>(`${ROOT}/:name`, async ({ params }, reply) => {
      await deliveries.forget(params.name);
      return reply.code(204).send();
    });
  };
}
