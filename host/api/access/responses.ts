// What happens to every answer on its way out: it is recorded, and a stream lasts no longer than its token.
import { Readable } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import { noteNamed } from '../../audit/witnessed.js';
import type { Audit } from '../../model/audit.js';
import { onLapse } from './lapse.js';
import { createRecorder } from './recorder.js';

export function watchResponses(app: FastifyInstance, audit: Audit): void {
  const record = createRecorder(audit);

  app.addHook('preSerialization', (request, _, answer, done) => {
    if (request.grant && !request.routeOptions.config.activity) noteNamed(answer, request.concerns);
    done(null, answer);
  });

  app.addHook('onSend', (request, reply, payload, done) => {
    if (payload instanceof Readable && request.grant) {
      // The connection is cut, so that no client takes a part for the whole.
      const stop = onLapse(request.grant, () => {
        record(request, 401);
        reply.raw.destroy();
      });
      // Only then is it known whose data went out.
      payload.once('close', () => {
        stop();
        record(request, reply.statusCode);
      });
    } else record(request, reply.statusCode);
    done(null, payload);
  });
}
