// Checks the document's shape. What its values may be is in capabilities-rules.ts.
import {
  ALERT_KINDS,
  MDC_SYSTEM,
  PRIORITIES,
  type Alert,
  type Code,
  type ComponentDetails,
  type Limit,
  type Metric,
  type Setting,
  type SettingSpec,
  type VirtualDevice,
} from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LINK_KINDS } from '../model/links.js';
import { mdc } from '../model/mdc.js';
import {
  CAPABILITIES_VERSIONS,
  CLOCKS,
  DETAILS,
  DIRECTIONS,
  OVER,
  SPEC_TYPES,
  targetPaths,
  VERSION_TYPES,
  type Described,
} from './capabilities-write.js';
import type { Cbor } from './cbor.js';

type Item = Cbor | undefined;
type Spec = Metric['spec'] | SettingSpec;

function refuse(what: string, expected: string): never {
  throw new FhirwickError('input', `in the capabilities, ${what} is not ${expected}`);
}

function text(item: Item, what: string): string {
  return typeof item === 'string' ? item : refuse(what, 'text');
}

function integer(item: Item, what: string): number {
  return typeof item === 'number' ? item : refuse(what, 'an integer');
}

function list(item: Item, what: string, most = Infinity): Cbor[] {
  if (!Array.isArray(item)) refuse(what, 'an array');
  return item.length <= most ? item : refuse(what, `an array of at most ${most} items`);
}

function chosen<T>(choices: readonly T[], item: Item, what: string): T {
  return choices[integer(item, what)] ?? refuse(what, `a number below ${choices.length}`);
}

/** `{ [key]: value }`, or nothing where the item is absent. */
function optional<K extends string, T>(key: K, item: Item, read: (item: Cbor, what: K) => T): { [_ in K]?: T } {
  return item === undefined || item === null ? {} : ({ [key]: read(item, key) } as { [_ in K]: T });
}

function term(system: string, item: Item): Code {
  const [value, display] = Array.isArray(item) ? list(item, 'a code', 2) : [item];
  const code = system === MDC_SYSTEM ? mdc(integer(value, 'an MDC code')) : { system, code: text(value, 'a code') };
  return code.display === undefined ? { ...code, ...optional('display', display, text) } : code;
}

function coded(item: Item): Code {
  if (!Array.isArray(item) || typeof item[0] !== 'string') return term(MDC_SYSTEM, item);
  return term(item[0], item.slice(1));
}

function anySpec(item: Item): Spec {
  const [type] = list(item, 'a type');
  const fields = (most: number): Cbor[] => list(item, 'a type', most + 1).slice(1);
  switch (chosen(SPEC_TYPES, type, 'a type')) {
    case 'Quantity': {
      const [unit, decimals, scale, range, missing] = fields(5);
      const spec = { type: 'Quantity', unit: text(unit, 'a unit'), decimals: integer(decimals, 'decimals') } as const;
      return {
        ...spec,
        ...optional('scale', scale, text),
        ...optional('range', range, (ends, what): [number, number] => {
          const [lowest, highest] = list(ends, what, 2);
          return [integer(lowest, what), integer(highest, what)];
        }),
        ...optional('missing', missing, (values, what) => list(values, what).map((value) => integer(value, what))),
      };
    }
    case 'Coding': {
      const [codes, named] = fields(2);
      const system = text(named ?? MDC_SYSTEM, 'a system');
      return { type: 'Coding', system, codes: list(codes, 'codes').map((code) => term(system, code)) };
    }
    case 'string':
      return { type: 'string', maxBytes: integer(fields(1)[0], 'maxBytes') };
    case 'Array': {
      const [unit, rate, factor, origin] = fields(4);
      const scaling = { factor: text(factor, 'a factor'), origin: text(origin, 'an origin') };
      return { type: 'Array', unit: text(unit, 'a unit'), rate: text(rate, 'a rate'), ...scaling };
    }
    case 'compound': {
      const [items, unit] = fields(2);
      const facets = list(items, 'facets').map((facet) => {
        const [key, code, spec, label] = list(facet, 'a facet', 4);
        return {
          key: text(key, 'a key'),
          code: coded(code),
          spec: specOf(spec, ['Quantity', 'Coding', 'string']),
          ...optional('label', label, text),
        };
      });
      return { type: 'compound', ...optional('unit', unit, text), facets };
    }
    case 'boolean':
      fields(0);
      return { type: 'boolean' };
    case 'alarmStatus':
      return { type: 'alarmStatus', pauseMs: integer(fields(1)[0], 'a pause') };
  }
}

function specOf<T extends Spec['type']>(item: Item, allowed: T[]): Extract<Spec, { type: T }> {
  const spec = anySpec(item);
  if (!allowed.some((type) => type === spec.type)) refuse(`the type ${spec.type}`, `one of ${allowed.join(', ')}`);
  return spec as Extract<Spec, { type: T }>;
}

function detail(map: Item, name: (typeof DETAILS)[number]): Item {
  if (map === undefined || map === null) return undefined;
  return map instanceof Map ? map.get(DETAILS.indexOf(name)) : refuse('the details', 'a map');
}

function componentDetails(map: Item): ComponentDetails {
  return {
    ...optional('versions', detail(map, 'versions'), (versions) =>
      list(versions, 'versions').map((version) => {
        const [type, value] = list(version, 'a version', 2);
        return { type: chosen(VERSION_TYPES, type, "a version's type"), value: text(value, 'a version') };
      }),
    ),
    ...optional('measurementPrinciple', detail(map, 'measurementPrinciple'), text),
    ...optional('parameterGroup', detail(map, 'parameterGroup'), coded),
  };
}

