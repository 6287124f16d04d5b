import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseDescription } from '../../../host/description/load.js';
import { namesHeader } from '../../../host/firmware/names-header.js';
import { STATUS_FLAGS } from '../../../host/model/status.js';
import { packagePath } from '../../../host/package-root.js';

const WARD = readFileSync(packagePath('examples', 'ward-monitor.yaml'), 'utf8');
const CORE = { mtu: 256, memoryTop: 2601, hardwareAes: false };
const headerOf = (yaml: string) => namesHeader(parseDescription(yaml, 'device.yaml'), CORE);
const code = (header: string) => header.replace(/\/\*[^]*?\*\//g, '').replace(/ +$/gm, '');

describe('the header of names', () => {
  it("numbers everything as the core's calls do", () => {
    const expected = [
      'METRIC_SPO2 0 /* % x 10 */',
      'METRIC_BP_DIA 3',
      'CODE_POSTURE_STANDING 2',
      'WAVEFORM_PLETH 0',
      'SETTING_NIGHT_MODE 4',
      'CODE_AVERAGING_SLOW 2',
      'ALARM_STATUS_AUDIO_OFF 2',
      'ALERT_SENSOR_OFF 4',
      'COMPONENT_NIBP_CUFF 4',
      'MEMORY_BYTES 2608u',
    ];
    for (const line of expected) expect(headerOf(WARD)).toContain(`#define FHIRWICK_${line}`);
  });

  it("keeps users' text inside its comments", () => {
    const hostile = JSON.stringify('a */ #error /* b ??/ *\\');
    const header = headerOf(WARD.replace('Ward monitor', hostile).replace('display: Lying', `display: ${hostile}`));
    expect(code(header)).toBe(code(headerOf(WARD)));
    expect(header).not.toMatch(/\?\?|\\/);
  });

  it('tells apart codes that are the same in C', () => {
    const header = headerOf(WARD.replace('[fast, normal, slow]', '["a+", normal, "a-"]'));
    expect(header).toContain('FHIRWICK_CODE_AVERAGING_A__0 0');
    expect(header).toContain('FHIRWICK_CODE_AVERAGING_A__2 2');
  });

  it('refuses two components that are the same in C', () => {
    expect(() => headerOf(WARD.replace('id: nibp', 'id: oximetry-finger'))).toThrow(/oximetry.finger/);
  });
});

it('fhirwick.h has the status bits of the wire', () => {
  const header = readFileSync(packagePath('boards', 'api', 'fhirwick.h'), 'utf8');
  const bits = [...header.matchAll(/FHIRWICK_(\w+) = 1 << (\d+)/g)].map(([, name, bit]) => [name, Number(bit)]);
  expect(bits).toEqual(STATUS_FLAGS.map((flag, bit) => [flag.toUpperCase().replace('-', '_'), bit]));
});
