// Small synthetic EDF files, with any field set to anything. test/interop has files that other software wrote.
export interface EdfSignal {
  label: string;
  unit?: string;
  physical?: [number | string, number | string];
  digital?: [number, number];
  /** The counts in each record. */
  records: number[][];
}

export interface EdfOptions {
  /** Each record's time in seconds, which makes the file EDF+D. */
  onsets?: number[];
  start?: string;
  recording?: string;
  seconds?: number;
  stated?: number;
}

const ANNOTATION_SAMPLES = 10;

export function edfOf(signals: EdfSignal[], options: EdfOptions = {}): Buffer {
  const {
    onsets,
    start = '14.03.2408.00.00',
    recording = '',
    seconds = 1,
    stated = signals[0]!.records.length,
  } = options;
  const annotations: EdfSignal = { label: 'EDF Annotations', records: [Array(ANNOTATION_SAMPLES)] };
  const all = onsets ? [...signals, annotations] : signals;
  const pad = (width: number, value: unknown = ''): string => String(value).padEnd(width);
  const each = (width: number, of: (signal: EdfSignal) => unknown = () => ''): string =>
    all.map((signal) => pad(width, of(signal))).join('');
  const header = [
    ...[pad(8, 0), pad(80, 'Synthetic'), pad(80, recording), start, pad(8, 256 * (all.length + 1))],
    ...[pad(44, onsets && 'EDF+D'), pad(8, stated), pad(8, seconds), pad(4, all.length)],
    ...[each(16, ({ label }) => label), each(80), each(8, ({ unit }) => unit)],
    ...[0, 1].map((end) => each(8, ({ digital = [-2048, 2047], physical = digital }) => physical[end])),
    ...[0, 1].map((end) => each(8, ({ digital = [-2048, 2047] }) => digital[end])),
    ...[each(80), each(8, ({ records }) => records[0]!.length), each(32)],
  ];
  const records = signals[0]!.records.flatMap((_, at) => [
    ...signals.map((signal) => Buffer.from(Int16Array.from(signal.records[at]!).buffer)),
    Buffer.from(onsets ? `+${onsets[at]}\x14\x14`.padEnd(2 * ANNOTATION_SAMPLES, '\0') : ''),
  ]);
  return Buffer.concat([Buffer.from(header.join(''), 'latin1'), ...records]);
}
