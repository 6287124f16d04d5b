import { refuse } from '../input/problems.js';
import { quote, suggest } from '../input/suggest.js';
import { ALARM_STATUSES, type QuantitySpec, type Setting } from '../model/capabilities.js';
import { parseDuration } from '../model/duration.js';
import { isMdcReferenceId, mdc } from '../model/mdc.js';
import type { Description, SettingEntry } from './description.js';
import { readCode, readDecimal, readDuration, readUnits } from './fields.js';
import { readCoding, readQuantity, typeOf } from './specs.js';
import { findColumn, readComponentPath, type Tree } from './tree.js';

type Values = Pick<Setting, 'spec' | 'min' | 'max' | 'initial'>;

const DEFAULT_PAUSE = '2min';

function choice(
  spec: Setting['spec'],
  names: readonly string[],
  chosen: string | boolean | undefined,
  at: string,
): Values {
  const name = String(chosen ?? names[0]);
  const initial = names.indexOf(isMdcReferenceId(name) && !names.includes(name) ? mdc(name).code : name);
  if (initial < 0) refuse(`${at}/default`, `default cannot be ${quote(name)}${suggest(name, names)}`);
  return { spec, min: 0, max: names.length - 1, initial };
}

/** `like` gives the fields that the entry leaves out. */
function quantity(entry: SettingEntry, like: Partial<QuantitySpec>, at: string): Values {
  const inUnit = (text: string): string => {
    const ms = (entry.unit ?? like.unit) === 's' ? parseDuration(text) : undefined;
    return ms === undefined ? text : String(ms / 1000);
  };
  const [low, high] = entry.range ?? refuse(at, 'a setting of type Quantity needs "range": [lowest, highest]');
  const initial = String(entry.default ?? refuse(at, 'a setting of type Quantity needs "default"'));
  const fields = [
    [inUnit(low), `${at}/range`],
    [inUnit(high), `${at}/range`],
    [inUnit(initial), `${at}/default`],
  ] as const;
  const written = Math.max(...fields.map(([text, field]) => readDecimal(text, field).split('.')[1]?.length ?? 0));
  const spec = readQuantity(
    { unit: like.unit, scale: like.scale, decimals: String(like.decimals ?? written), ...entry },
    at,
  );
  const units = (position: 0 | 1 | 2): number => readUnits(fields[position][0], spec, fields[position][1]);
  return { spec, min: units(0), max: units(1), initial: units(2) };
}

function readValues(entry: SettingEntry, like: Partial<QuantitySpec>, at: string): Values {
  const type = typeOf(entry, at, typeof entry.default === 'boolean' ? 'boolean' : 'Quantity');
  if (type === 'boolean') return choice({ type }, ['false', 'true'], entry.default, at);
  if (type === 'alarmStatus') {
    const pauseMs = readDuration(entry.pause ?? DEFAULT_PAUSE, `${at}/pause`);
    return choice({ type, pauseMs }, ALARM_STATUSES, entry.default, at);
  }
  if (type === 'Quantity') return quantity(entry, like, at);
  const spec = readCoding(entry, at);
  const codes = spec.codes.map(({ code }) => code);
  return choice(spec, codes, entry.default, at);
}

export function readSettings({ settings, alerts, report }: Description, tree: Tree): Setting[] {
  return (settings ?? []).map((entry, index) => {
    const { key, component, code } = entry;
    const at = `settings/${index}`;
    const user = alerts?.find(({ below, above }) => below === key || above === key);
    const limited = user && findColumn(tree, user.metric ?? user.component ?? '');
    const interval = report?.every === key ? { unit: 's', decimals: 0 } : {};
    return {
      index,
      key,
      component: readComponentPath(tree, component ?? limited?.metric.path ?? '', `${at}/component`),
      code: code === undefined ? undefined : readCode(code, `${at}/code`),
      ...readValues(entry, limited?.spec.type === 'Quantity' ? limited.spec : interval, at),
    };
  });
}

export function findSetting(settings: Setting[], key: string, at: string): Setting {
  const keys = settings.map((setting) => setting.key);
  return settings[keys.indexOf(key)] ?? refuse(at, `there is no setting ${quote(key)}${suggest(key, keys)}`);
}
