// What a column of a file can be read into, and the flags that name one.
import { quote, suggest } from '../input/suggest.js';
import {
  columnsOf,
  waveformsOf,
  type Capabilities,
  type Code,
  type Metric,
  type ScalarSpec,
  type WaveformSpec,
} from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';

export interface Target {
  /** The metric's key, or `metric.facet`. */
  key: string;
  /** The key, a facet's own key where nothing else has it, and the label. */
  names: string[];
  /** A position among the columns, or among the waveforms. */
  index: number;
  metric: Metric;
  code: Code;
  spec: ScalarSpec | WaveformSpec;
}

const TIME_KEYS = ['time', 'date', 'zone'];

export function targetsOf(capabilities: Capabilities): Target[] {
  const columns = columnsOf(capabilities);
  const waveforms = waveformsOf(capabilities).map((metric, index) => ({ ...metric, index, metric }));
  const all = [...columns, ...waveforms];
  const shortName = (key: string): string => key.slice(key.indexOf('.') + 1);
  return all.map((target) => {
    const short = shortName(target.key);
    const isUnique = all.filter(({ key }) => shortName(key) === short).length === 1;
    const { spec, label } = target.metric;
    const ownLabel = spec.type === 'compound' ? spec.facets.find(({ key }) => key === short)?.label : label;
    return { ...target, names: [...new Set([target.key, isUnique ? short : target.key, ownLabel ?? target.key])] };
  });
}

/** A compound metric's key names all its facets. */
export function targetsNamed(targets: Target[], name: string): Target[] {
  const wanted = name.trim().toLowerCase();
  const isWanted = (each: string): boolean => each.toLowerCase() === wanted;
  const byKey = targets.filter(({ key, metric }) => isWanted(key) || isWanted(metric.key));
  return byKey.length > 0 ? byKey : targets.filter(({ names }) => names.some(isWanted));
}

export function unknownKey(flag: string, key: string, targets: Target[]): FhirwickError {
  const keys = targets.map((target) => target.key);
  return new FhirwickError('input', `${flag}: the device has no metric ${quote(key)}${suggest(key, keys)}`);
}

/** `KEY=VALUE` as its two parts. With no `=`, there is no key. */
export function splitKeyed(text: string): [key: string | undefined, value: string] {
  const equals = text.indexOf('=');
  return equals < 0 ? [undefined, text] : [text.slice(0, equals), text.slice(equals + 1)];
}

/** The headers that `--column` gives for a target, or for `time`, `date` or `zone`. An empty one means "leave it out". */
export type ColumnChoices = Map<Target | string, string[]>;

export function readColumnChoices(flags: string[], targets: Target[]): ColumnChoices {
  const choices: ColumnChoices = new Map();
  for (const flag of flags) {
    const [key, header] = splitKeyed(flag);
    if (key === undefined) throw new FhirwickError('input', `--column ${quote(flag)} must be KEY="Header".`);
    const named = targetsNamed(targets, key);
    const chosen =
      named.length > 0 ? named : TIME_KEYS.filter((name) => name === key.toLowerCase().replace(/^t$/, 'time'));
    if (chosen.length === 0) throw unknownKey('--column', key, targets);
    if (chosen.length > 1 && header !== '') {
      throw new FhirwickError(
        'input',
        `--column ${key}: name one facet, as in --column ${named[0]?.key}=${quote(header)}.`,
      );
    }
    for (const each of chosen) {
      const all = [...(choices.get(each) ?? []), header.trim().replace(/^"(.*)"$/, '$1')];
      // Readings may come from several columns. A time, a facet or a waveform has one.
      const takesSeveral = typeof each !== 'string' && each.spec === each.metric.spec && each.spec.type !== 'Array';
      if (all.length > 1 && (!takesSeveral || all.includes('')))
        throw new FhirwickError('input', `--column ${key} is given twice.`);
      choices.set(each, all);
    }
  }
  return choices;
}

/** The `--missing` values that hold for a target. */
export function missingValues(flags: string[], target: Target, targets: Target[]): string[] {
  return flags.flatMap((flag) => {
    const [key, value] = splitKeyed(flag);
    const named = key === undefined ? targets : targetsNamed(targets, key);
    if (named.length === 0) throw unknownKey('--missing', key ?? '', targets);
    return named.includes(target) ? [value.trim()] : [];
  });
}
