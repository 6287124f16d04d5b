import { refuse } from '../input/problems.js';
import { quote, suggest } from '../input/suggest.js';
import {
  columnsOf,
  type Capabilities,
  type Column,
  type ComponentDetails,
  type Metric,
  type VirtualDevice,
} from '../model/capabilities.js';
import { targetPaths, VERSION_TYPES } from '../wire/capabilities-write.js';
import type { ComponentEntry, Description, DetailsEntry, MetricEntry } from './description.js';
import { readCode, readDuration } from './fields.js';
import { readMetricSpec } from './specs.js';

export type Tree = Pick<Capabilities, 'virtualDevices' | 'metrics'>;

/** `prefix` is the entry's path with its closing slash, or empty for the device. */
export function readDetails(
  { versions, measurementPrinciple, parameterGroup }: DetailsEntry,
  prefix: string,
): ComponentDetails {
  return {
    versions:
      versions &&
      VERSION_TYPES.flatMap((type) => (versions[type] === undefined ? [] : [{ type, value: versions[type] }])),
    measurementPrinciple,
    parameterGroup: parameterGroup === undefined ? undefined : readCode(parameterGroup, `${prefix}parameterGroup`),
  };
}

export function readTree(description: Description): Tree {
  const metrics: Metric[] = [];
  const readMetric = (entry: MetricEntry, channelPath: string, at: string): Metric => {
    const metric = {
      index: metrics.length,
      key: entry.key,
      path: `${channelPath}/${entry.key}`,
      code: readCode(entry.code, `${at}/code`),
      periodMs: entry.period === undefined ? undefined : readDuration(entry.period, `${at}/period`),
      label: entry.label,
      over: entry.over,
      site: entry.site === undefined ? undefined : readCode(entry.site, `${at}/site`),
      spec: readMetricSpec(entry, at),
    };
    metrics.push(metric);
    return metric;
  };
  const readComponent = (entry: ComponentEntry, general: string, at: string) => ({
    id: entry.id,
    code: readCode(entry.code ?? general, `${at}/code`),
    ...readDetails(entry, `${at}/`),
  });
  const virtualDevices = description.virtualDevices.map((vmd, v): VirtualDevice => ({
    ...readComponent(vmd, 'MDC_DEV_GENERAL_VMD', `virtualDevices/${v}`),
    channels: vmd.channels.map((channel, c) => {
      const [at, path] = [`virtualDevices/${v}/channels/${c}`, `${vmd.id}/${channel.id}`];
      return {
        ...readComponent(channel, 'MDC_DEV_GENERAL_CHAN', at),
        path,
        metrics: channel.metrics.map((metric, m) => readMetric(metric, path, `${at}/metrics/${m}`)),
      };
    }),
  }));
  return { virtualDevices, metrics };
}

/** The column named by its key, by its path, or by a facet's key alone where only one facet has it. */
export function findColumn(tree: Tree, name: string): Column | undefined {
  const dotted = name.replaceAll('/', '.');
  const columns = columnsOf(tree);
  const pathOf = ({ metric, key }: Column): string => metric.path.replaceAll('/', '.') + key.slice(metric.key.length);
  const facets = columns.filter(({ key }) => key.endsWith(`.${name}`));
  const named = columns.find((column) => column.key === dotted || pathOf(column) === dotted);
  return named ?? (facets.length === 1 ? facets[0] : undefined);
}

/** The path of a component, given as a path or as the key of a metric or facet. */
export function readComponentPath(tree: Tree, name: string, at: string): string {
  const paths = targetPaths(tree);
  if (paths.includes(name)) return name;
  const metric = tree.metrics.find(({ key }) => key === name) ?? findColumn(tree, name)?.metric;
  const known = name.includes('/')
    ? paths.slice(1)
    : [...tree.metrics.map(({ key }) => key), ...tree.virtualDevices.map(({ id }) => id)];
  return metric?.path ?? refuse(at, `the device has no metric or component ${quote(name)}${suggest(name, known)}`);
}
