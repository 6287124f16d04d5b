// Times with a local offset. A zone changes how an instant is written, and never which instant it is.
import { FhirwickError } from './errors.js';

export interface Zone {
  name: string;
  /** Minutes east of UTC at that instant. */
  offsetAt(unixMs: number): number;
}

const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const HOURS_REMEMBERED = 4096;
/** FHIR takes no offset beyond this. */
const MOST_OFFSET_MINUTES = 14 * 60;

/** Seconds, which only the local mean times of long ago have, are dropped. */
function minutesOf(text: string): number | undefined {
  const [, sign, hours, minutes] = /([+-])(\d\d):([0-5]\d)(?::\d\d)?$/.exec(text) ?? [];
  const size = Number(hours) * 60 + Number(minutes);
  return size <= MOST_OFFSET_MINUTES ? (sign === '-' ? 0 - size : size) : undefined;
}

function formatIn(name: string): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  } catch {
    const rule = 'give a name such as Europe/Oslo, or an offset such as +05:30';
    throw new FhirwickError('input', `${JSON.stringify(name.slice(0, 80))} is no time zone: ${rule}.`, 'zone');
  }
}

/** `name` is from the IANA database, or a fixed offset such as `+05:30`. */
export function zoneNamed(name: string): Zone {
  const fixed = /^[+-]\d\d:\d\d$/.test(name) ? minutesOf(name) : undefined;
  if (fixed !== undefined) return { name, offsetAt: () => fixed };
  const format = formatIn(name);
  const lookUp = (unixMs: number): number => minutesOf(format.format(unixMs)) ?? 0;
  // A look-up is slow. Undefined stands for an hour in which the offset changes.
  const byHour = new Map<number, number | undefined>();
  return {
    name,
    offsetAt(unixMs) {
      const hour = Math.floor(unixMs / HOUR_MS) * HOUR_MS;
      if (!byHour.has(hour)) {
        if (byHour.size >= HOURS_REMEMBERED) byHour.clear();
        const first = lookUp(hour);
        byHour.set(hour, first === lookUp(hour + HOUR_MS - 1) ? first : undefined);
      }
      return byHour.get(hour) ?? lookUp(unixMs);
    },
  };
}

/** Such as `2026-03-01T09:00:15.000+01:00`. */
export function localInstant(unixMs: number, zone: Zone): string {
  const offset = zone.offsetAt(unixMs);
  const [hours, minutes] = [Math.floor(Math.abs(offset) / 60), Math.abs(offset) % 60];
  const size = [hours, minutes].map((part) => String(part).padStart(2, '0')).join(':');
  return `${new Date(unixMs + offset * MINUTE_MS).toISOString().slice(0, -1)}${offset < 0 ? '-' : '+'}${size}`;
}
