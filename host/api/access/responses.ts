// What happens to every answer on its way out: it is recorded, and a stream lasts no longer than its token.
import { Readable } from 'node:stream';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { noteNamed } from '../../audit/witnessed.js';
import type { Audit } from '../../model/audit.js';
import { onLapse } from './lapse.js';
import { createRecorder, type Recorder } from './recorder.js';

const RECORD_EVERY_MS = 1000;

/** Whose data a stream holds is known only as it goes out. It is recorded along the way, in case of a crash. */
function followStream(stream: Readable, reply: FastifyReply, record: Recorder): void {
  const { request } = reply;
  let recorded: number | undefined;
  function catchUp(): void {
    if (request.concerns.size !== recorded) record(request, reply.statusCode, recorded ?? 0);
    recorded = request.concerns.size;
  }
  const timer = setInterval(catchUp, RECORD_EVERY_MS).unref();
  // The connection is cut, so that no client takes a part for the whole.
  const stopLooking = onLapse(request.grant, () => {
    record(request, 401);
    reply.raw.destroy();
  });
  stream.once('end', catchUp).once('close', () => {
    clearInterval(timer);
    stopLooking();
    catchUp();
  });
}

export function watchResponses(app: FastifyInstance, audit: Audit): void {
  const record = createRecorder(audit);

  app.addHook('preSerialization', (request, _, answer, done) => {
    if (request.grant && !request.routeOptions.config.activity) noteNamed(answer, request.concerns);
    done(null, answer);
  });

  app.addHook('onSend', (request, reply, payload, done) => {
    if (payload instanceof Readable && request.grant) followStream(payload, reply, record);
    else record(request, reply.statusCode);
    done(null, payload);
  });
}
