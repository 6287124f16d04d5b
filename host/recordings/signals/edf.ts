// EDF and EDF+, and their 24-bit form BDF: a header of text, then records that each hold a piece of every signal.
import { Problem } from '../../input/problems.js';
import type { Bytes } from '../../input/seekable-file.js';
import { quote } from '../../input/suggest.js';
import { midnightOf, STRETCH_SAMPLES, type Scale, type SignalFile, type Stretch } from './signal-file.js';

/** The fixed part of the header, and what each signal adds to it. */
const BLOCK_BYTES = 256;
const BDF = '\xffBIOSEMI';
const ANNOTATIONS = /^[EB]DF Annotations$/;
/** After the fixed part, each field is given for every signal in turn. */
const FIELD_BYTES = {
  label: 16,
  transducer: 80,
  unit: 8,
  'physical minimum': 8,
  'physical maximum': 8,
  'digital minimum': 8,
  'digital maximum': 8,
  filters: 80,
  'number of samples': 8,
};
type Fields = Record<keyof typeof FIELD_BYTES, string>;
const ONSET_BYTES = 64;

interface Part {
  fields: Fields;
  /** Its place in a record. */
  offset: number;
  samples: number;
}

export function isEdf(start: Buffer): boolean {
  const text = start.toString('latin1', 0, BLOCK_BYTES);
  return text.startsWith(BDF) || (text.startsWith('0       ') && !/[\r\n]/.test(text));
}

function numberIn(text: string, what: string, isRight: (value: number) => boolean = Number.isFinite): number {
  const value = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d\d?)?$/i.test(text) ? Number(text.replace(',', '.')) : NaN;
  if (isRight(value)) return value;
  throw new Problem(`the EDF header is damaged: ${what} cannot be ${quote(text)}`);
}

const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;
const textIn = (bytes: Buffer, at: number, length: number): string =>
  bytes
    .toString('latin1', at, at + length)
    .replaceAll('\0', ' ')
    .trim();

function readParts(table: Buffer, count: number, sampleBytes: number): Part[] {
  let offset = 0;
  return Array.from({ length: count }, (_, signal) => {
    let before = 0;
    const entries = Object.entries(FIELD_BYTES).map(([name, length]) => {
      before += length;
      return [name, textIn(table, (before - length) * count + signal * length, length)];
    });
    const fields = Object.fromEntries(entries) as Fields;
    const samples = numberIn(fields['number of samples'], `the number of samples of ${quote(fields.label)}`, isCount);
    offset += samples * sampleBytes;
    return { fields, samples, offset: offset - samples * sampleBytes };
  });
}

function scaleOf({ fields, samples }: Part, recordSeconds: number): Scale {
  const field = (name: keyof Fields, isRight?: (value: number) => boolean): number =>
    numberIn(fields[name], `the ${name} of ${quote(fields.label)}`, isRight);
  const least = field('digital minimum', Number.isSafeInteger);
  const most = field('digital maximum', (value) => Number.isSafeInteger(value) && value > least);
  const low = field('physical minimum');
  const factor = (field('physical maximum', (value) => Number.isFinite(value) && value !== low) - low) / (most - least);
  return { unit: fields.unit, rate: samples / recordSeconds, factor, origin: low - factor * least, least, most };
}

function startOf(head: Buffer): Pick<SignalFile, 'midnight' | 'clockMs'> {
  const [date, time] = [textIn(head, 168, 8), textIn(head, 176, 8)];
  const [day = NaN, month = NaN, shortYear = NaN] = date.split(/\D+/).map(Number);
  const [hours = NaN, minutes = NaN, seconds = NaN] = time.split(/\D+/).map(Number);
  // EDF+ has the whole year here, or an X where the date was taken out.
  const [, hidden, year] = /^Startdate (?:(X)\b|\d\d-\w{3}-(\d{4}))/.exec(textIn(head, 88, 80)) ?? [];
  const midnight = midnightOf(year ? Number(year) : shortYear + (shortYear < 85 ? 2000 : 1900), month, day);
  const isHidden = (hidden && date === '01.01.85') || date === '00.00.00';
  if ((midnight === undefined && !isHidden) || !(hours < 24 && minutes < 60 && seconds < 60))
    throw new Problem(`the EDF header is damaged: the start cannot be ${quote(`${date} ${time}`)}`);
  return { midnight: isHidden ? undefined : midnight, clockMs: ((hours * 60 + minutes) * 60 + seconds) * 1000 };
}

