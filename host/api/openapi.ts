import swagger from '@fastify/swagger';
import { described } from './route-schema.js';
import type { ApiPlugin } from './routes.js';

const OUTSIDE_FHIR = /^\/(admin|fleet|ward|token)/;

/** Describes the routes that are added after it. The FHIR bases describe themselves, at `metadata`. */
export const openApiRoute: ApiPlugin = async ({ app }) => {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: { title: 'fhirwick admin API', version: '1', description: 'An error is a FHIR OperationOutcome.' },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      security: [{ token: [] }],
    },
    transform: ({ schema, url }) => ({ url, schema: { ...schema, hide: !OUTSIDE_FHIR.test(url) } }),
  });
  app.get('/admin/openapi.json', described('read', 'This document', {}, { letters: '' }), async () => app.swagger());
};
