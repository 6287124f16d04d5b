import { expect, it } from 'vitest';
import type { Limit } from '../../../host/model/capabilities.js';
import type { Reading, SettingCause } from '../../../host/model/timeline.js';
import { markPastLimits, statementAt, type Statement } from '../../../host/timeline/limits.js';
import { entries } from '../../support/specimen.js';

const said = (boot: number, tick: number, value: string, cause: SettingCause): Statement => ({
  ...{ boot, tick, cause },
  value: { type: 'Quantity', value, unit: '%' },
});
const HISTORY = [
  said(1, 0, '90', 'initial'),
  said(1, 500, '85', 'remote'),
  said(1, 700, '85', 'refused'),
  said(3, 900, '80', 'initial'),
];

it.each([
  ['before any statement', 0, 100, 'unstated'],
  ['at the first', 1, 0, HISTORY[0]],
  ['just before a change', 1, 499, HISTORY[0]],
  ['in the millisecond of a change', 1, 500, 'doubtful'],
  ['in the millisecond of a refusal', 1, 700, HISTORY[2]],
  ['in a later boot', 2, 0, HISTORY[2]],
  ['before a value that is only restated', 3, 100, 'doubtful'],
  ['after it', 3, 901, HISTORY[3]],
])('finds what held %s', (_, boot, tick, held) => expect(statementAt(HISTORY, boot, tick)).toBe(held));

it('marks a facet with the furthest limit that it is past, and never with one that is unknown', () => {
  const pressure = entries.find(({ id }) => id === 'bp') as Reading;
  const reading = { ...pressure, facets: pressure.facets!.map((facet) => ({ ...facet })) };
  const above = (facet: number, threshold: Limit['threshold']): Limit => ({
    ...{ metric: reading.metric.index, facet, threshold },
    ...{ direction: 'above', delayMs: 0, hysteresis: 0 },
  });
  const limits = [100, 110, 105, 120].map((constant) => above(0, { constant }));
  markPastLimits(reading, [...limits, above(1, { setting: 0 })], 0, () => undefined);
  expect(reading.facets.map(({ pastLimit }) => pastLimit?.value)).toEqual(['110', undefined, undefined]);
});