/** With `takesWhatIsWhole`, a file that was cut short is read as far as it goes. */
export function openEdf(file: Bytes, takesWhatIsWhole = false): SignalFile {
  const head = file.read(0, BLOCK_BYTES);
  if (!isEdf(head)) throw new Problem('this is not an EDF file: it does not begin as one');
  const cutShort = new Problem('the file ends inside its EDF header');
  if (head.length < BLOCK_BYTES) throw cutShort;
  const sampleBytes = head.toString('latin1', 0, 8) === BDF ? 3 : 2;
  const count = numberIn(
    textIn(head, 252, 4),
    'the number of signals',
    (value) => isCount(value) && value > 0 && value < 10_000,
  );
  const dataAt = numberIn(textIn(head, 184, 8), 'its length', (value) => value === BLOCK_BYTES * (count + 1));
  if (file.size < dataAt) throw cutShort;
  const parts = readParts(file.read(BLOCK_BYTES, BLOCK_BYTES * count), count, sampleBytes);
  const annotations = parts.find(({ fields }) => ANNOTATIONS.test(fields.label));
  const signals = parts.filter(({ fields, samples }) => !ANNOTATIONS.test(fields.label) && samples > 0);
  if (signals.length === 0) throw new Problem('this EDF file holds no signal, but at most annotations');
  const recordSeconds = numberIn(textIn(head, 244, 8), "a record's duration", (value) => value >= 0);
  const [plus] = /^[EB]DF\+[CD]/.exec(textIn(head, 192, 44)) ?? [];
  const isDiscontinuous = !!plus?.endsWith('D');
  if (isDiscontinuous && !annotations) throw new Problem('this EDF+D file lacks the annotations that time its records');
  if (recordSeconds === 0)
    throw new Problem('the records of this EDF file have no duration, so its signals have no rate');

  const recordBytes = parts.reduce((sum, { samples }) => sum + samples * sampleBytes, 0);
  const whole = Math.floor((file.size - dataAt) / recordBytes);
  // A recorder writes -1 until it closes the file.
  const stated = numberIn(textIn(head, 236, 8), 'the number of records', (value) => isCount(value) || value === -1);
  if (stated > whole && !takesWhatIsWhole) {
    throw new Problem(
      `the file is cut short: it holds ${whole} of its ${stated} records. Copy it again, or add --skip-bad-rows to read those`,
    );
  }
  const records = stated < 0 ? whole : Math.min(stated, whole);
  const left = file.size - dataAt - records * recordBytes;
  const notes = [
    ...(stated > whole ? [`records missing at the end: ${stated - whole}`] : []),
    ...(left > 0 ? [`bytes after the last record, which are not used: ${left}`] : []),
  ];

  /** A record's first annotation is its own time, in seconds from the header's. */
  const statedOnset = (record: number, { offset, samples }: Part): number => {
    const bytes = file.read(dataAt + record * recordBytes + offset, Math.min(samples * sampleBytes, ONSET_BYTES));
    const [onset = ''] = bytes.toString('latin1').split('\x14', 1);
    if (/^[+-]\d+(\.\d*)?$/.test(onset)) return Number(onset);
    throw new Problem(`record ${record + 1} does not begin with its time, as EDF+ requires`);
  };
  const first = plus && annotations && records > 0 ? statedOnset(0, annotations) : 0;

  function* read(position: number): Generator<Stretch> {
    const part = signals[position]!;
    const scale = scaleOf(part, recordSeconds);
    for (let record = 0; record < records; record++) {
      const onset = isDiscontinuous ? statedOnset(record, annotations!) : first + record * recordSeconds;
      for (let done = 0; done < part.samples; done += STRETCH_SAMPLES) {
        const length = Math.min(STRETCH_SAMPLES, part.samples - done);
        const bytes = file.read(dataAt + record * recordBytes + part.offset + done * sampleBytes, length * sampleBytes);
        const counts: Stretch['counts'] = [];
        for (let at = 0; at < bytes.length; at += sampleBytes) {
          const value = bytes.readIntLE(at, sampleBytes);
          counts.push(value < scale.least || value > scale.most ? null : value);
        }
        yield { scale, offsetMs: (onset + done / scale.rate) * 1000, counts };
      }
    }
  }

  const format = plus ?? (sampleBytes === 3 ? 'BDF' : 'EDF');
  return { format, labels: signals.map(({ fields }) => fields.label), ...startOf(head), notes, read };
}
