import type { Code } from './capabilities.js';
import { mdc, mdcTerm, type MdcReferenceId } from './mdc.js';

export const UCUM_SYSTEM = 'http://unitsofmeasure.org';

interface Unit {
  mdc?: MdcReferenceId;
  /** How people write it, where that differs from the UCUM code. */
  display?: string;
  /** Other spellings met in column headers and in first drafts of descriptions: lower case, with no spaces. */
  spellings?: string[];
}

const UNITS = new Map<string, Unit>([
  ['1', { mdc: 'MDC_DIM_DIMLESS' }],
  ['%', { mdc: 'MDC_DIM_PERCENT', spellings: ['pct', 'percent', '%spo2'] }],
  [
    '/min',
    {
      spellings: [
        ...['1/min', 'min-1', 'permin', 'perminute', 'bpm', 'beats/min', 'beatsperminute', '{beat}/min', '{beats}/min'],
        ...['rpm', 'brpm', 'breaths/min', 'breathsperminute', '{breath}/min', '{breaths}/min'],
      ],
    },
  ],
  ['/s', { mdc: 'MDC_DIM_PER_SEC', spellings: ['1/s'] }],
  ['Cel', { mdc: 'MDC_DIM_DEGC', display: '°C', spellings: ['c', 'ºc', '℃', 'degc', 'celsius'] }],
  ['[degF]', { mdc: 'MDC_DIM_FAHR', display: '°F', spellings: ['f', 'ºf', '℉', 'degf', 'fahrenheit'] }],
  ['K', { spellings: ['kelvin'] }],
  ['mm[Hg]', { mdc: 'MDC_DIM_MMHG', display: 'mmHg' }],
  ['kPa', {}],
  ['mg/dL', { mdc: 'MDC_DIM_MILLI_G_PER_DL', spellings: ['mgdl'] }],
  ['mmol/L', { mdc: 'MDC_DIM_MILLI_MOLE_PER_L', spellings: ['mmoll', 'mmol'] }],
  ['kg', { mdc: 'MDC_DIM_KILO_G' }],
  ['g', { spellings: ['grams'] }],
  ['[lb_av]', { mdc: 'MDC_DIM_LB', display: 'lb', spellings: ['lbs', 'pounds'] }],
  ['V', {}],
  ['mV', { mdc: 'MDC_DIM_MILLI_VOLT' }],
  ['uV', { mdc: 'MDC_DIM_MICRO_VOLT', display: 'µV', spellings: ['μv'] }],
  ['ms', { mdc: 'MDC_DIM_MILLI_SEC', spellings: ['msec', 'millis', 'millisecond', 'milliseconds'] }],
  ['s', { spellings: ['sec', 'secs', 'second', 'seconds'] }],
  ['min', { spellings: ['mins', 'minute', 'minutes'] }],
  ['h', { spellings: ['hrs', 'hour', 'hours'] }],
  ['Hz', {}],
]);

/** Valid UCUM codes that need no parser to say so. */
export const COMMON_UNITS: readonly string[] = [...UNITS.keys()];

const BY_SPELLING = new Map(
  [...UNITS].flatMap(([ucum, { display = ucum, spellings = [] }]) =>
    [ucum, display, ...spellings].map((spelling) => [spelling.toLowerCase(), ucum] as const),
  ),
);

/** The UCUM code of a unit as people write it: `bpm` is `/min`, and `°C` is `Cel`. */
export function ucumOfSpelling(text: string): string | undefined {
  return BY_SPELLING.get(text.toLowerCase().replace(/\s+/g, ''));
}

export function unitDisplay(ucum: string): string {
  return UNITS.get(ucum)?.display ?? ucum;
}

/** The MDC unit of what `code` measures in `ucum`, where one is known. MDC tells beats from breaths, and UCUM does not. */
export function mdcUnit(code: Code | undefined, ucum: string): Code | undefined {
  if (ucumOfSpelling(ucum) === '/min') {
    const term = code && mdcTerm(code);
    if (!term?.units?.includes('/min')) return undefined;
    return mdc(term.referenceId === 'MDC_RESP_RATE' ? 'MDC_DIM_RESP_PER_MIN' : 'MDC_DIM_BEAT_PER_MIN');
  }
  const id = UNITS.get(ucum)?.mdc;
  return id && mdc(id);
}
