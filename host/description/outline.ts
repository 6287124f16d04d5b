// A device's capabilities, for people.
import {
  ALARM_STATUSES,
  watchedColumn,
  type Alert,
  type Capabilities,
  type Code,
  type Metric,
  type Setting,
  type SettingSpec,
} from '../model/capabilities.js';
import { fromUnits, stepOf } from '../model/decimal.js';
import { formatDuration } from '../model/duration.js';
import { codeText, isVitalSign, mdcTerm } from '../model/mdc.js';

interface Branch {
  text: string;
  children?: Branch[];
}

const listed = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(', ');
const named = (id: string, code: Code, label = codeText(code)): string => `${id}  ${label} (${code.code})`;

function draw(branches: Branch[], indent = ''): string[] {
  return branches.flatMap(({ text, children = [] }, at) => {
    const isLast = at === branches.length - 1;
    return [`${indent}${isLast ? '└─' : '├─'} ${text}`, ...draw(children, `${indent}${isLast ? ' ' : '│'}  `)];
  });
}

function specText(spec: Metric['spec']): string | undefined {
  switch (spec.type) {
    case 'Quantity':
      return stepOf(spec) === '1' ? spec.unit : `${spec.unit} in steps of ${stepOf(spec)}`;
    case 'Coding':
      return spec.codes.map(({ code }) => code).join(' | ');
    case 'string':
      return `text of up to ${spec.maxBytes} B`;
    case 'Array':
      return `waveform at ${spec.rate} Hz, ${spec.origin} + ${spec.factor} × count in ${spec.unit}`;
    case 'compound':
      return undefined;
  }
}

function rangeText(spec: Metric['spec']): string | undefined {
  return spec.type === 'Quantity' ? spec.range?.map((units) => fromUnits(units, spec)).join(' to ') : undefined;
}

function metricBranch(metric: Metric): Branch {
  const { key, code, spec, periodMs, label, over, site } = metric;
  const pace =
    periodMs === undefined
      ? spec.type !== 'Array' && 'episodic'
      : `${over ? 'counted over' : 'every'} ${formatDuration(periodMs)}`;
  const facets = spec.type === 'compound' ? spec.facets : [];
  return {
    text: listed(
      named(key, code, label),
      specText(spec),
      pace,
      site && `at ${codeText(site)}`,
      isVitalSign(metric) && 'vital sign',
      rangeText(spec),
    ),
    children: facets.map((facet) => ({
      text: listed(named(facet.key, facet.code, facet.label), specText(facet.spec), rangeText(facet.spec)),
    })),
  };
}

function valueText(spec: SettingSpec, units: number): string {
  if (spec.type === 'Quantity') return `${fromUnits(units, spec)} ${spec.unit}`;
  if (spec.type === 'Coding') return spec.codes[units]!.code;
  return spec.type === 'boolean' ? String(units === 1) : ALARM_STATUSES[units]!;
}

function settingText({ key, component, spec, min, max, initial }: Setting): string {
  return `${key}  ${listed(
    valueText(spec, initial),
    spec.type === 'Quantity' && `from ${valueText(spec, min)} to ${valueText(spec, max)}`,
    spec.type === 'Coding' && `of ${specText(spec)}`,
    spec.type === 'alarmStatus' && `pauses for ${formatDuration(spec.pauseMs)}`,
    component && `on ${component}`,
  )}`;
}

function alertText({ key, limit, escalation, disableWith, ...alert }: Alert, capabilities: Capabilities): string {
  const { settings } = capabilities;
  const column = watchedColumn(capabilities, limit);
  const level = (units: number): string => (column?.spec.type === 'Quantity' ? valueText(column.spec, units) : '');
  const threshold =
    limit && ('setting' in limit.threshold ? settings[limit.threshold.setting]!.key : level(limit.threshold.constant));
  const when = [
    escalation?.afterMs !== undefined && `after ${formatDuration(escalation.afterMs)}`,
    escalation?.beyond !== undefined && `${limit?.direction} ${level(escalation.beyond)}`,
  ];
  return `${key}  ${listed(
    limit
      ? `${column?.key} ${limit.direction} ${threshold}${limit.delayMs ? ` for ${formatDuration(limit.delayMs)}` : ''}`
      : 'raised by the firmware',
    !!limit?.hysteresis && `hysteresis ${level(limit.hysteresis)}`,
    alert.kind,
    `${alert.priority} priority`,
    escalation && `${escalation.to} ${when.filter(Boolean).join(' or ')}`,
    alert.latching && 'latching',
    disableWith !== undefined && `silenced with ${settings[disableWith]!.key}`,
  )}`;
}

export function outline(capabilities: Capabilities): string[] {
  const { name, manufacturer, model, type, virtualDevices, settings, alerts } = capabilities;
  const tree = virtualDevices.map((vmd) => ({
    text: named(vmd.id, vmd.code),
    children: vmd.channels.map(({ id, code, metrics }) => ({
      text: named(id, code),
      children: metrics.map(metricBranch),
    })),
  }));
  const section = (title: string, lines: string[]): string[] =>
    lines.length > 0 ? ['', title, ...lines.map((line) => `  ${line}`)] : [];
  return [
    named(`${name} (${manufacturer} ${model})`, type),
    ...draw(tree),
    ...section('Settings', settings.map(settingText)),
    ...section(
      'Alerts',
      alerts.map((alert) => alertText(alert, capabilities)),
    ),
  ];
}

/** What is allowed, but may not be what the author meant. */
export function warnings({ type, virtualDevices, metrics, alerts }: Capabilities): string[] {
  const facets = metrics.flatMap(({ spec }) => (spec.type === 'compound' ? spec.facets : []));
  const units = [...metrics, ...facets].flatMap((metric) => {
    const { key, code, spec } = metric;
    const term = mdcTerm(code);
    const usual = term?.units?.join(' or ');
    if (term?.vitalSign && !isVitalSign(metric)) {
      const shape = term.referenceId === 'MDC_PRESS_BLD_NONINV' ? 'systolic and diastolic facets' : 'a plain Quantity';
      return [`${key} will not be served as a FHIR vital sign, which needs ${shape} in ${usual}.`];
    }
    const isOdd = usual && 'unit' in spec && spec.unit && !term?.units?.includes(spec.unit);
    return isOdd ? [`${key} is in ${spec.unit}, and ${term?.referenceId} is usually in ${usual}.`] : [];
  });
  const coded = [
    ...virtualDevices,
    ...virtualDevices.flatMap(({ channels }) => channels),
    ...metrics,
    ...facets,
    ...alerts,
  ];
  const terms = [type, ...coded.map(({ code }) => code)].map(mdcTerm);
  const unconfirmed = [...new Set(terms.flatMap((term) => (term?.unconfirmed ? [term.referenceId] : [])))];
  if (unconfirmed.length === 0) return units;
  return [
    ...units,
    `Check these numbers against IEEE 11073-10101, as no HL7 or IHE source confirms them: ${unconfirmed.join(', ')}.`,
  ];
}
