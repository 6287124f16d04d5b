// A search parameter says which values an item has. Matching, modifiers and prefixes follow from its type.
import type { EntryFilter } from '../../model/query.js';
import type { PatientRef, Source } from '../../model/timeline.js';
import type { Item } from '../item.js';
import { rangeAt, type Range } from '../times.js';
import type { Amount } from './quantities.js';

export interface Token {
  system?: string;
  code: string;
}

interface Common {
  documentation?: string;
}

export interface TokenParameter<Of> extends Common {
  type: 'token';
  of(item: Of): readonly Token[];
  /** `device`: the code is a device's id. */
  index?: 'id' | 'device';
  /** The only entries that can have a wanted token, so that the store can leave other logs unread. */
  confine?(isWanted: (token: Token) => boolean): Pick<EntryFilter, 'kinds' | 'metric'>;
}

export interface StringParameter<Of> extends Common {
  type: 'string';
  of(item: Of): readonly string[];
}

export interface ReferenceParameter<Of> extends Common {
  type: 'reference';
  targets: string[];
  /** Each `Type/id`, or a patient's `system|value`. `_include` follows them. */
  of(item: Of): readonly string[];
  /** References that match too, but are never included. */
  also?(item: Of): readonly string[];
  /**
   * Lets the store skip what cannot match. `patient`: the wearer. `device`: the item's device or a `partId` of it.
   * `subject`: either of those. `entry`: the id of an item of the very entry that this item comes from.
   */
  index?: 'patient' | 'device' | 'subject' | 'entry';
  /** As a token parameter's. */
  confine?(references: string[]): Pick<EntryFilter, 'kinds' | 'metric'>;
}

export interface DateParameter<Of> extends Common {
  type: 'date';
  of(item: Of): Range | undefined;
  /** `time` only where `of` lies within `rangeOf` the entry. Entries can be sorted by an indexed date. */
  index?: 'time' | 'updated';
}

export interface QuantityParameter<Of> extends Common {
  type: 'quantity';
  of(item: Of): readonly Amount[];
}

export type Parameter<Of> =
  QuantityParameter<Of> | TokenParameter<Of> | StringParameter<Of> | ReferenceParameter<Of> | DateParameter<Of>;
export type Parameters<Of> = Record<string, Parameter<Of>>;

export const EVERY_TYPE: Parameters<Item> = {
  _id: { type: 'token', index: 'id', of: ({ id }) => [{ code: id }] },
  _lastUpdated: { type: 'date', index: 'updated', of: ({ lastUpdated }) => rangeAt(lastUpdated) },
};

export const PATIENT = {
  type: 'reference',
  targets: ['Patient'],
  index: 'patient',
  documentation: 'Patient/123, or an identifier as system|value',
  of: ({ patient }) => optional(patient),
} satisfies ReferenceParameter<{ patient?: PatientRef }>;

/** The wearer, or with nobody assigned the device. */
export const SUBJECT = {
  type: 'reference',
  targets: ['Patient', 'Device'],
  index: 'subject',
  of: ({ source, patient }) => [patient ?? `Device/${source.id}`],
} satisfies ReferenceParameter<{ source: Source; patient?: PatientRef }>;

export const SOURCE_DEVICE = {
  type: 'reference',
  targets: ['Device'],
  index: 'device',
  of: ({ source }) => [`Device/${source.id}`],
} satisfies ReferenceParameter<{ source: Source }>;

export function optional<Value>(value: Value | undefined): Value[] {
  return value === undefined ? [] : [value];
}
