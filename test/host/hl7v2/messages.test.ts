import { readFileSync } from 'node:fs';
import { Hl7Message as MedplumMessage } from '@medplum/core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { loadDescription } from '../../../host/description/load.js';
import { readAcknowledgement } from '../../../host/hl7v2/acknowledgement.js';
import { Hl7Message, segment } from '../../../host/hl7v2/encoding.js';
import { patientOf, patientSegments } from '../../../host/hl7v2/header.js';
import { frame, FrameReader } from '../../../host/hl7v2/mllp.js';
import { ordersOf, renderPcd01 } from '../../../host/hl7v2/pcd01.js';
import { readSubscriptionRequest } from '../../../host/hl7v2/pcd02.js';
import { renderPcd04 } from '../../../host/hl7v2/pcd04.js';
import { packagePath } from '../../../host/package-root.js';
import { named, segmentsOf } from '../../support/consumers.js';
import { hasShared, sharedPath } from '../../support/shared.js';

const capabilities = await loadDescription(packagePath('examples', 'ward-monitor.yaml'));
const AT = Date.UTC(2026, 2, 1, 8, 30, 0, 250);
const ENVELOPE = { controlId: 'C1', now: AT + 5000, sendingApplication: 'fhirwick^0123456789ABCDEF^EUI-64' };
const SEED = { seed: 7, numRuns: 200 };

const common = { source: { id: 'wm-1', capabilities }, patient: 'Patient/123', version: 1, lastUpdated: AT };
const when = (at: number) => ({ basis: 'board', at, earliest: at, latest: at });
const metric = (key: string) => capabilities.metrics.find((each) => each.key === key);
const amount = (value: string, unit: string) => ({ value: { type: 'Quantity', value, unit }, flags: [] });
const reading = (key: string, more: object, at = AT): any => ({
  ...{ ...common, kind: 'reading', id: `${key}-${at}`, metric: metric(key), when: when(at), flags: [] },
  ...more,
});
const alert = (key: string, more: object): any => ({
  ...{ ...common, kind: 'alert', id: `${key}-event`, episode: `${key}-1`, when: when(AT) },
  ...{ alert: capabilities.alerts.find((each) => each.key === key), phase: 'start', state: 'active' },
  ...{ priority: 'medium', inactivation: 'enabled', ...more },
});
const pcd01 = (...entries: any[]) =>
  renderPcd01(ordersOf(entries.map((entry) => ({ entry }))) as any, 'Location/ward-5', ENVELOPE);
const pcd04 = (entry: any) => renderPcd04({ entry }, undefined, ENVELOPE);
const rows = (message: string) => named(segmentsOf(message), 'OBX');
const golden = (name: string) => packagePath('test', 'golden', 'hl7v2', name);

