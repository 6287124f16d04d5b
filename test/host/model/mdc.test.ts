import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadDescription } from '../../../host/description/load.js';
import type { Metric } from '../../../host/model/capabilities.js';
import {
  isVitalSign,
  mdc,
  MDC_TERMS,
  metricLoinc,
  phdSpecializations,
  type MdcReferenceId,
} from '../../../host/model/mdc.js';
import { mdcUnit, ucumOfSpelling } from '../../../host/model/units.js';
import { hasShared, sharedPath } from '../../support/shared.js';

const metric = (id: MdcReferenceId, unit: string): Pick<Metric, 'code' | 'spec'> => ({
  code: mdc(id),
  spec: { type: 'Quantity', unit, decimals: 0 },
});
const loinc = (id: MdcReferenceId, unit: string): string[] => metricLoinc(metric(id, unit)).map(({ code }) => code);

describe.runIf(hasShared())('the MDC table, against facts/fhir.md', () => {
  const facts = (): string =>
    readFileSync(sharedPath('facts', 'fhir.md'), 'utf8').split('## MDC codes')[1]!.split('## Sources')[0]!;
  const termOf = (id: string) => MDC_TERMS.find(({ referenceId }) => referenceId === id);
  const stated = (code: string, mark?: string) => ({ code: Number(code), isUnconfirmed: !!mark });
  const ours = (id: string) => ({ code: termOf(id)?.code, isUnconfirmed: !!termOf(id)?.unconfirmed });

  it('has every number there, and doubts those that are doubted there', () => {
    const numbers = [
      ...facts()
        .replace(/One third-party list.*/, '')
        .matchAll(/(?<![\d-])(\d{5,6})(?![\d-])([†‡])?/g),
    ];
    expect(numbers.length).toBeGreaterThan(80);
    for (const [, code, mark] of numbers) {
      const term = MDC_TERMS.find((each) => each.code === Number(code));
      expect(term, code).toBeDefined();
      if (mark) expect(term?.unconfirmed, code).toBeDefined();
    }
  });

  it('gives each metric its number, MDC units and LOINC codes', () => {
    const rows = [
      ...facts()
        .split('Unit ids')[0]!
        .matchAll(/^\| ([A-Z][A-Z_0-9]+)[^|]*\| (\d+)(†)? \|([^|]*)\|([^|]*)\|([^|]*)\|$/gm),
    ];
    expect(rows).toHaveLength(15);
    for (const [, name, code, mark, units, mdcUnits, codes] of rows) {
      const id = `MDC_${name}` as MdcReferenceId;
      expect(ours(id)).toEqual(stated(code!, mark));
      expect(termOf(id)?.loinc?.map((each) => each.code) ?? []).toEqual(codes!.match(/\d+-\d/g) ?? []);
      expect(!!termOf(id)?.vitalSign).toBe(codes!.includes('**'));
      expect((units!.trim() || 'mm[Hg]').split(', ').map((unit) => mdcUnit(mdc(id), unit)?.code)).toEqual(
        mdcUnits!.match(/\d+/g),
      );
    }
  });

  it('gives each device, event and unit its number', () => {
    const devices = [
      ...facts()
        .split('Unit ids')[1]!
        .matchAll(/^\| ([A-Z_0-9]+) \|([ \d†‡]*)\|([ \d†‡]*)\|([ \d†‡]*)\|[ A-Z_\d]*\|$/gm),
    ];
    expect(devices).toHaveLength(6);
    for (const [, name, ...levels] of devices) {
      ['MDS', 'VMD', 'CHAN'].forEach((level, at) => {
        const [, code, mark] = /(\d+)([†‡])?/.exec(levels[at]!) ?? [];
        if (code) expect(ours(`MDC_DEV_${name}_${level}`)).toEqual(stated(code, mark));
      });
    }
    const events = [.../^Events.*/m.exec(facts())![0].matchAll(/([A-Z_]+) (\d+)(†)?/g)];
    const units = [.../^Unit ids.*/m.exec(facts())![0].matchAll(/(\d+) ([A-Z_]+)/g)];
    expect([events.length, units.length]).toEqual([8, 14]);
    for (const [, name, code, mark] of events) expect(ours(`MDC_EVT_${name}`)).toEqual(stated(code!, mark));
    for (const [, code, name] of units) expect(termOf(`MDC_DIM_${name}`)?.code).toBe(Number(code));
  });
});

describe('codes and units', () => {
  it("claims a vital sign only in its profile's unit", () => {
    expect(loinc('MDC_PULS_OXIM_PULS_RATE', '/min')).toEqual(['8867-4']);
    expect(loinc('MDC_PULS_OXIM_PULS_RATE', '{beat}/min')).toEqual([]);
    expect(isVitalSign(metric('MDC_TEMP_SKIN', 'Cel'))).toBe(false);
    expect(isVitalSign(metric('MDC_PRESS_BLD_NONINV', 'mm[Hg]'))).toBe(false);
  });

  it("picks glucose's LOINC code by its unit", () => {
    expect([loinc('MDC_CONC_GLU_ISF', 'mg/dL'), loinc('MDC_CONC_GLU_ISF', 'mmol/L')]).toEqual([
      ['99504-3'],
      ['105272-9'],
    ]);
  });

  it('invents no MDC unit for a rate of unknown things', () => {
    expect(mdcUnit(mdc(999_999), '/min')).toBeUndefined();
  });

  it('reads units as people write them', () => {
    expect(['BPM', '° C', 'mmHg', 'mg/dl', 'furlong'].map(ucumOfSpelling)).toEqual([
      '/min',
      'Cel',
      'mm[Hg]',
      'mg/dL',
      undefined,
    ]);
  });

  it("finds a device's specializations", async () => {
    const codes = async (name: string) =>
      phdSpecializations(await loadDescription(`examples/${name}.yaml`)).map(({ code }) => code);
    expect(await codes('glucose-monitor')).toEqual(['528409']);
    expect(await codes('ward-monitor')).toEqual(['528388', '528391', '528392']);
    expect(phdSpecializations({ type: mdc(1), metrics: [] })).toEqual([mdc(528457)]);
  });
});
