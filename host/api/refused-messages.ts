// What the admissions port refused, for scripts: docs/admissions.md.
import { described, object, PAGING } from './route-schema.js';
import type { ApiPlugin } from './routes.js';

export const refusedMessageRoutes: ApiPlugin = ({ app }) => {
  app.get<{ Querystring: { limit: number } }>(
    '/admin/refused-messages',
    described('admin', 'List the ADT and PCIM messages that were refused or need a look, newest first', {
      querystring: object({ limit: PAGING.limit }),
    }),
    async ({ timeline, query }) => ({ messages: await timeline.admissions.refused(query.limit) }),
  );
};
