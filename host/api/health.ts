// /healthz and /metrics, and the HTTP side's own metric.
import { Histogram, type Registry } from 'prom-client';
import { notForPatients } from './access/refusals.js';
import { needs, type ApiContext } from './routes.js';

export function healthRoutes({ app }: ApiContext, isHealthy: () => Promise<boolean>, metrics: Registry): void {
  const durations = new Histogram({
    name: 'fhirwick_http_request_seconds',
    help: 'From receiving an HTTP request to the end of its response.',
    labelNames: ['method', 'status'],
    buckets: [0.005, 0.025, 0.1, 0.5, 2.5, 10],
    registers: [metrics],
  });
  app.addHook('onResponse', async ({ method, routeOptions, log, token }, { statusCode, elapsedTime }) => {
    durations.observe({ method, status: statusCode }, elapsedTime / 1000);
    // The route's pattern, never the URL: a query names patients.
    log.debug({ method, route: routeOptions.url, status: statusCode, tokenId: token?.id }, 'request');
  });

  app.get('/healthz', needs('public'), async (_, reply) => {
    const healthy = await isHealthy().catch(() => false);
    return reply.code(healthy ? 200 : 503).send({ healthy });
  });
  app.get('/metrics', needs('read'), async ({ confinedTo }, reply) => {
    if (confinedTo !== undefined) throw notForPatients();
    return reply.type(metrics.contentType).send(await metrics.metrics());
  });
}
