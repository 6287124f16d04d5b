// `Prefer: handling=lenient`. A parameter is skipped only where that cannot bring in another patient.
import type { FastifyRequest } from 'fastify';
import type { ResourceType } from '../../fhir/base.js';
import { criteriaOf, parameterNamed } from '../../fhir/search/criteria.js';
import { takeIncludes } from './includes.js';
import type { Asked } from './listings.js';

type Pair = [name: string, value: string];

/** Never skipped. With another order, the first reading is no longer the newest. */
const SHAPING = /^(_count|_summary|_elements|_total|_cursor|_sort|max)(:|$)/;
/** They select nothing. `_` is how some clients get past a cache. */
const IDLE = /^(_|_revinclude(:\w+)?|_contained|_containedType)$/;
const ABOUT_WHOM = /^(patient|subject)/i;

export function isLenient({ headers }: FastifyRequest): boolean {
  return /(^|[,;])\s*handling\s*=\s*"?lenient\b/i.test([headers.prefer ?? []].flat().join());
}

function fails(attempt: () => unknown): boolean {
  try {
    attempt();
    return false;
  } catch {
    return true;
  }
}

/** Takes them out of the query, and returns them. With no `type`, it is a read, whose id says all. */
export function skipUnsupported({ query, baseUrl, catalog }: Asked, type?: ResourceType): Pair[] {
  const pairs = [...query].filter(([name]) => !SHAPING.test(name));
  const criteria = (some: Pair[]) => criteriaOf(type!, some, baseUrl);
  const namesOnePatient = (pair: Pair): boolean =>
    !fails(() => criteria([pair])) && criteria([pair]).narrowing.patients?.length === 1;
  const isPinned = !type || pairs.some(namesOnePatient);
  const skipped = pairs.filter((pair) => {
    const [name] = pair;
    if (IDLE.test(name)) return true;
    if (!isPinned && !name.startsWith('_include')) return false;
    if (!type || ABOUT_WHOM.test(name)) return !ABOUT_WHOM.test(name);
    if (name.startsWith('_include')) {
      const alone = new URLSearchParams([pair]);
      return fails(() => takeIncludes(alone, catalog.base, type)) || alone.size > 0;
    }
    // A bad value of a parameter that we have is a mistake, and not a want of support.
    return !parameterNamed(type, name) && fails(() => criteria([pair]));
  });
  for (const [name, value] of skipped) query.delete(name, value);
  return skipped;
}
