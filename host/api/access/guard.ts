// The one way from a request to the store: it checks the token, and hands the route no more than the token may see.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { witnessed } from '../../audit/witnessed.js';
import type { Timeline } from '../../model/services.js';
import { HttpError } from '../errors.js';
import { confined } from './confined.js';
import { CHANGE_SETTINGS, grantOf, READ_ALL, widePermits, type Grant } from './grant.js';
import type { Issuer } from './issuer.js';
import { ADMIN_SCOPE, meets, type Need } from './scopes.js';

function challenge(reply: FastifyReply, ...terms: string[]): void {
  reply.header('www-authenticate', ['Bearer realm="fhirwick"', ...terms].join(', '));
}

function tooWeak(reply: FastifyReply, { actor, token }: Grant, own: string, smart: string): HttpError {
  challenge(reply, 'error="insufficient_scope"', `scope="${actor.issuer ? smart : own}"`);
  return new HttpError(
    403,
    actor.issuer
      ? `This needs a scope that covers "${smart}".`
      : `This needs the scope "${own}", and the token has "${token.scope}".`,
  );
}

function needOf({ routeOptions: { config }, params, is404 }: FastifyRequest): Need {
  if (is404) return { letters: '' };
  if (config.scope === 'settings') return CHANGE_SETTINGS;
  if (config.letters === undefined) return READ_ALL;
  const { type = config.type } = params as { type?: string };
  // A name that no type can have is the route's to refuse.
  return { type: /^[A-Za-z]{1,64}$/.test(type ?? '') ? type : undefined, letters: config.letters };
}

/** Also for a route of which only some answers are an administrator's. */
export function requireAdmin({ grant }: FastifyRequest, reply: FastifyReply): void {
  if (grant.token.scope !== 'admin') throw tooWeak(reply, grant, 'admin', ADMIN_SCOPE);
}

async function authenticate(
  whole: Timeline,
  issuer: Issuer | undefined,
  { headers, ip }: FastifyRequest,
  reply: FastifyReply,
): Promise<Grant> {
  const [, secret] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
  if (secret === undefined) {
    challenge(reply);
    throw new HttpError(401, 'Send the header Authorization: Bearer TOKEN. "fhirwick token" makes a token.');
  }
  try {
    return await grantOf(whole, issuer, secret, ip);
  } catch (error) {
    if (error instanceof HttpError)
      challenge(reply, `error="${error.statusCode === 401 ? 'invalid_token' : 'insufficient_scope'}"`);
    throw error;
  }
}

/** Runs before the body is read, and for unknown paths too, so a stranger learns nothing and costs little. */
export async function guard(
  whole: Timeline,
  issuer: Issuer | undefined,
  request: FastifyRequest,
  reply: FastifyReply,
): Promise<void> {
  const { config } = request.routeOptions;
  const scope = request.is404 ? 'read' : (config.scope ?? 'admin');
  if (scope === 'public') return;
  const concerns = (request.concerns = new Set());
  const grant = (request.grant = await authenticate(whole, issuer, request, reply));
  request.token = grant.token;
  if (scope === 'admin') requireAdmin(request, reply);

  // A patient's scope never lends its types to a wider one, nor the other way round.
  const [need, wide] = [needOf(request), widePermits(grant.permits)];
  const patient = wide.length > 0 && meets(wide, need) ? undefined : grant.patient;
  request.permits = patient === undefined ? wide : grant.permits;
  request.confinedTo = patient;
  if (!meets(request.permits, need)) throw tooWeak(reply, grant, scope, `user/${need.type ?? '*'}.${need.letters}`);

  const acting = whole.actingAs(grant.actor);
  const visible = patient === undefined ? acting : confined(acting, patient, (other) => concerns.add(other));
  request.timeline = config.activity ? visible : witnessed(visible, concerns);
}
