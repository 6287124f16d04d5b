// Data types as STU3 and later write them.
import type { Code, Metric } from '../model/capabilities.js';
import type { Decimal } from '../model/decimal.js';
import { codeText, nameOf } from '../model/mdc.js';
import type { PatientRef } from '../model/timeline.js';
import { UCUM_SYSTEM, unitDisplay } from '../model/units.js';
import type { Item } from './item.js';
import { exact, type JsonObject } from './json.js';
import { instant, type Range } from './times.js';

/** One of the systems that fhirwick defines. docs/fhir.md lists them. */
export function ownSystem(name: string): string {
  return `urn:fhirwick:${name}`;
}

export function hl7System(name: string): string {
  return `http://terminology.hl7.org/CodeSystem/${name}`;
}

/** Its values are the gateway's resource ids, which a server that assigns its own ids would otherwise lose. */
export const ID_SYSTEM = ownSystem('id');

export function coding({ system, code, display }: Code): JsonObject {
  return { system, code, display };
}

export function concept(...codes: Code[]): JsonObject {
  return { coding: codes.map(coding) };
}

/** With a text for people, taken from the first code. */
export function namedConcept(first: Code, ...others: Code[]): JsonObject {
  return { ...concept(first, ...others), text: codeText(first) };
}

/** A metric's code, with its label as the text. */
export function metricConcept(metric: Metric): JsonObject {
  return { ...concept(metric.code), text: nameOf(metric) };
}

export function quantity(value: Decimal, unit: string): JsonObject {
  return { value: exact(value), unit: unitDisplay(unit), system: UCUM_SYSTEM, code: unit };
}

export function reference(type: string, id: string): JsonObject {
  return { reference: `${type}/${id}` };
}

/** Undefined for a patient who is known by reference. */
export function patientIdentifier(patient: PatientRef): { system: string; value: string } | undefined {
  const bar = patient.indexOf('|');
  return bar < 0 ? undefined : { system: patient.slice(0, bar), value: patient.slice(bar + 1) };
}

export function patientReference(patient: PatientRef): JsonObject {
  const identifier = patientIdentifier(patient);
  return identifier ? { type: 'Patient', identifier } : { reference: patient };
}

/** FHIR's `end` is inclusive. */
export function period({ from, to }: Range): JsonObject {
  return { start: Number.isFinite(from) ? instant(from) : undefined, end: instant(to - 1) };
}

export function meta({ version, lastUpdated }: Item, more?: JsonObject): JsonObject {
  return { versionId: String(version), lastUpdated: instant(lastUpdated), ...more };
}
