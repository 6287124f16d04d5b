// A token is 256 random bits, so a plain hash is enough to keep it by.
import { createHash, randomBytes } from 'node:crypto';
import { SCOPES } from '../model/access.js';
import { FhirwickError } from '../model/errors.js';
import * as tokens from '../store/tokens.js';
import type { Backend } from '../timeline/backend.js';
import { checkText } from '../model/names.js';
import type { Tokens } from '../model/services.js';

function digestOf(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}

export function createTokens({ database, now }: Backend): Tokens {
  return {
    async create(scope, name) {
      if (!SCOPES.includes(scope))
        throw new FhirwickError('input', `The scope is one of ${SCOPES.join(', ')}.`, 'scope');
      checkText('name', name);
      const id = randomBytes(6).toString('hex');
      const token = `fwk_${randomBytes(32).toString('base64url')}`;
      const info = { id, name: name ?? `${scope}-${id}`, scope, createdAt: now() };
      await tokens.add(database, digestOf(token), info);
      return { token, info };
    },
    check: (token) => tokens.inForce(database, digestOf(token)),
    list: () => tokens.list(database),
    async revoke(id) {
      // The id is not repeated, as a user may have pasted the token itself.
      if (!(await tokens.revoke(database, id, now()))) throw new FhirwickError('not-found', 'No token has that id.');
    },
  };
}
