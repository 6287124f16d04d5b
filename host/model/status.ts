/** What a sensor says of a reading. A flag's position here is its bit on the wire. */
export const STATUS_FLAGS = [
  'invalid',
  'unavailable',
  'ongoing',
  'under',
  'over',
  'questionable',
  'calibrating',
  'early',
  'test',
  'demo',
  'validated',
  'alarm',
  'alarm-off',
] as const;
export type StatusFlag = (typeof STATUS_FLAGS)[number];

/** With any of the first five flags, a reading has no value. */
export const NO_VALUE_BITS = 0b11111;
export const ALL_STATUS_BITS = (1 << STATUS_FLAGS.length) - 1;

const NONE: readonly StatusFlag[] = Object.freeze([]);

export function statusFlags(bits: number): readonly StatusFlag[] {
  return bits === 0 ? NONE : STATUS_FLAGS.filter((_, bit) => bits & (1 << bit));
}

export function statusBits(flags: readonly StatusFlag[]): number {
  return flags.reduce((bits, flag) => bits | (1 << STATUS_FLAGS.indexOf(flag)), 0);
}