describe('PCD-01', () => {
  it('matches the golden message', async () => {
    const message = pcd01(
      reading('temp', amount('36.50', 'Cel')),
      reading('spo2', amount('97.0', '%')),
      reading('bp', { facets: [amount('120', 'mm[Hg]'), amount('80', 'mm[Hg]'), { flags: ['invalid'] }] }),
      reading('posture', {
        value: { type: 'Coding', code: { system: 'urn:example', code: 'lying', display: 'Lying' } },
      }),
      reading('spo2', { flags: ['unavailable', 'alarm-off'] }, AT + 1000),
      reading('pleth', { kind: 'waveform', samples: [512, null, 0, 1023] }, AT + 2000),
      { ...common, kind: 'gap', id: 'gap', when: when(AT + 3000), until: when(AT + 9000), readings: 12, events: 0 },
    );
    await expect(message.replaceAll('\r', '\n')).toMatchFileSnapshot(golden('pcd01.hl7'));
  });

  it('keeps the digits, and starts a new OBR for a second reading of a metric at one instant', () => {
    const message = pcd01(
      reading('temp', amount('36.50', 'Cel')),
      reading('temp', { ...amount('36.60', 'Cel'), id: 'b' }),
    );
    expect(named(segmentsOf(message), 'OBR')).toHaveLength(2);
    expect(rows(message).flatMap((row) => row[5] || [])).toEqual(['36.50', '36.60']);
  });

  it('gives an uncertain time as bounds, never as an instant', () => {
    const bounded = { basis: 'bounded', earliest: AT - 60_000, at: AT, latest: AT };
    const message = pcd01(reading('spo2', { ...amount('97.0', '%'), when: bounded }));
    expect(named(segmentsOf(message), 'OBR')[0]!.slice(7)).toEqual([
      '20260301082900.250-0000',
      '20260301083000.250-0000',
    ]);
    expect(rows(message).at(-1)!.slice(8)).toEqual(['QUES', '', '', 'R']);
    expect(message).toContain('The exact time is not known');
  });

  it('voids a waveform and a gap without their content', () => {
    const entries = [
      reading('pleth', { kind: 'waveform', samples: [512, 1023] }),
      { ...common, kind: 'gap', id: 'gap', when: when(AT + 3000), until: when(AT + 9000), readings: 12, events: 0 },
    ];
    const message = renderPcd01(ordersOf(entries.map((entry) => ({ entry, withdrawn: true }))) as any, '', ENVELOPE);
    const waveform = rows(message).find((row) => row[2] === 'NA')!;
    expect([waveform[5], waveform[11]]).toEqual(['', 'W']);
    expect(named(segmentsOf(message), 'NTE')).toEqual([
      ['NTE', '1', '', 'This gap was reported for the wrong patient.'],
    ]);
  });

  it("keeps users' text inside its field", () => {
    const anyText = fc.string({ unit: fc.constantFrom(...'|^~\\&\r\n\x0b\x1c"aé心FX0'), minLength: 1 });
    const check = (text: string) => {
      const message = pcd01(reading('note', { value: { type: 'string', text } }));
      const segments = MedplumMessage.parse(message).segments.filter(({ name }) => name);
      expect(segments.map(({ name }) => name).join()).toBe('MSH,PID,PV1,OBR,OBX,OBX,OBX,OBX');
      expect(segments[7]!.getField(5).components.flat()).toHaveLength(1);
      expect(segments[7]!.getField(11).toString()).toBe('R');
      expect(new FrameReader().push(frame(message))).toEqual([message]);
      expect(segments[0]!.getField(18).toString()).toBe(/[é心]/.test(text) ? 'UNICODE UTF-8' : '');
      expect(Hl7Message.parse(`${segment('MSH', {})}\r${segments[7]}`)!.text('OBX', 5)).toBe(text);
    };
    fc.assert(fc.property(anyText, check), SEED);
  });

  it.each([
    ['Patient/123', {}, '123^^^fhirwick^PI'],
    ['Patient/123', { Patient: 'EHR^1.2^ISO' }, '123^^^EHR&1.2&ISO^PI'],
    ['urn:oid:1.2.3|A^7', {}, 'A\\S\\7^^^&1.2.3&ISO^PI'],
    ['http://example.org/mrn|7', { 'http://example.org/mrn': 'MRN' }, '7^^^MRN&http://example.org/mrn&URI^PI'],
  ])('writes %s in PID-3, and reads it back', (patient, authorities, expected) => {
    const [pid] = patientSegments(patient, undefined, { authorities });
    expect(pid!.split('|')[3]).toBe(expected);
    expect(patientOf(Hl7Message.parse(`MSH|^~\\&\r${pid}`)!.repeats('PID', 3)[0]!, { authorities })).toBe(patient);
  });
});

