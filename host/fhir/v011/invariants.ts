import { FhirwickError } from '../../model/errors.js';
import { type DeviceCapabilities, type Info, metricsOf } from './types.js';

// Inv-4 names a type "SampledData", which the release's own list of types calls "Array".
// A Range is made from units and ucum as a Quantity is, so Inv-3 does not bar it from having ucum.
const INVARIANTS: [name: string, rule: string, isBroken: (info: Info) => boolean][] = [
  ['Inv-1', 'a Quantity must have units', ({ type, units }) => type === 'Quantity' && !units],
  ['Inv-2', 'a Coding must have a system', ({ type, system }) => type === 'Coding' && !system],
  ['Inv-3', 'a Quantity must have ucum', ({ type, ucum }) => type === 'Quantity' && !ucum],
  [
    'Inv-3',
    'only a Quantity or Range may have ucum',
    ({ type, ucum }) => !!ucum && !['Quantity', 'Range'].includes(type),
  ],
  ['Inv-4', 'an Array must have a template', ({ type, template }) => type === 'Array' && !template],
  ['Inv-4', 'only an Array may have a template', ({ type, template }) => type !== 'Array' && !!template],
];

/** Throws for the first of the four invariants that is broken, and for a key that a log could not tell from another. */
export function checkInvariants(capabilities: DeviceCapabilities): void {
  const keys = new Set<string>();
  for (const { key, info } of metricsOf(capabilities).flatMap((metric) => [metric, ...metric.facet])) {
    if (keys.has(key)) throw new FhirwickError('input', `the capabilities use the key "${key}" twice`, key);
    keys.add(key);
    for (const [name, rule, isBroken] of INVARIANTS) {
      if (isBroken(info)) throw new FhirwickError('input', `"${key}" breaks ${name}: ${rule}`, key);
    }
  }
}
