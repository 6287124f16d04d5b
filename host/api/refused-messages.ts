// What the admissions port refused: docs/admissions.md.
import { described, object, PAGING, UNIX_MS } from './route-schema.js';
import type { ApiPlugin } from './routes.js';

export const refusedMessageRoutes: ApiPlugin = ({ app }) => {
  app.get<{ Querystring: { limit: number } }>(
    '/admin/refused-messages',
    described('admin', 'List the ADT and PCIM messages that were refused or need a look, newest first', {
      querystring: object({ limit: PAGING.limit }),
    }),
    async ({ timeline, query }) => ({ messages: await timeline.admissions.refused(query.limit) }),
  );
  app.post<{ Body: { until: number } }>(
    '/admin/refused-messages/dismiss',
    described('admin', 'Stop the page warning of those that last came at or before `until`', {
      body: object({ until: UNIX_MS }, ['until']),
    }),
    async ({ timeline, body }, reply) => reply.code(204).send(await timeline.admissions.dismiss(body.until)),
  );
};
