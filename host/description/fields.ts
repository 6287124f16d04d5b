// Readers of single fields. `at` is the field's path.
import { refuse } from '../input/problems.js';
import { nearest, quote } from '../input/suggest.js';
import { EARLY_MDC_SYSTEM, MDC_SYSTEM, type Code, type QuantitySpec } from '../model/capabilities.js';
import { parseDecimal, stepOf, toUnits, type Decimal } from '../model/decimal.js';
import { parseDuration } from '../model/duration.js';
import { isMdcReferenceId, mdc, MDC_TERMS } from '../model/mdc.js';
import type { CodeEntry } from './description.js';

export function readSystem(system: string): string {
  return system === EARLY_MDC_SYSTEM ? MDC_SYSTEM : system;
}

function readMdc(text: string, at: string): Code {
  if (isMdcReferenceId(text)) return mdc(text);
  if (/^\d{1,10}$/.test(text)) return mdc(Number(text));
  const ids = MDC_TERMS.map(({ referenceId }) => referenceId);
  const near = nearest(text, ids);
  const hint = near ? `Did you mean ${near}? Otherwise give` : 'Give';
  refuse(
    at,
    `${quote(text)} is not an MDC reference id that fhirwick knows. ${hint} its number, or { system, code, display }`,
  );
}

export function readCode(entry: CodeEntry, at: string): Code {
  if (typeof entry === 'string') return readMdc(entry, at);
  const { system, code, display } = entry;
  const read = readSystem(system) === MDC_SYSTEM ? readMdc(code, at) : { system, code };
  return { ...(display !== undefined && { display }), ...read };
}

export function readDuration(text: string, at: string): number {
  const ms = text === '0' ? 0 : parseDuration(text);
  return ms ?? refuse(at, `${quote(text)} is not a duration in whole milliseconds, such as 250ms, 1s, 15min or 2h`);
}

export function readDecimal(text: string, at: string): Decimal {
  return (
    parseDecimal(text) ??
    refuse(at, `${quote(text)} is not a number${/\d,\d/.test(text) ? '. Use a decimal point' : ''}`)
  );
}

/** The device's integer for a value in the spec's unit. */
export function readUnits(text: string, spec: QuantitySpec, at: string): number {
  const units = toUnits(readDecimal(text, at), spec.decimals, spec.scale);
  return (
    units ??
    refuse(at, `${text} is not a whole number of steps of ${stepOf(spec)} that fits in 32 bits. See "decimals"`)
  );
}
