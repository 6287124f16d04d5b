import { describe, expect, it } from 'vitest';
import { readResources } from '../../../host/fhir/documents/read.js';
import { merge } from '../../../host/fhir/v011/merge.js';
import { parseCapabilities, parseLog } from '../../../host/fhir/v011/parse.js';

const el = (name: string, value: string) => `<${name} value="${value}"/>`;
const type = (name: string) => el('type', name);
const QUANTITY = type('Quantity') + el('units', 'mmHg') + el('ucum', 'mm[Hg]');
const TEMPLATE = `<template>${el('period', '8') + el('factor', '0.50')}</template>`;
const described = (tag: string, key: string, info: string, more = '') =>
  `<${tag}><code>${el('text', key)}</code>${el('key', key)}<info>${info}</info>${more}</${tag}>`;
const item = (key: string, value?: string, ...flags: string[]) =>
  `<item>${el('key', key)}${value === undefined ? '' : el('value', value)}${flags.map((flag) => el('flag', flag)).join('')}</item>`;
const node = (xml: string) => readResources(Buffer.from(xml))[0]!;

function observe(metrics: string, items: string): any[] {
  const capabilities = `<DeviceCapabilities><virtualDevice><channel>${metrics}</channel></virtualDevice></DeviceCapabilities>`;
  const log = parseLog(node(`<DeviceLog>${items}</DeviceLog>`));
  return merge(parseCapabilities(node(capabilities)), log, { issued: '2026-03-01T08:00:00Z' }).contained;
}

describe('merging a v0.11 log with its capabilities', () => {
  it.each([
    [QUANTITY, '36.50', { valueQuantity: { value: '36.50', units: 'mmHg', code: 'mm[Hg]' } }],
    [
      type('Coding') + el('system', 'urn:x'),
      'a',
      { valueCodeableConcept: { coding: [{ system: 'urn:x', code: 'a' }] } },
    ],
    [type('string'), ' a b', { valueString: ' a b' }],
    [type('Range') + el('units', 'kg'), '-3.0 - 5', { valueString: '-3.0 - 5 kg' }],
    [type('Array') + TEMPLATE, '1  E -2', { valueSampledData: { period: '8', factor: '0.50', data: '1 E -2' } }],
  ])('reads %s', (info, value, expected) => {
    expect(observe(described('metric', 'k', info), item('k', value))).toMatchObject([expected]);
  });

  it('keeps both measurements of a key that comes twice', () => {
    const observations = observe(described('metric', 'k', QUANTITY), item('k', '1') + item('k', '2'));
    expect(observations.map(({ valueQuantity }) => valueQuantity.value)).toEqual(['1', '2']);
  });

  it("scales a facet's value exactly", () => {
    const metric = described('metric', 'k', QUANTITY, described('facet', 'f', QUANTITY, el('scale', '0.1')));
    expect(observe(metric, item('f', '3'))[0].component).toMatchObject([{ valueQuantity: { value: '0.3' } }]);
  });

  it.each([
    [item('k', undefined, 'error'), { reliability: 'error' }],
    [item('k'), { reliability: 'unknown' }],
    [item('k', '7', 'ok', 'early'), { reliability: 'early', status: 'interim' }],
    [item('k', '300', 'over'), { valueQuantity: { value: '300', comparator: '>' } }],
    [item('k', '7', 'test'), { reliability: 'ok', comments: 'Flagged by the device: test.' }],
  ])('carries the flags of %s', (logged, expected) => {
    expect(observe(described('metric', 'k', QUANTITY), logged)).toMatchObject([expected]);
  });

  it.each([
    ['Inv-1', type('Quantity') + el('ucum', '%')],
    ['Inv-2', type('Coding')],
    ['Inv-3', type('Quantity') + el('units', '%')],
    ['Inv-3', type('string') + el('ucum', '%')],
    ['Inv-4', type('Array')],
    ['Inv-4', QUANTITY + TEMPLATE],
  ])('names %s when a metric or a facet has %s', (invariant, info) => {
    expect(() => observe(described('metric', 'k', info), '')).toThrow(`"k" breaks ${invariant}`);
    expect(() => observe(described('metric', 'k', QUANTITY, described('facet', 'f', info)), '')).toThrow(
      `"f" breaks ${invariant}`,
    );
  });

  it.each([
    [item('other', '1'), /key "other", which the capabilities lack/],
    [item('k', '36,5'), /"k" is not a decimal/],
    [item('k', '1', 'fine'), /DeviceLog.item.flag is "fine"/],
    ['<items/>', /has "items"/],
    [el('instant', '2026-02-30T08:00:00Z'), /DeviceLog.instant/],
    [el('instant', '2026-03-01T08:00:00'), /DeviceLog.instant/],
  ])('refuses a log with %s', (items, message) => {
    expect(() => observe(described('metric', 'k', QUANTITY), items)).toThrow(message);
  });
});
