import { FhirwickError } from '../model/errors.js';
import type { Base } from './base.js';
import { DSTU1 } from './dstu1/index.js';
import { PHD } from './phd/index.js';
import { R4 } from './r4/index.js';
import { R5 } from './r5/index.js';
import { STU3 } from './stu3/index.js';
import { V011 } from './v011/index.js';
import { WORKFLOW } from './workflow/index.js';

/** Every base that a gateway serves. */
export const BASES: readonly Base[] = [R4, PHD, R5, STU3, DSTU1, V011, WORKFLOW];

export function baseNamed(name: string): Base {
  const base = BASES.find((candidate) => candidate.name === name);
  if (base) return base;
  const names = BASES.map((candidate) => candidate.name).join(', ');
  throw new FhirwickError('not-found', `There is no base "${name}". The bases are ${names}.`);
}
