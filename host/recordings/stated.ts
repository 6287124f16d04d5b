// What the lines above a table state of it, as in "Sample Rate,500 hertz" or "Start time: 2024-03-14 08:00".
import type { Row } from '../input/text-file.js';
import { readMoment } from './dates.js';
import { unitOfText } from './headers.js';

const LINE = /^\W*([^:=\t,;|]{1,60})[:=\t,;|]+\s*(.{1,100})$/;
const RATE = /^((sampl\w+[ _]?)?(rate|frequency)|messrate|abtast)/i;
const START = /^(start|record(ed|ing)[ _]?(date|time|start|at|on)|aufzeichnungsdatum)/i;
const NOT_START = /birth|geburt|export|creat|erstellt|generat|print|\bend|stop/i;
const LEAD = /^(lead|ableitung)$/i;

function labelled(rows: Row[]): { label: string; value: string }[] {
  return rows.flatMap(({ cells }) => {
    const text = cells.filter(Boolean).join('\t').replaceAll('"', '');
    const [, label, value] = LINE.exec(text.length > 200 ? '' : text.replace(/[,;|]+$/, '')) ?? [];
    return label && value ? [{ label: label.trim(), value: value.trim() }] : [];
  });
}

/** The number, as written. "Hertz" in full tells a rate in any language, where "Hz" could be a filter's. */
export function statedRate(rows: Row[]): string | undefined {
  const rates = labelled(rows).filter(({ label, value }) => RATE.test(label) || /\d\s*hertz$/i.test(value));
  return rates
    .map(({ value }) => /^(\d[\d.,]*)\s*(?:Hz|hertz|sps|(?:samples)?\/s\w*)?$/i.exec(value)?.[1])
    .find(Boolean);
}

/** In UCUM. A lone letter is a unit only under a label that says so. */
export function statedUnit(rows: Row[]): string | undefined {
  const units = labelled(rows).filter(({ label, value }) => /^(units?|einheit)$/i.test(label) || /^.V$/.test(value));
  // In a code page that was read wrongly, the micro sign is some other sign.
  return units.map(({ value }) => unitOfText(value.replace(/^[^ -~]{1,2}V$/, 'uV'))).find(Boolean);
}

/** As written. "Start date" and "Start time" may each have a line. */
export function statedStart(rows: Row[]): string {
  const lines = labelled(rows);
  const parts = lines.filter(({ label }) => START.test(label)).map(({ value }) => value);
  const date = parts.find((part) => readMoment(part) && readMoment(part)?.clockMs === undefined);
  const time = parts.find((part) => readMoment(part) && !readMoment(part)?.midnights);
  if (parts.length > 0) return date && time ? `${date} ${time}` : parts[0]!;
  // Under a label in another language: the only full instant in the heading of a sampled signal.
  const [only, other] = lines.filter(({ label, value }) => {
    const moment = readMoment(value);
    return moment?.midnights && moment.offsetMs !== undefined && !NOT_START.test(label);
  });
  return only && !other && statedRate(rows) ? only.value : '';
}

export function statedZone(rows: Row[]): string | undefined {
  return labelled(rows).find(({ label }) => /^(time[ _]?zone|zeitzone|utc[ _]offset)$/i.test(label))?.value;
}

/** Such a line is no header, though it may stand right above the values. */
export function isStatement(row: Row): boolean {
  const isLead = labelled([row]).some(({ label, value }) => LEAD.test(label) && /\b(I{1,3}|V\d|aV[RLF])$/.test(value));
  return isLead || (statedRate([row]) ?? statedUnit([row])) !== undefined;
}
