// PCD-02, Subscribe to PCD Data. IHE no longer publishes the parameters, so QPD-3 onward are ours (docs/hl7v2.md).
import type { DeliveryFilter } from '../model/delivery.js';
import { FhirwickError } from '../model/errors.js';
import type { Hl7Message } from './encoding.js';
import { patientOf, type Parties } from './header.js';

export type SubscriptionRequest = { tag: string } & (
  { action: 'subscribe'; filter: DeliveryFilter } | { action: 'cancel' }
);

const LAST_PARAMETER = 8;

function filterOf(query: Hl7Message, parties: Parties): DeliveryFilter {
  const invalid = (field: number, problem: string): never => {
    throw new FhirwickError('input', `QPD-${field} ${problem}`);
  };
  const list = (field: number, read: (value: string[][]) => string | undefined): string[] | undefined => {
    const values = query.repeats('QPD', field);
    if (values.length === 0 || query.text('QPD', field) === '*') return undefined;
    return values.map(
      (value) => read(value) || invalid(field, 'has an empty value, or an unknown assigning authority'),
    );
  };
  const first = (value: string[][]): string | undefined => value[0]?.[0];
  const seconds = query.text('QPD', 7);
  if (!/^([1-9]\d{0,5})?$/.test(seconds)) invalid(7, 'must be a whole number of seconds');
  const alerts = query.text('QPD', LAST_PARAMETER);
  if (!/^[YN]?$/.test(alerts)) invalid(LAST_PARAMETER, 'must be Y or N');
  if (query.lastField('QPD') > LAST_PARAMETER) invalid(query.lastField('QPD'), 'is not a parameter');
  return {
    patients: list(3, (cx) => patientOf(cx, parties)),
    devices: list(4, first),
    locations: list(5, first),
    codes: list(6, first),
    intervalMs: seconds ? Number(seconds) * 1000 : undefined,
    kinds: alerts === 'Y' ? undefined : ['reading', 'waveform', 'gap'],
  };
}

/** Undefined for a message of another type. */
export function readSubscriptionRequest(received: Hl7Message, parties: Parties): SubscriptionRequest | undefined {
  const type = received.components('MSH', 9).slice(0, 2).join('^');
  if (type === 'QSX^J02') return { action: 'cancel', tag: received.text('QID', 1) };
  if (type !== 'QSB^Z02') return undefined;
  if (received.text('QPD', 1) === '') throw new FhirwickError('input', 'QPD-1, the name of the query, is missing');
  return { action: 'subscribe', tag: received.text('QPD', 2), filter: filterOf(received, parties) };
}
