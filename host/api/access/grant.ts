// What a bearer token allows, whoever issued it.
import type { JWTPayload } from 'jose';
import { FHIR_ID } from '../../fhir/ids.js';
import type { Scope, TokenInfo } from '../../model/access.js';
import type { Actor } from '../../model/audit.js';
import { FhirwickError } from '../../model/errors.js';
import { isPatientRef } from '../../model/names.js';
import type { Timeline, Tokens } from '../../model/services.js';
import type { PatientRef } from '../../model/timeline.js';
import { wearerNamed } from '../../registry/look-up.js';
import { HttpError } from '../errors.js';
import type { Issuer } from './issuer.js';
import { ADMIN_SCOPE, meets, permitsOf, type Need, type Permit } from './scopes.js';

export interface Grant {
  actor: Actor;
  /** As `GET /token` gives it. An issuer's token has the nearest of our own scopes. */
  token: TokenInfo;
  permits: Permit[];
  /** Whom the `patient/` permits are for. */
  patient?: PatientRef;
  /** False once the token has expired or is revoked. */
  isInForce(): Promise<boolean>;
}

export const READ_ALL: Need = { type: '*', letters: 'rs' };
export const CHANGE_SETTINGS: Need = { type: 'DeviceSetting', letters: 'u' };
const OWN_LETTERS: Record<Scope, string> = { read: 'rs', settings: 'rus', admin: 'cruds' };
const JWT = /^[\w-]+\.[\w-]+\.[\w-]*$/;

export const widePermits = (permits: Permit[]): Permit[] => permits.filter(({ forPatient }) => !forPatient);

async function ownGrant(tokens: Tokens, secret: string, address: string): Promise<Grant> {
  const token = await tokens.check(secret);
  if (!token)
    throw new HttpError(401, 'The token is unknown or revoked, or has expired. "fhirwick token" makes a token.');
  const { id, name, scope, patient } = token;
  return {
    ...{ token, patient, actor: { via: 'http', name, id, address } },
    permits: [{ forPatient: patient !== undefined, type: '*', letters: OWN_LETTERS[scope] }],
    isInForce: async () => (await tokens.check(secret)) !== undefined,
  };
}

function textOf(claim: unknown): string | undefined {
  return (
    (typeof claim === 'string' &&
      claim
        .replace(/[\p{Cc}\p{Cs}]/gu, ' ')
        .trim()
        .slice(0, 200)) ||
    undefined
  );
}

/** Some issuers write a list, or call the claim `scp`. */
function scopesOf({ scope, scp }: JWTPayload): string[] {
  return [scope ?? scp].flat().flatMap((text) => (typeof text === 'string' ? text.split(' ') : []));
}

function patientOf(claims: JWTPayload, name: string): PatientRef {
  const claim = claims[name];
  const patient = typeof claim === 'string' && (FHIR_ID.test(claim) ? `Patient/${claim}` : claim);
  if (patient && isPatientRef(patient)) return patient;
  throw new HttpError(403, `The token has a patient/ scope, and its claim "${name}" names no patient.`);
}

async function issuedGrant(issuer: Issuer, secret: string, address: string): Promise<Grant> {
  const claims = await issuer.verify(secret);
  if (claims.cnf !== undefined) throw new HttpError(401, 'The token is bound to a key, so it is no bearer token.');
  const scopes = scopesOf(claims);
  const isAdmin = scopes.includes(ADMIN_SCOPE);
  const stated = permitsOf(isAdmin ? ['system/*.cruds'] : scopes);
  // With no patient in context, the other scopes still stand.
  const lacksContext = claims[issuer.patientClaim] === undefined && widePermits(stated).length > 0;
  const permits = lacksContext ? widePermits(stated) : stated;
  const patient = permits.some(({ forPatient }) => forPatient) ? patientOf(claims, issuer.patientClaim) : undefined;

  const client = textOf(claims.client_id ?? claims.azp);
  const id = textOf(claims.sub) ?? client ?? 'unnamed';
  const name = textOf(claims.preferred_username) ?? id;
  return {
    ...{ permits, patient, actor: { via: 'http', name, id, issuer: claims.iss, client, address } },
    token: {
      ...{ id, name, createdAt: (claims.iat ?? 0) * 1000, expiresAt: claims.exp * 1000 },
      scope: isAdmin ? 'admin' : meets(permits, CHANGE_SETTINGS) ? 'settings' : 'read',
      patient: meets(widePermits(permits), READ_ALL) ? undefined : patient,
    },
    isInForce: () =>
      issuer.verify(secret).then(
        () => true,
        (error: unknown) => (error instanceof FhirwickError ? Promise.reject(error) : false),
      ),
  };
}

export async function grantOf(
  { tokens, registry }: Timeline,
  issuer: Issuer | undefined,
  secret: string,
  address: string,
): Promise<Grant> {
  const grant = await (issuer && JWT.test(secret)
    ? issuedGrant(issuer, secret, address)
    : ownGrant(tokens, secret, address));
  if (grant.patient === undefined) return grant;
  const patient = await wearerNamed(registry, grant.patient);
  return { ...grant, patient, token: { ...grant.token, patient: grant.token.patient && patient } };
}
