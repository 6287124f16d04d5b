import { describe, expect, it } from 'vitest';
import { renderAnswer } from '../../../host/hl7v2/incoming/answer.js';
import { readMessage } from '../../../host/hl7v2/incoming/read.js';
import { Received, Refusal, type Conventions } from '../../../host/hl7v2/incoming/received.js';
import { checkDetails } from '../../../host/model/names.js';
import { locationOf } from '../../../host/model/place.js';
import { zoneNamed } from '../../../host/model/zone.js';
import { adt, cx, fieldOf, mrn, pcim, stamp } from '../../support/admission-messages.js';

const NOW = Date.UTC(2026, 11, 1);
const AT = Date.UTC(2026, 2, 2, 9);
const OSLO = { zone: zoneNamed('Europe/Oslo') };
const [DISCHARGE, REPORT] = [adt('A03', 'ann', AT, { visit: 'v1', place: 'W4' }), pcim('ann', 'ox', { from: AT })];

const eventsOf = (message: string | Buffer, conventions: Conventions = {}, now = NOW): any[] =>
  readMessage(Received.parse(Buffer.from(message)), conventions, now).events;

describe('a message', () => {
  it.each<[string, (text: string) => string]>([
    ['line feeds', (text) => text.replaceAll('\r', '\n')],
    ['both line ends, and blank lines', (text) => `\r\n${text.replaceAll('\r', '\r\n\r\n')}`],
    ['a byte-order mark', (text) => `\ufeff${text}`],
    ['other delimiters', (text) => text.replaceAll('|', '#').replaceAll('^', '$')],
    ['the truncation character of 2.7', (text) => text.replace('^~\\&', '^~\\&#')],
    ['segments of a site', (text) => text.replace('\rPV1', '\rZPD|1\rNK1|1\rPV1')],
    ['padding', (text) => text.replace('ann^', ' ann ^').replace('|ox|', '|ox |')],
    ['times to the minute', (text) => text.replaceAll('00.000+', '+')],
    ['another offset', (text) => text.replaceAll(stamp(AT), '20260302033000-0530')],
    [
      'an offset in MSH-7 alone',
      (text) => text.replace(stamp(AT), '202603021000+0100').replaceAll(stamp(AT), '202603021000'),
    ],
  ])('reads the same with %s', (_, vary) => {
    for (const message of [DISCHARGE, REPORT]) expect(eventsOf(vary(message))).toEqual(eventsOf(message));
  });

  it('is decoded by MSH-18, unless it is UTF-8', () => {
    const transfer = adt('A02', 'ann', AT, { place: 'Süd' });
    const greek = Buffer.from(transfer.replace('|2.6', '|2.6||||||8859/7'), 'latin1');
    const places = [transfer, Buffer.from(transfer, 'latin1'), greek].map((bytes) => eventsOf(bytes)[0].place);
    expect(places).toEqual([['Süd'], ['Süd'], ['Sόd']]);
  });

  it.each<[string, string[], Conventions?]>([
    ['77^^^&1.2.3&ISO^PI', [mrn('77')]],
    ['77', ['Patient/77']],
    ['77^^^H^MR', [mrn('77')], { authorities: { 'urn:oid:1.2.3': 'H' } }],
    [`${cx('n1', '1.9', 'NI')}~${cx('5', '1.2.3', 'PI')}~${cx('77')}`, [mrn('77'), 'urn:oid:1.9|n1']],
    [`${cx('77')}~123^^^^SS~9^^^LAB^PI~${cx('8', '1.8', 'AN')}`, [mrn('77')]],
    [cx('a\\F\\b'), [mrn('a|b')]],
  ])('names by %s the patient %j', (field, identifiers, conventions) => {
    expect(eventsOf(DISCHARGE.replace(cx('ann'), field), conventions)[0].identifiers).toEqual(identifiers);
  });

  it('takes the time of the event for a discharge that has only a date', () => {
    const message = adt('A03', 'ann', AT, { recorded: AT + 5000 }).replace(/\|[^|]+\r$/, '|20260302\r');
    expect(eventsOf(message)[0]).toMatchObject({ at: AT, recordedAt: AT + 5000 });
  });

  it('is read in the zone given, and in its repeated hour only while that leaves no doubt', () => {
    const local = (time: string, now?: number) => eventsOf(REPORT.replaceAll(stamp(AT), time), OSLO, now)[0].from;
    const [first, second] = [Date.UTC(2026, 9, 25, 0, 30), Date.UTC(2026, 9, 25, 1, 30)];
    expect([local('202603021000'), local('202607011200')]).toEqual([AT, Date.UTC(2026, 6, 1, 10)]);
    expect([local('202610250230', first + 9000), local('202610250230', second + 9000)]).toEqual([first, second]);
    expect(() => local('202610250230')).toThrow('hour that Europe/Oslo repeats');
    expect(() => local('202603290230')).toThrow('hour that Europe/Oslo skips');
  });

  it.each<[string, string]>([
    ['{"resourceType":"Patient"}', 'does not begin with an MSH'],
    [DISCHARGE + 'ZZZ|1\r'.repeat(10_000), 'over 10000 segments'],
    [DISCHARGE + DISCHARGE, 'must hold one message'],
    [DISCHARGE.replace('ADT^A03', 'ORM^O01'), 'This port takes ADT'],
    [DISCHARGE.replace('A03', 'Z99'), '"Z99" is no ADT event'],
    [DISCHARGE.replace(/\|m\d+\|/, '||'), 'MSH-10'],
    [DISCHARGE.replace(/PID.*\r/, ''), 'PID segment is missing'],
    [DISCHARGE.replace(cx('ann'), '""'), "PID-3, the patient's identifier, is missing"],
    [DISCHARGE.replace(cx('ann'), 'ann^^^H^MR'), '--adt-authority'],
    [DISCHARGE.replace(cx('ann'), cx('a\\X00\\nn')), 'no valid identifier'],
    [DISCHARGE.replaceAll('+0000', ''), '--adt-zone'],
    [DISCHARGE.replace('|v1|', '|v\\X0D\\1|'), 'PV1-19 must be plain text'],
    [adt('A03', 'ann', NOW + 2 * 86_400_000, { recorded: AT }), 'PV1-45 is over a day ahead'],
    [adt('A02', 'ann', AT), 'PV1-3'],
    [adt('A40', 'ann', AT), 'MRG segment is missing'],
    [REPORT.replace(`ox|${stamp(AT)}`, 'ox|202602300900+0000'), 'PRT-11 is no time'],
    [REPORT.replace(`ox|${stamp(AT)}`, 'ox|20260302'), 'PRT-11 is no time to the minute'],
    [REPORT.replace(`ox|${stamp(AT)}`, 'ox|197001010000+0000'), 'before the year 2000'],
    [pcim('ann', 'ox', { from: AT, to: AT - 1000 }), 'PRT-12 is before PRT-11'],
    [pcim('ann', '', { from: AT }), 'PRT-10'],
    [pcim('ann', 'ox', { from: AT, status: 'P' }), 'OBX-11 is "P"'],
    [REPORT.replace('RO^RO', 'EQUIP^EQUIP'), 'this has 2'],
    [REPORT.replace('198332', '97'), 'no PCIM report'],
  ])('is refused, case %#, without a word of its patient', (message, reason) => {
    expect(() => eventsOf(message)).toThrow(Refusal);
    expect(() => eventsOf(message)).toThrow(reason);
    expect(() => eventsOf(message)).not.toThrow(/\bann\b|Synthetic/);
  });

  it('of a defined event that moves nobody is not even read', () => {
    expect(eventsOf(adt('A28', 'ann^^^H', AT))).toEqual([]);
  });
});

