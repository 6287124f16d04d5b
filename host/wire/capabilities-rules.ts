// What capabilities may say, whether they come from a description or from a device.
// An error's `field` is a path in the description, so that the loader can name the line.
import {
  ALARM_STATUSES,
  columnsOf,
  MDC_SYSTEM,
  PRIORITIES,
  watchedColumn,
  type Alert,
  type Code,
  type ComponentDetails,
  type Limit,
  type Metric,
  type Setting,
  type SettingSpec,
} from '../model/capabilities.js';
import { parseDecimal } from '../model/decimal.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import type { Described } from './capabilities-write.js';

const PRINCIPLES =
  'other chemical electrical impedance nuclear optical thermal biological mechanical acoustical manual'.split(' ');
const MOST = { components: 64, versions: 8, codes: 256, textLength: 200, decimalLength: 40, rateDecimals: 6 };
const INT32 = 2 ** 31 - 1;

const KEY = /^[A-Za-z][A-Za-z0-9_-]{0,31}$/;
const ID = /^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$/;
const URI = /^[A-Za-z][A-Za-z0-9+.-]*:[!#-;=?-[\]_a-z~]+$/;
const UNIT = /^[!-~]{1,64}$/;
const LANGUAGE = /^[a-z]{2,3}(-[A-Za-z0-9]{2,8}){0,4}$/;
const NOT_IN_XML = /[\p{Cc}\p{Cs}\ufffe\uffff]/u;

function must(holds: unknown, field: string, cause: string): asserts holds {
  if (!holds) throw new FhirwickError('input', cause, field);
}

const nameOf = (field: string): string => field.split('/').findLast((part) => !/^\d+$/.test(part)) ?? field;
const quoted = (text: string): string => JSON.stringify(text.slice(0, 48));

function within(value: number, low: number, high: number, field: string, unit = ''): void {
  must(value >= low && value <= high, field, `${nameOf(field)} must be from ${low} to ${high}${unit}`);
}

function counted(items: unknown[], low: number, high: number, field: string, what = nameOf(field)): void {
  const cause = `there must be from ${low} to ${high} ${what}, and there are ${items.length}`;
  must(items.length >= low && items.length <= high, field, cause);
}

function duration(ms: number, field: string, least = 1): void {
  const cause = `${nameOf(field)} must be from ${least}ms to ${LIMITS.durationMs / 3_600_000}h`;
  must(ms >= least && ms <= LIMITS.durationMs, field, cause);
}

function text(value: string, field: string): void {
  const name = nameOf(field);
  must(value !== '' && value === value.trim(), field, `${name} is empty, or begins or ends with a space`);
  must(value.length <= MOST.textLength, field, `${name} is longer than ${MOST.textLength} characters`);
  must(!NOT_IN_XML.test(value), field, `${name} holds a line break or a control character`);
}

function uri(value: string, field: string): void {
  text(value, field);
  must(URI.test(value), field, `${quoted(value)} is no URI, such as https://example.com/codes or urn:oid:1.2.3`);
}

function code({ system, code: value, display }: Code, field: string): void {
  uri(system, `${field}/system`);
  text(value, `${field}/code`);
  must(!/\s\s|[^\S ]/.test(value), field, 'a code holds no white space but single spaces');
  const isNumber = /^[1-9]\d*$/.test(value) && Number(value) < 2 ** 32;
  must(system !== MDC_SYSTEM || isNumber, field, `${quoted(value)} is no MDC number`);
  if (display !== undefined) text(display, `${field}/display`);
}

function decimal(value: string, field: string): number {
  const cause = `${nameOf(field)} must be a plain decimal of at most ${MOST.decimalLength} characters`;
  must(value.length <= MOST.decimalLength && parseDecimal(value) === value, field, cause);
  return Number(value);
}

/** Checks a set of names. They become FHIR ids and C names, which cannot tell `a-b` from `A_B`. */
function namespace(pattern = KEY): (name: string, field: string, parent?: string) => void {
  const taken = new Map<string, string>();
  return (name, field, parent) => {
    const form = `at most 32 letters, digits, _ and -, beginning with a letter${pattern === ID ? ' or digit' : ''}`;
    must(pattern.test(name), field, `${nameOf(field)} ${quoted(name)} must be ${form}`);
    const whole = parent === undefined ? name : `${parent}.${name}`;
    const folded = whole.toLowerCase().replace(/[.-]/g, '_');
    const other = taken.get(folded);
    const clash = other === whole ? 'is used twice' : `differs from "${other}" only in case or punctuation`;
    must(other === undefined, field, `${nameOf(field)} "${whole}" ${clash}`);
    taken.set(folded, whole);
  };
}

function checkRange([lowest, highest]: [number, number], field: string): void {
  must(lowest >= -INT32 && highest <= INT32, field, 'range does not fit in 32 bits');
  must(lowest <= highest, field, 'range must go from low to high');
}

function checkSpec(spec: Metric['spec'] | SettingSpec, at: string): void {
  if ('unit' in spec && spec.unit !== undefined) {
    must(UNIT.test(spec.unit), `${at}/unit`, `${quoted(spec.unit)} is no UCUM unit`);
  }
  if (spec.type === 'Quantity') {
    within(spec.decimals, 0, LIMITS.decimals, `${at}/decimals`);
    must(decimal(spec.scale ?? '1', `${at}/scale`) > 0, `${at}/scale`, 'scale must be above 0');
    if (spec.range) checkRange(spec.range, `${at}/range`);
    if (spec.missing) counted(spec.missing, 1, LIMITS.missingValues, `${at}/missing`, 'values for missing');
    spec.missing?.forEach((value) => within(value, -INT32 - 1, INT32, `${at}/missing`));
  } else if (spec.type === 'Coding') {
    uri(spec.system, `${at}/system`);
    counted(spec.codes, 1, MOST.codes, `${at}/codes`);
    spec.codes.forEach((each, index) => {
      code(each, `${at}/codes/${index}`);
      const first = spec.codes.findIndex((other) => other.code === each.code);
      must(first === index, `${at}/codes/${index}`, `code "${each.code}" is used twice`);
    });
  } else if (spec.type === 'string') {
    within(spec.maxBytes, 1, LIMITS.textBytes, `${at}/maxBytes`);
  } else if (spec.type === 'Array') {
    within(decimal(spec.rate, `${at}/rate`), 0.1, 1000, `${at}/rate`, ' Hz');
    const cause = `rate has more than ${MOST.rateDecimals} decimals`;
    must((spec.rate.split('.')[1] ?? '').length <= MOST.rateDecimals, `${at}/rate`, cause);
    must(decimal(spec.factor, `${at}/factor`) !== 0, `${at}/factor`, 'factor cannot be 0');
    decimal(spec.origin, `${at}/origin`);
  } else if (spec.type === 'alarmStatus') {
    duration(spec.pauseMs, `${at}/pause`);
  }
}

function checkDetails({ versions, measurementPrinciple, parameterGroup }: ComponentDetails, at: string): void {
  if (versions) counted(versions, 1, MOST.versions, `${at}versions`);
  versions?.forEach(({ value }) => text(value, `${at}versions`));
  const known = measurementPrinciple === undefined || PRINCIPLES.includes(measurementPrinciple);
  must(known, `${at}measurementPrinciple`, `measurementPrinciple must be one of ${PRINCIPLES.join(', ')}`);
  if (parameterGroup) code(parameterGroup, `${at}parameterGroup`);
}

function checkTree(described: Described): void {
  const [vmdId, metricKey] = [namespace(ID), namespace()];
  const checkMetric = ({ key, code: what, periodMs, spec, label, over, site }: Metric, at: string): void => {
    metricKey(key, `${at}/key`);
    code(what, `${at}/code`);
    if (periodMs !== undefined) duration(periodMs, `${at}/period`);
    if (label !== undefined) text(label, `${at}/label`);
    if (site) code(site, `${at}/site`);
    must(!over || periodMs !== undefined, `${at}/over`, '"over: period" needs a "period"');
    checkSpec(spec, at);
    if (spec.type !== 'compound') return;
    counted(spec.facets, 1, LIMITS.columns, `${at}/facets`);
    spec.facets.forEach((facet, index) => {
      metricKey(facet.key, `${at}/facets/${index}/key`, key);
      code(facet.code, `${at}/facets/${index}/code`);
      if (facet.label !== undefined) text(facet.label, `${at}/facets/${index}/label`);
      checkSpec(facet.spec, `${at}/facets/${index}`);
    });
  };
  const channels = described.virtualDevices.flatMap((vmd) => vmd.channels);
  counted(described.virtualDevices, 1, MOST.components, 'virtualDevices');
  counted(described.metrics, 1, LIMITS.metrics, 'virtualDevices', 'metrics');
  counted(channels, 1, MOST.components, 'virtualDevices', 'channels');
  counted(columnsOf(described), 0, LIMITS.columns, 'virtualDevices', 'metrics and facets with values');
  described.virtualDevices.forEach((vmd, v) => {
    const channelId = namespace(ID);
    vmdId(vmd.id, `virtualDevices/${v}/id`);
    code(vmd.code, `virtualDevices/${v}/code`);
    checkDetails(vmd, `virtualDevices/${v}/`);
    vmd.channels.forEach((channel, c) => {
      const at = `virtualDevices/${v}/channels/${c}`;
      channelId(channel.id, `${at}/id`);
      code(channel.code, `${at}/code`);
      checkDetails(channel, `${at}/`);
      channel.metrics.forEach((metric, m) => checkMetric(metric, `${at}/metrics/${m}`));
    });
  });
}

function checkSetting({ spec, code: name, min, max, initial }: Setting, at: string): void {
  if (name) code(name, `${at}/code`);
  checkSpec(spec, at);
  if (spec.type === 'Quantity') {
    checkRange([min, max], `${at}/range`);
  } else {
    const choices = spec.type === 'Coding' ? spec.codes.length : spec.type === 'boolean' ? 2 : ALARM_STATUSES.length;
    must(min === 0 && max === choices - 1, at, `a setting of type ${spec.type} ranges over all its values`);
  }
  must(initial >= min && initial <= max, `${at}/default`, 'default is outside the range');
}

function checkLimit(limit: Limit, described: Described, at: string): void {
  const watched = watchedColumn(described, limit);
  must(watched?.spec.type === 'Quantity', `${at}/metric`, 'a limit must watch a metric or facet of type Quantity');
  duration(limit.delayMs, `${at}/delay`, 0);
  must(limit.hysteresis >= 0 && limit.hysteresis <= INT32, `${at}/hysteresis`, 'hysteresis is negative or too large');
  const field = `${at}/${limit.direction}`;
  if ('constant' in limit.threshold) return within(limit.threshold.constant, -INT32, INT32, field);
  const setting = described.settings[limit.threshold.setting];
  must(setting?.spec.type === 'Quantity', field, 'a threshold must be a number or a setting of type Quantity');
  for (const facet of ['unit', 'decimals', 'scale'] as const) {
    const [its, wanted] = [setting.spec[facet] ?? 1, watched.spec[facet] ?? 1];
    must(its === wanted, field, `setting "${setting.key}" has ${facet} ${its}, but "${watched.key}" has ${wanted}`);
  }
}

function checkAlert(alert: Alert, described: Described, at: string): void {
  const { limit, escalation, disableWith } = alert;
  code(alert.code, `${at}/code`);
  must(alert.priority !== 'none', `${at}/priority`, 'priority must be low, medium or high');
  if (limit) checkLimit(limit, described, at);
  const silences = disableWith === undefined || described.settings[disableWith]?.spec.type === 'alarmStatus';
  must(silences, `${at}/disableWith`, 'disableWith must name a setting of type alarmStatus');
  if (!escalation) return;
  const { to, afterMs, beyond } = escalation;
  const rises = PRIORITIES.indexOf(to) > PRIORITIES.indexOf(alert.priority);
  must(rises, `${at}/escalate/to`, `an alert of ${alert.priority} priority cannot escalate to ${to}`);
  must(afterMs !== undefined || beyond !== undefined, `${at}/escalate`, 'escalate needs "after" or "beyond"');
  if (afterMs !== undefined) duration(afterMs, `${at}/escalate/after`);
  if (beyond === undefined) return;
  must(limit, `${at}/escalate/beyond`, '"beyond" needs an alert with "below" or "above"');
  within(beyond, -INT32, INT32, `${at}/escalate/beyond`);
}

function checkReport({ report, settings }: Described): void {
  if (report.setting !== undefined) {
    const setting = settings[report.setting];
    const spec = setting?.spec;
    const inSeconds = spec?.type === 'Quantity' && spec.unit === 's' && spec.decimals === 0 && !spec.scale;
    must(setting && inSeconds, 'report/setting', 'the report interval\'s setting must be in whole seconds (unit "s")');
    for (const end of [setting.min, setting.max]) {
      within(end, 1, LIMITS.durationMs / 1000, `settings/${setting.index}/range`, ' s');
    }
  }
  duration(report.everyMs, 'report/every');
  duration(report.checkInMs, 'report/checkIn', 1000);
  if (report.alertCheckInMs !== undefined) duration(report.alertCheckInMs, 'report/alertCheckIn', 1000);
}

export function checkCapabilities(described: Described): void {
  const { udi, language, settings, alerts } = described;
  for (const field of ['name', 'manufacturer', 'model'] as const) text(described[field], field);
  code(described.type, 'type');
  checkDetails(described, '');
  if (udi) {
    text(udi.deviceIdentifier, 'udi/deviceIdentifier');
    uri(udi.issuer, 'udi/issuer');
    if (udi.jurisdiction !== undefined) uri(udi.jurisdiction, 'udi/jurisdiction');
  }
  must(LANGUAGE.test(language ?? 'en'), 'language', 'language must be a BCP 47 tag, such as en or de-CH');
  checkTree(described);
  counted(settings, 0, LIMITS.settings, 'settings');
  counted(alerts, 0, LIMITS.alerts, 'alerts');
  const [settingKey, alertKey] = [namespace(), namespace()];
  settings.forEach((setting, index) => {
    settingKey(setting.key, `settings/${index}/key`);
    checkSetting(setting, `settings/${index}`);
  });
  alerts.forEach((alert, index) => {
    alertKey(alert.key, `alerts/${index}/key`);
    checkAlert(alert, described, `alerts/${index}`);
  });
  checkReport(described);
}
