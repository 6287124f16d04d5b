// A place is HL7's: point of care, room, bed and facility. A location is the FHIR reference that stands for it.
import { digest } from './digest.js';

const MAX_ID_LENGTH = 64;

/** `Location/W4.12.B`. Where an id cannot spell the place, a digest keeps it apart from others. */
export function locationOf(place: string[]): string {
  const parts = place.slice(0, 3).some(Boolean) ? place.slice(0, 3) : place.slice(3);
  const spelt = parts.join('.').replace(/\.+$/, '').replace(/[ _]/g, '-');
  const id = spelt.normalize('NFD').replace(/[^A-Za-z0-9.-]/g, '');
  if (id === spelt && id !== '' && id.length <= MAX_ID_LENGTH) return `Location/${id}`;
  return `Location/${id.slice(0, MAX_ID_LENGTH - 9)}-${digest(8, ...parts)}`;
}
