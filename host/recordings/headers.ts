import { ucumOfSpelling } from '../model/units.js';

export interface Header {
  /** As the file has it, on one line. */
  text: string;
  /** Folded, without what is in brackets. */
  name: string;
  /** The same, without a unit at its end: `SPO2_PCT` is `spo2`. */
  bareName: string;
  words: string[];
  /** In UCUM where the spelling is known, and otherwise as written. */
  bracketedUnit?: string;
  trailingUnit?: string;
}

const LONGEST = 120;
const MOST_UNIT_WORDS = 3;
const BRACKETED = /\((.*?)\)|\[(.*)\]/g;
const WORD_START = /(?<=[\p{L}\d])(?=[^\p{L}\d])|(?<=[a-z])(?=[A-Z])/gu;

/** Lower case, with letters and digits only. */
export function fold(text: string): string {
  return text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\d]/gu, '');
}

/** The UCUM code of a unit in a header or a cell. */
export function unitOfText(text: string): string | undefined {
  // In a code page that was read wrongly, the degree sign is some other sign.
  const spelling = text.replace(/^[\s_,-]*(?:in[\s_])?/, '').replace(/^[^ -~]{1,2}(?=[CF]$)/i, '°');
  const forms = [spelling, spelling.replace('_', '/'), spelling.replaceAll('_', ''), spelling.replace(/^\//, '')];
  return forms.map(ucumOfSpelling).find((unit) => unit !== undefined && unit !== '1');
}

export function readHeader(cell: string): Header {
  const text = cell.slice(0, LONGEST).replace(/\s+/g, ' ');
  const plain = text.normalize('NFKC');
  const brackets = [...plain.matchAll(BRACKETED)].map(([, round, square]) => (round ?? square ?? '').trim());
  const outside = plain.replace(BRACKETED, ' ').trim();
  const starts = [...outside.matchAll(WORD_START)].slice(-MOST_UNIT_WORDS).map(({ index }) => index);
  const unitStart = starts.find((start) => unitOfText(outside.slice(start)) !== undefined);
  return {
    text,
    name: fold(outside),
    bareName: fold(outside.slice(0, unitStart)),
    words: outside.slice(0, unitStart).split(WORD_START).map(fold).filter(Boolean),
    bracketedUnit: brackets.map(unitOfText).find(Boolean) ?? brackets.find((unit) => /^[\p{L}°]+\/\p{L}+$/u.test(unit)),
    trailingUnit: unitStart === undefined ? undefined : unitOfText(outside.slice(unitStart)),
  };
}

const FILLERS = new Set(['value', 'values', 'level', 'reading', 'readings']);

/** How well a header names something: 3 exactly, 2 with a unit after it, 1 with a word such as "value", or 0. */
export function likeness(header: Header, name: string): number {
  const wanted = fold(name);
  if (wanted === '') return 0;
  if (header.name === wanted || fold(header.text) === wanted) return 3;
  if (header.bareName === wanted) return 2;
  return header.words.filter((word) => !FILLERS.has(word)).join('') === wanted ? 1 : 0;
}

const TIME_WORDS = new Set('time timestamp datetime date elapsed epoch unix unixtime zeit uhrzeit datum'.split(' '));
const TIME_NAMES = new Set(
  't ts s sec secs seconds ms millis milliseconds minutes hours temps heure hora fecha'.split(' '),
);

/** 2 if the header means time and nothing else, 1 if it has such a word among others, or 0. */
export function timeLikeness({ bareName, words }: Header): number {
  if (TIME_WORDS.has(bareName) || TIME_NAMES.has(bareName)) return 2;
  return words.some((word) => TIME_WORDS.has(word)) ? 1 : 0;
}
