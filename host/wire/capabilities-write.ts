import {
  ALERT_KINDS,
  columnsOf,
  componentPaths,
  MDC_SYSTEM,
  PRIORITIES,
  type Alert,
  type Capabilities,
  type Code,
  type ComponentDetails,
  type Metric,
  type SettingSpec,
} from '../model/capabilities.js';
import { LINK_KINDS } from '../model/links.js';
import { mdcTerm } from '../model/mdc.js';
import type { Cbor } from './cbor.js';

export type Described = Omit<Capabilities, 'hash'>;

export const CAPABILITIES_VERSIONS = [1, 2];
// In each list, a name's position is its number in the document.
export const SPEC_TYPES = ['Quantity', 'Coding', 'string', 'Array', 'compound', 'boolean', 'alarmStatus'] as const;
export const VERSION_TYPES = ['hardware', 'software', 'firmware', 'protocol'] as const;
export const DIRECTIONS = ['below', 'above'] as const;
export const DETAILS = [
  'versions',
  'measurementPrinciple',
  'parameterGroup',
  'udi',
  'language',
  'clock',
  'link',
] as const;
export const CLOCKS = ['corrected'] as const;
export const OVER = ['period'] as const;

/** What a setting or an alert can belong to: the components, and then the metrics. */
export function targetPaths(described: Pick<Described, 'virtualDevices' | 'metrics'>): string[] {
  return [...componentPaths(described), ...described.metrics.map(({ path }) => path)];
}

/** An absent item is null, or is left off the end. */
function tuple(...items: (Cbor | undefined)[]): Cbor[] {
  return items.slice(0, items.findLastIndex((item) => item !== undefined) + 1).map((item) => item ?? null);
}

/** A code whose system the reader already knows. */
function term(code: Code): Cbor {
  const value = code.system === MDC_SYSTEM ? Number(code.code) : code.code;
  const known = mdcTerm(code);
  return code.display === undefined || (known && !known.later) ? value : [value, code.display];
}

function coded(code: Code): Cbor {
  return code.system === MDC_SYSTEM ? term(code) : tuple(code.system, code.code, code.display);
}

function specified(spec: Metric['spec'] | SettingSpec): Cbor {
  const type = SPEC_TYPES.indexOf(spec.type);
  switch (spec.type) {
    case 'Quantity':
      return tuple(type, spec.unit, spec.decimals, spec.scale, spec.range, spec.missing);
    case 'Coding':
      return tuple(type, spec.codes.map(term), spec.system === MDC_SYSTEM ? undefined : spec.system);
    case 'string':
      return [type, spec.maxBytes];
    case 'Array':
      return [type, spec.unit, spec.rate, spec.factor, spec.origin];
    case 'compound':
      return tuple(
        type,
        spec.facets.map((facet) => tuple(facet.key, coded(facet.code), specified(facet.spec), facet.label)),
        spec.unit,
      );
    case 'boolean':
      return [type];
    case 'alarmStatus':
      return [type, spec.pauseMs];
  }
}

function details(node: ComponentDetails & Pick<Described, 'udi' | 'language' | 'clock' | 'link'>): Cbor | undefined {
  const values: Record<(typeof DETAILS)[number], Cbor | undefined> = {
    versions: node.versions?.map(({ type, value }) => [VERSION_TYPES.indexOf(type), value]),
    measurementPrinciple: node.measurementPrinciple,
    parameterGroup: node.parameterGroup && coded(node.parameterGroup),
    udi: node.udi && tuple(node.udi.deviceIdentifier, node.udi.issuer, node.udi.jurisdiction),
    language: node.language,
    clock: node.clock && CLOCKS.indexOf(node.clock),
    link: node.link && LINK_KINDS.indexOf(node.link),
  };
  const map = new Map<number, Cbor>();
  for (const [key, name] of DETAILS.entries()) if (values[name] !== undefined) map.set(key, values[name]);
  return map.size > 0 ? map : undefined;
}

function alerted(alert: Alert, paths: string[]): Cbor {
  const { limit, escalation } = alert;
  return tuple(
    alert.key,
    paths.indexOf(alert.component),
    coded(alert.code),
    ALERT_KINDS.indexOf(alert.kind),
    PRIORITIES.indexOf(alert.priority),
    alert.latching,
    limit &&
      tuple(
        limit.metric,
        DIRECTIONS.indexOf(limit.direction),
        'setting' in limit.threshold ? [limit.threshold.setting] : limit.threshold.constant,
        limit.delayMs,
        limit.hysteresis,
        limit.facet,
      ),
    alert.disableWith,
    escalation && tuple(PRIORITIES.indexOf(escalation.to), escalation.afterMs, escalation.beyond),
  );
}

/** The lowest that can say it all, so that a description of the first release keeps its bytes and its hash. */
export function versionOf(described: Described): number {
  const { clock, link, report, metrics } = described;
  const facets = metrics.flatMap(({ spec }) => (spec.type === 'compound' ? spec.facets : []));
  const additions = [
    ...[clock, link, report.alertCheckInMs],
    ...metrics.flatMap(({ label, over, site }) => [label, over, site]),
    ...facets.map(({ label }) => label),
    ...columnsOf(described).flatMap(({ spec }) => (spec.type === 'Quantity' ? [spec.range, spec.missing] : [])),
  ];
  return additions.some((value) => value !== undefined) ? 2 : 1;
}

export function writeCapabilities(described: Described): Cbor {
  const { name, manufacturer, model, type, report } = described;
  const paths = targetPaths(described);
  const metric = ({ key, code, spec, periodMs, label, over, site }: Metric): Cbor =>
    tuple(key, coded(code), specified(spec), periodMs, label, over && OVER.indexOf(over), site && coded(site));
  const virtualDevices = described.virtualDevices.map((vmd) => {
    const channels = vmd.channels.map((channel) =>
      tuple(channel.id, coded(channel.code), channel.metrics.map(metric), details(channel)),
    );
    return tuple(vmd.id, coded(vmd.code), channels, details(vmd));
  });
  const settings = described.settings.map(({ key, component, spec, min, max, initial, code }) =>
    tuple(key, paths.indexOf(component), specified(spec), min, max, initial, code && coded(code)),
  );
  return tuple(
    versionOf(described),
    name,
    manufacturer,
    model,
    coded(type),
    tuple(report.everyMs, report.checkInMs, report.setting, report.alertCheckInMs),
    virtualDevices,
    settings,
    described.alerts.map((alert) => alerted(alert, paths)),
    details(described),
  );
}
