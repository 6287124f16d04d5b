// Observations as a table for a spreadsheet: one row for each value.
import type { Code, Metric } from '../../model/capabilities.js';
import { fromCount } from '../../model/decimal.js';
import { boundOf, countedMs } from '../../model/measured.js';
import type { Entry, Measured, Waveform } from '../../model/timeline.js';
import { facetsOf } from '../r4/observation.js';
import { timeDoubts } from '../r4/statuses.js';
import { instant, rangeOf, rangeOfWhen } from '../times.js';

const COLUMNS = 'time,device,patient,kind,metric,code,value,unit,status,earliest,latest,id';

/** Without the byte-order mark, Excel reads UTF-8 as the local code page. */
export const CSV_HEADER = `\uFEFF${COLUMNS}\r\n`;

/** A spreadsheet runs a cell that opens with one of these, in either width. The apostrophe keeps it text. */
const FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;
/** Where the list separator is a semicolon or a tab, a formula could also open after one. */
const INNER_FORMULA = /([;\t\r\n][ "]*)(?=[=+\-@＝＋－＠])/g;

function cell(text = ''): string {
  const safe = (FORMULA.test(text) ? `'${text}` : text).replace(INNER_FORMULA, "$1'");
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

interface Row {
  kind: string;
  metric?: string;
  code?: Code;
  /** Already safe as a cell, since a negative number must stay a number. */
  value?: string;
  unit?: string;
  status?: readonly string[];
  /** Milliseconds after the entry's own time. */
  offset?: number;
}

function measuredRow(metric: string, { code, spec }: Pick<Metric, 'code' | 'spec'>, measured: Measured): Row {
  const { value, flags } = measured;
  const row = { kind: 'reading', metric, code, status: flags };
  const bound = boundOf(measured, spec);
  if (bound) return { ...row, value: bound.comparator + bound.value, unit: bound.unit };
  if (value?.type === 'Quantity') return { ...row, value: value.value, unit: value.unit };
  return { ...row, value: cell(value?.type === 'Coding' ? value.code.code : value?.text) };
}

function sampleRows({ metric: { key, code, spec }, samples }: Waveform): Row[] {
  if (spec.type !== 'Array') return [];
  return samples.map((count, at) => ({
    kind: 'sample',
    metric: key,
    code,
    value: count === null ? '' : fromCount(count, spec),
    unit: spec.unit,
    status: count === null ? ['invalid'] : [],
    offset: Math.round((at * 1000) / Number(spec.rate)),
  }));
}

function rowsOf(entry: Entry): Row[] {
  switch (entry.kind) {
    case 'reading': {
      const { key } = entry.metric;
      if (!entry.facets) return [measuredRow(key, entry.metric, entry)];
      return facetsOf(entry).map(({ facet, measured }) => measuredRow(`${key}.${facet.key}`, facet, measured));
    }
    case 'waveform':
      return sampleRows(entry);
    case 'alert':
      return [
        {
          kind: 'alert',
          metric: entry.alert.key,
          code: entry.alert.code,
          value: entry.phase,
          status: entry.reason ? [entry.priority, entry.reason] : [entry.priority],
        },
      ];
    case 'gap':
      if (entry.records !== undefined) return [{ kind: 'gap', value: String(entry.records), unit: '{records}' }];
      return [{ kind: 'gap', value: String(entry.readings), unit: '{readings}' }];
    default:
      return [];
  }
}

/** A time that is only bounded, and a gap, leave `time` empty and fill `earliest` and `latest`. A count fills all three. */
function timesOf(entry: Entry, offset: number): [time: string, earliest: string, latest: string] {
  const counted = countedMs(entry);
  if (entry.kind !== 'gap' && entry.when.basis !== 'bounded') {
    const time = instant(entry.when.at + offset);
    return counted ? [time, instant(entry.when.at - counted), time] : [time, '', ''];
  }
  const { from, to } = entry.kind === 'gap' ? rangeOf(entry) : rangeOfWhen(entry.when);
  return ['', Number.isFinite(from) ? instant(from + offset - counted) : '', instant(to - 1 + offset)];
}

export function csvRows(entries: Entry[]): string {
  let text = '';
  for (const entry of entries) {
    const owner = `${cell(entry.source.id)},${cell(entry.patient)}`;
    const doubts = timeDoubts(entry.when).map(({ tag }) => `time-${tag.code}`);
    for (const { kind, metric, code, value = '', unit, status = [], offset = 0 } of rowsOf(entry)) {
      const [time, earliest, latest] = timesOf(entry, offset);
      const what = `${kind},${cell(metric)},${cell(code?.code)},${value},${cell(unit)}`;
      text += `${time},${owner},${what},${[...status, ...doubts].join(' ')},${earliest},${latest},${cell(entry.id)}\r\n`;
    }
  }
  return text;
}