describe('PCD-04', () => {
  const low = { threshold: '90.0', cause: { readingId: 'r', value: '88.5' } };

  it('matches the golden messages', async () => {
    const messages = [
      alert('low_spo2', low),
      alert('low_spo2', { id: 'next', phase: 'inactivate', inactivation: 'audio-paused', threshold: '90.0' }),
      alert('sensor_off', {}),
    ].map(pcd04);
    await expect(messages.join('\n').replaceAll('\r', '\n')).toMatchFileSnapshot(golden('pcd04.hl7'));
  });

  it('ties later events to the onset through OBR-29', () => {
    const obr = (more: object) => named(segmentsOf(pcd04(alert('low_spo2', more))), 'OBR')[0]!;
    const [start, end] = [obr(low), obr({ id: 'other', phase: 'end', state: 'inactive' })];
    expect(start[29]).toBeUndefined();
    expect(end[3]).not.toBe(start[3]);
    expect(end[29]).toBe(`^${start[3]!.replaceAll('^', '&')}`);
  });

  it('names the facet that a limit watches', () => {
    const source = rows(pcd04(alert('high_sys', { threshold: '180', cause: { readingId: 'r', value: '190' } })))[1]!;
    expect(source.slice(3, 8)).toEqual([
      '150021^MDC_PRESS_BLD_NONINV_SYS^MDC',
      '1.2.1.1.2',
      '190',
      '266016^MDC_DIM_MMHG^MDC',
      '<180',
    ]);
  });
});

describe('reading', () => {
  it('finds the same messages however the bytes are cut or joined', () => {
    const messages = ['MSH|^~\\&|é心\r', 'MSH|^~\\&|b\r', 'MSH|^~\\&|c\r'];
    const bytes = Buffer.concat(messages.flatMap((message) => [frame(message), Buffer.from('\n')]));
    const check = (cuts: number[]) => {
      const reader = new FrameReader();
      const ends = [...cuts.toSorted((a, b) => a - b), bytes.length];
      expect(ends.flatMap((end, at) => reader.push(bytes.subarray(ends[at - 1] ?? 0, end)))).toEqual(messages);
    };
    fc.assert(fc.property(fc.array(fc.nat(bytes.length), { maxLength: 40 }), check), SEED);
  });

  const subscription = (parameters: string, authorities = {}) =>
    readSubscriptionRequest(Hl7Message.parse(`MSH|^~\\&|EHR||||||QSB^Z02\rQPD|Z02|tag|${parameters}`)!, {
      authorities,
    });

  it.each([
    ['&1.1&ISO', 'urn:example:north|7'],
    ['&2.2&ISO', 'urn:example:south|7'],
    ['MRN', 'urn:example:south|7'],
    ['&3.3&ISO', 'urn:oid:3.3|7'],
    ['MRN&3.3&ISO', 'urn:oid:3.3|7'],
  ])('tells patients apart by the assigning authority %s', (authority, patient) => {
    const authorities = { 'urn:example:north': '^1.1^ISO', 'urn:example:south': 'MRN^2.2^ISO' };
    expect(subscription(`7^^^${authority}`, authorities)).toMatchObject({ filter: { patients: [patient] } });
  });

  it('refuses a parameter past the last, however far', () => {
    expect(() => subscription('*|||||||ward-5')).toThrow('QPD-10 is not a parameter');
  });

  it('refuses a frame with no end', () => {
    expect(() => new FrameReader().push(Buffer.from(`\x0b${'x'.repeat(70_000)}`))).toThrow('more than 65536 bytes');
  });

  it('follows the delimiters that a message declares', () => {
    const message = Hl7Message.parse('MSH#*~!&#EHR\nMSA#CR#C!F!1\nERR###207*Busy#E')!;
    expect(readAcknowledgement(message)).toEqual({ controlId: 'C#1', outcome: 'rejected', reason: 'CR: Busy' });
  });

  it.runIf(hasShared())("reads IPF's sample acknowledgements", () => {
    const read = (name: string) =>
      readAcknowledgement(Hl7Message.parse(readFileSync(sharedPath('fhir/pcd/samples', name), 'utf8'))!);
    expect(read('valid-pcd01-response.hl7v2')).toMatchObject({ controlId: 'MSGID1234', outcome: 'accepted' });
    expect(read('valid-pcd01-response2.hl7v2')).toMatchObject({
      outcome: 'error',
      reason: 'CE: 100: Missing required OBR segment',
    });
    expect(read('valid-pcd01-request.hl7v2')).toBeUndefined();
  });
});