function readUdi(item: Cbor): NonNullable<Described['udi']> {
  const [identifier, issuer, jurisdiction] = list(item, 'the UDI', 3);
  return {
    deviceIdentifier: text(identifier, 'the UDI'),
    issuer: text(issuer, 'the issuer'),
    ...optional('jurisdiction', jurisdiction, text),
  };
}

function readTree(item: Item): Pick<Described, 'virtualDevices' | 'metrics'> {
  const metrics: Metric[] = [];
  const readMetric = (metric: Cbor, channelPath: string): Metric => {
    const [name, code, spec, period, label, over, site] = list(metric, 'a metric', 7);
    const key = text(name, 'a key');
    const read: Metric = {
      index: metrics.length,
      key,
      path: `${channelPath}/${key}`,
      code: coded(code),
      ...optional('label', label, text),
      ...optional('periodMs', period, integer),
      ...optional('over', over, (item, what) => chosen(OVER, item, what)),
      ...optional('site', site, coded),
      spec: specOf(spec, ['Quantity', 'Coding', 'string', 'Array', 'compound']),
    };
    metrics.push(read);
    return read;
  };
  const component = (node: Cbor, what: string) => {
    const [id, code, children, details] = list(node, what, 4);
    return { id: text(id, 'an id'), code: coded(code), ...componentDetails(details), children: list(children, what) };
  };
  const virtualDevices = list(item, 'the virtual devices').map((node): VirtualDevice => {
    const { children, ...vmd } = component(node, 'a virtual device');
    const channels = children.map((child) => {
      const { children: items, ...channel } = component(child, 'a channel');
      const path = `${vmd.id}/${channel.id}`;
      return { ...channel, path, metrics: items.map((metric) => readMetric(metric, path)) };
    });
    return { ...vmd, channels };
  });
  return { virtualDevices, metrics };
}

function readSetting(item: Cbor, index: number, paths: string[]): Setting {
  const [key, component, spec, min, max, initial, code] = list(item, 'a setting', 7);
  return {
    index,
    key: text(key, 'a key'),
    component: chosen(paths, component, "a setting's component"),
    ...optional('code', code, coded),
    spec: specOf(spec, ['Quantity', 'Coding', 'boolean', 'alarmStatus']),
    min: integer(min, 'a minimum'),
    max: integer(max, 'a maximum'),
    initial: integer(initial, 'a default'),
  };
}

function readLimit(item: Cbor): Limit {
  const [metric, direction, threshold, delay, hysteresis, facet] = list(item, 'a limit', 6);
  return {
    metric: integer(metric, "a limit's metric"),
    ...optional('facet', facet, integer),
    direction: chosen(DIRECTIONS, direction, 'a direction'),
    threshold: Array.isArray(threshold)
      ? { setting: integer(list(threshold, 'a threshold', 1)[0], 'a threshold') }
      : { constant: integer(threshold, 'a threshold') },
    delayMs: integer(delay, 'a delay'),
    hysteresis: integer(hysteresis, 'a hysteresis'),
  };
}

function readAlert(item: Cbor, index: number, paths: string[]): Alert {
  const [key, component, code, kind, priority, latching, limit, disableWith, escalation] = list(item, 'an alert', 9);
  return {
    index,
    key: text(key, 'a key'),
    component: chosen(paths, component, "an alert's component"),
    code: coded(code),
    kind: chosen(ALERT_KINDS, kind, "an alert's kind"),
    priority: chosen(PRIORITIES, priority, 'a priority'),
    latching: typeof latching === 'boolean' ? latching : refuse('latching', 'true or false'),
    ...optional('limit', limit, readLimit),
    ...optional('escalation', escalation, (value) => {
      const [to, after, beyond] = list(value, 'an escalation', 3);
      const when = { ...optional('afterMs', after, integer), ...optional('beyond', beyond, integer) };
      return { to: chosen(PRIORITIES, to, 'a priority'), ...when };
    }),
    ...optional('disableWith', disableWith, integer),
  };
}

export function readCapabilities(document: Cbor): Described {
  const version = CAPABILITIES_VERSIONS.find((known) => known === list(document, 'the document')[0]);
  if (!version) refuse('the version', CAPABILITIES_VERSIONS.join(' or '));
  const [, name, maker, model, type, report, vmds, settings, alerts, details] = list(document, 'the document', 10);
  const [every, checkIn, setting, alertCheckIn] = list(report, 'the report', 4);
  const tree = readTree(vmds);
  const paths = targetPaths(tree);
  return {
    name: text(name, 'the name'),
    manufacturer: text(maker, 'the manufacturer'),
    model: text(model, 'the model'),
    type: coded(type),
    ...componentDetails(details),
    ...optional('udi', detail(details, 'udi'), readUdi),
    ...optional('language', detail(details, 'language'), text),
    report: {
      everyMs: integer(every, 'the report interval'),
      checkInMs: integer(checkIn, 'the check-in interval'),
      ...optional('setting', setting, integer),
      ...optional('alertCheckInMs', alertCheckIn, integer),
    },
    // A version 1 document may hold anything under these keys, as it was told that they are ignored.
    ...(version > 1 && optional('clock', detail(details, 'clock'), (item, what) => chosen(CLOCKS, item, what))),
    ...(version > 1 && optional('link', detail(details, 'link'), (item, what) => chosen(LINK_KINDS, item, what))),
    ...tree,
    settings: list(settings, 'the settings').map((item, index) => readSetting(item, index, paths)),
    alerts: list(alerts, 'the alerts').map((item, index) => readAlert(item, index, paths)),
  };
}
