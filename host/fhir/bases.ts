import { FhirwickError } from '../model/errors.js';
import type { Base } from './base.js';
import { R4 } from './r4/index.js';

/** Every base that a gateway serves. */
export const BASES: readonly Base[] = [R4];

export function baseNamed(name: string): Base {
  const base = BASES.find((candidate) => candidate.name === name);
  if (base) return base;
  const names = BASES.map((candidate) => candidate.name).join(', ');
  throw new FhirwickError('not-found', `There is no base "${name}". The bases are ${names}.`);
}
