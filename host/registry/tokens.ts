// A token is 256 random bits, so a plain hash is enough to keep it by.
import { createHash, randomBytes } from 'node:crypto';
import { SCOPES } from '../model/access.js';
import { FhirwickError } from '../model/errors.js';
import * as tokens from '../store/tokens.js';
import type { Backend } from '../timeline/backend.js';
import { checkPatient, checkText } from '../model/names.js';
import type { Tokens } from '../model/services.js';

const LAST_EXPIRY = Date.UTC(9999, 0);

function digestOf(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}

export function createTokens({ database, now }: Backend): Tokens {
  return {
    async create(scope, name, { patient, expiresAt } = {}) {
      if (!SCOPES.includes(scope))
        throw new FhirwickError('input', `The scope is one of ${SCOPES.join(', ')}.`, 'scope');
      checkText('name', name);
      checkPatient(patient);
      if (patient !== undefined && scope === 'admin')
        throw new FhirwickError('input', "A patient's token cannot have the scope admin.", 'patient');
      if (expiresAt !== undefined && !(Number.isInteger(expiresAt) && expiresAt > now() && expiresAt <= LAST_EXPIRY))
        throw new FhirwickError('input', 'A token must expire in the future, and before the year 9999.', 'expiresAt');
      const id = randomBytes(6).toString('hex');
      const token = `fwk_${randomBytes(32).toString('base64url')}`;
      const limits = { ...(patient !== undefined && { patient }), ...(expiresAt !== undefined && { expiresAt }) };
      const info = { id, name: name ?? `${scope}-${id}`, scope, createdAt: now(), ...limits };
      await tokens.add(database, digestOf(token), info);
      return { token, info };
    },
    check: (token) => tokens.inForce(database, digestOf(token), now()),
    list: () => tokens.list(database),
    async revoke(id) {
      // The id is not repeated, as a user may have pasted the token itself.
      if (!(await tokens.revoke(database, id, now()))) throw new FhirwickError('not-found', 'No token has that id.');
    },
  };
}