it.each([
  ['', '', 'AA', 'AE'],
  ['AL', 'AL', 'CA', 'CE'],
  ['NE', 'AL', 'AA', 'AE'],
  ['ER', 'NE', '', 'CE'],
  ['NE', 'NE', '', ''],
])('MSH-15 "%s" and MSH-16 "%s" get "%s", or else "%s"', (accept, application, ...codes) => {
  const received = Received.parse(Buffer.from(DISCHARGE.replace('|P|2.6', `|P|2.3|||${accept}|${application}`)));
  const answers = [undefined, new Refusal('invalid', 'a|b\rc')].map((refusal) =>
    renderAnswer(received, { controlId: 'c', now: NOW }, { refusal }),
  );
  expect(answers.map((answer) => fieldOf(answer, 'MSA', 1))).toEqual(codes);
  const read = (segment: string, field: number) => fieldOf(answers[1], segment, field);
  if (answers[1]) expect([read('MSH', 5), read('MSH', 12), read('ERR', 8)]).toEqual(['HIS', '2.3', 'a\\F\\b\\X0D\\c']);
});

it('every place is a location, and places that an id cannot spell stay apart', () => {
  const places = [
    ['Хирургия'],
    ['Терапия'],
    ['x'.repeat(99), '1'],
    ['x'.repeat(99), '2'],
    ['', '', '', 'Annex'],
    ['.'],
  ];
  const locations = places.map(locationOf);
  for (const location of locations) checkDetails({ location });
  expect(new Set(locations).size).toBe(places.length);
});
