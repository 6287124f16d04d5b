import { parse } from 'lossless-json';
import { parseDecimal } from '../model/decimal.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { exact, type Json } from './json.js';

const MAX_NUMBER_LENGTH = 64;

function exactNumber(text: string): Json {
  const value = text.length > MAX_NUMBER_LENGTH ? undefined : parseDecimal(text);
  if (value === undefined) throw new Error('a number is too large');
  return exact(value);
}

/** Every number keeps its digits. A null counts as absent, since many clients write one for a field they leave out. */
export function parseJson(text: string): Json | undefined {
  try {
    return parse(text.replace(/^\uFEFF/, ''), (_, value) => value ?? undefined, exactNumber) as Json | undefined;
  } catch (error) {
    const why = error instanceof RangeError ? 'it nests too deeply' : messageOf(error);
    throw new FhirwickError('input', `The body is not valid JSON: ${why}.`);
  }
}
