// Where STU3's data types differ from R4's.
import { hl7System } from '../elements.js';
import { objectsOf, type Json, type JsonObject } from '../json.js';
import type { Token } from '../search/parameter.js';

export function stu3System(name: string): string {
  return `http://hl7.org/fhir/${name}`;
}

/** R4 moved these code systems to another address. Measurement status and HTEST are known only at the new one. */
const MOVED = new Map(
  ['observation-category', 'data-absent-reason', 'v3-ObservationValue', 'v3-ObservationInterpretation'].map((name) => [
    hl7System(name),
    stu3System(name.replace('v3-', 'v3/')),
  ]),
);

export function stu3Token({ system = '', code }: Token): { system: string; code: string } {
  return { system: MOVED.get(system) ?? system, code: code === 'temp-unknown' ? 'temp' : code };
}

export function stu3Codings(codings: Json | undefined): JsonObject[] {
  return objectsOf(codings).map((coding) => ({
    ...coding,
    ...stu3Token({ system: String(coding.system), code: String(coding.code) }),
  }));
}

/** One concept with the codings of all these, since STU3 often has room for no more. */
export function stu3Concept(concepts: Json | undefined): JsonObject | undefined {
  const all = objectsOf(concepts);
  return all[0] && { ...all[0], coding: all.flatMap(({ coding }) => stu3Codings(coding)) };
}

/** An STU3 Reference has no `type`. */
export function stu3Reference(reference: Json | undefined): JsonObject | undefined {
  return objectsOf(reference).map((each) => ({ ...each, type: undefined }))[0];
}
