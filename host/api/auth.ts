import type { FastifyReply, FastifyRequest } from 'fastify';
import { allows } from '../model/access.js';
import type { Tokens } from '../model/services.js';
import { HttpError } from './errors.js';

/** Runs before the body is read, and for unknown paths too, so a stranger learns nothing and costs little. */
export async function authorize(tokens: Tokens, request: FastifyRequest, reply: FastifyReply): Promise<void> {
  const needed = request.is404 ? 'read' : (request.routeOptions.config.scope ?? 'admin');
  if (needed === 'public') return;
  const [, secret] = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '') ?? [];
  const token = secret === undefined ? undefined : await tokens.check(secret);
  if (!token) {
    reply.header('www-authenticate', `Bearer realm="fhirwick"${secret ? ', error="invalid_token"' : ''}`);
    const why = secret ? 'The token is unknown or revoked.' : 'Send the header Authorization: Bearer TOKEN.';
    throw new HttpError(401, `${why} "fhirwick token" makes a token.`);
  }
  if (!allows(token.scope, needed)) {
    reply.header('www-authenticate', `Bearer realm="fhirwick", error="insufficient_scope", scope="${needed}"`);
    throw new HttpError(403, `This needs the scope "${needed}", and the token has "${token.scope}".`);
  }
  request.token = token;
}
