import { createRequire } from 'node:module';
import { refuse } from '../input/problems.js';
import { quote } from '../input/suggest.js';
import { COMMON_UNITS, ucumOfSpelling } from '../model/units.js';

interface UcumLibrary {
  UcumLhcUtils: {
    getInstance(): {
      validateUnitString(
        unit: string,
        suggest: boolean,
      ): { status: string; ucumCode: string | null; suggestions?: { units?: string[][] }[] };
    };
  };
}

const MISTAKEN = new Map([
  ['C', 'coulomb'],
  ['F', 'farad'],
]);

export function readUnit(unit: string, at: string): string {
  if (COMMON_UNITS.includes(unit)) return unit;
  let near = ucumOfSpelling(unit.replace(/[“”‘’]/g, ''));
  if (MISTAKEN.has(unit)) refuse(at, `in UCUM, ${unit} is the ${MISTAKEN.get(unit)}. Did you mean "${near}"?`);
  // The library prints to the console when it meets a space.
  if (/^[!-~]{1,64}$/.test(unit)) {
    // Loaded only for an uncommon unit: it builds UCUM's whole table.
    const library = createRequire(import.meta.url)('@lhncbc/ucum-lhc') as UcumLibrary;
    const { status, ucumCode, suggestions } = library.UcumLhcUtils.getInstance().validateUnitString(unit, true);
    if (status === 'valid' && ucumCode === unit) return unit;
    near ??= ucumCode ?? suggestions?.[0]?.units?.[0]?.[0];
  }
  const hint = near ? `Did you mean "${near}"?` : 'A count of things is written in braces, as in "{steps}"';
  refuse(at, `${quote(unit)} is not a UCUM unit. ${hint}`);
}
