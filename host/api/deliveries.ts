// Each destination's lag, last error and refused items, for the page and for scripts: docs/delivery.md.
import type { Deliveries } from '../model/delivery.js';
import { described, object, PAGING } from './route-schema.js';
import type { ApiPlugin } from './routes.js';

const ROOT = '/admin/deliveries';

interface Named {
  Params: { name: string; id: string };
}
interface Paged {
  Querystring: { after?: string; limit: number };
}

const REFUSED_PAGE = object({ ...PAGING, limit: { ...PAGING.limit, maximum: 200, default: 50 } });
const RETRIES = [
  [`${ROOT}/:name/retry`, 'Send all that a destination refused again'],
  [`${ROOT}/:name/refused/:id/retry`, 'Send one refused item again'],
] as const;

export function deliveryRoutes(deliveries: Deliveries): ApiPlugin {
  return ({ app }) => {
    app.get(ROOT, described('admin', 'List the destinations, each with its lag and last error'), async () => ({
      destinations: await deliveries.statuses(),
    }));

    app.get<Named & Paged>(
      `${ROOT}/:name/refused`,
      described('admin', 'List what a destination refused, and why', { querystring: REFUSED_PAGE }),
      async ({ params, query }) => {
        const items = await deliveries.refused(params.name, query);
        return { items, next: items.length === query.limit ? items.at(-1)?.id : undefined };
      },
    );

    for (const [path, summary] of RETRIES) {
      app.post<Named>(path, described('admin', summary), async ({ params }, reply) =>
        reply.code(202).send({ queued: await deliveries.retry(params.name, params.id) }),
      );
    }

    app.delete<Named>(
      `${ROOT}/:name/refused/:id`,
      described('admin', 'Give up one refused item'),
      async ({ params }, reply) => {
        await deliveries.discard(params.name, params.id);
        return reply.code(204).send();
      },
    );

    app.delete<Named>(
      `${ROOT}/:name`,
      described('admin', 'Forget a retired destination'),
      async ({ params }, reply) => {
        await deliveries.forget(params.name);
        return reply.code(204).send();
      },
    );
  };
}
