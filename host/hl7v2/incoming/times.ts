// HL7's times, as instants. One that could be two instants is refused, as a wrong time gives readings to a wrong patient.
import { SENDER_SKEW_MS } from '../../model/admissions.js';
import type { Zone } from '../../model/zone.js';
import { Refusal, type Segment } from './received.js';

const [MINUTE_MS, DAY_MS] = [60_000, 86_400_000];
const EARLIEST = Date.UTC(2000, 0, 1);
const TO_THE_MINUTE = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(?:(\d\d)(\.\d{1,9})?)?([+-]\d{4})?$/;
const COARSER = /^(\d\d){2,5}([+-]\d{4})?$/;

function minutesOf(offset: string | undefined): number | undefined {
  const [, sign, hours, minutes] = /([+-])(0\d|1[0-4])([0-5]\d)$/.exec(offset ?? '') ?? [];
  return sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) : undefined;
}

export class Times {
  /** HL7 makes MSH-7's offset that of the whole message. */
  private readonly sendersOffset: number | undefined;

  constructor(
    private readonly header: Segment,
    private readonly zone: Zone | undefined,
    private readonly now: number,
  ) {
    this.sendersOffset = minutesOf(header.text(7));
  }

  /** Undefined for an empty field. */
  exact(segment: Segment | undefined, field: number): number | undefined {
    if (!segment?.text(field)) return undefined;
    const [first, second] = this.instants(segment, field);
    const name = `${segment.name}-${field}`;
    if (first === undefined) throw new Refusal('invalid', `${name} is in the hour that ${this.zone!.name} skips`);
    const time = second === undefined ? first : this.either(first, second);
    if (time === undefined) {
      throw new Refusal('invalid', `${name} is in the hour that ${this.zone!.name} repeats. Send it with its offset`);
    }
    if (time < EARLIEST) throw new Refusal('invalid', `${name} is before the year 2000`);
    if (time > this.now + DAY_MS) throw new Refusal('invalid', `${name} is over a day ahead of the gateway's clock`);
    return time;
  }

  /** Also undefined for a date alone, which another field may better. */
  ifFine(segment: Segment | undefined, field: number): number | undefined {
    return COARSER.test(segment?.text(field) ?? '') ? undefined : this.exact(segment, field);
  }

  /** For a time that moves no reading, and so is no reason to refuse a message. */
  ifReadable(segment: Segment | undefined, field: number): number | undefined {
    try {
      return this.exact(segment, field);
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }

  /** EVN-2, or else MSH-7. */
  recordedAt(event: Segment | undefined): number {
    const time = this.ifFine(event, 2) ?? this.exact(this.header, 7);
    if (time === undefined) throw new Refusal('missing', 'MSH-7, the time of the message, is missing');
    return time;
  }

  /** In a repeated hour: the first if the second is still to come, and the second if that is about now. */
  private either(first: number, second: number): number | undefined {
    if (second > this.now + SENDER_SKEW_MS) return first;
    return second > this.now - 2 * SENDER_SKEW_MS ? second : undefined;
  }

  private instants(segment: Segment, field: number): number[] {
    const name = `${segment.name}-${field}`;
    const [, year, month, day, hour, minute, second = '00', fraction = '', offset] =
      TO_THE_MINUTE.exec(segment.text(field)) ?? [];
    const written = `${year}-${month}-${day}T${hour}:${minute}:${second}`;
    const whole = Date.parse(`${written}Z`);
    const stated = minutesOf(offset);
    // Date.parse takes the 30th of February.
    if (Number.isNaN(whole) || !new Date(whole).toISOString().startsWith(written) || (offset && stated === undefined)) {
      throw new Refusal('invalid', `${name} is no time to the minute, such as 202603020900+0100`);
    }
    const wall = whole + Math.round(Number(`0${fraction}`) * 1000);
    const { zone, sendersOffset } = this;
    if (stated !== undefined || !zone) {
      const minutes = stated ?? sendersOffset;
      if (minutes !== undefined) return [wall - minutes * MINUTE_MS];
      throw new Refusal('invalid', `${name} has no offset, nor has MSH-7. Give the gateway the zone, with --adt-zone`);
    }
    return [...new Set([zone.offsetAt(wall - DAY_MS), zone.offsetAt(wall + DAY_MS)])]
      .filter((minutes) => zone.offsetAt(wall - minutes * MINUTE_MS) === minutes)
      .map((minutes) => wall - minutes * MINUTE_MS);
  }
}
