// A device's containment tree as flat lists, parents first. Parts of earlier firmwares stay, since old readings cite them.
import type { Capabilities, Code, ComponentDetails, Metric } from '../model/capabilities.js';
import type { Device } from '../model/timeline.js';
import type { Item } from './item.js';
import { componentId, metricId } from './ids.js';

export interface Part extends Item {
  device: Device;
  /** False where only an earlier firmware had it. */
  current: boolean;
}

export interface Component extends Part {
  level: 'mds' | 'vmd' | 'channel';
  /** Empty for the device itself, whose id is the provisioned one. */
  path: string;
  parentId?: string;
  /** Both absent until the device has introduced itself. */
  code?: Code;
  details?: ComponentDetails;
}

export interface MetricPart extends Part {
  metric: Metric;
  channelId: string;
}

export function partOf(device: Device, id: string, current = true): Part {
  return { id, device, current, version: device.version, lastUpdated: device.lastUpdated };
}

/** The current capabilities, then the earlier ones. */
export function firmwaresOf({ capabilities, formerCapabilities }: Device): Capabilities[] {
  return capabilities ? [capabilities, ...formerCapabilities] : formerCapabilities;
}

function uniqueById<Thing extends { id: string }>(things: Thing[]): Thing[] {
  const seen = new Set<string>();
  return things.filter(({ id }) => !seen.has(id) && seen.add(id));
}

export function channelPathOf({ path }: Metric): string {
  return path.slice(0, path.lastIndexOf('/'));
}

export function componentsOf(device: Device): Component[] {
  const { id, capabilities } = device;
  const root: Component = {
    ...partOf(device, id),
    level: 'mds',
    path: '',
    code: capabilities?.type,
    details: capabilities,
  };
  const below = firmwaresOf(device).flatMap((firmware) => {
    const child = (
      level: 'vmd' | 'channel',
      path: string,
      parent: string,
      node: ComponentDetails & { code: Code },
    ) => ({
      ...partOf(device, componentId(id, path), firmware === capabilities),
      level,
      path,
      parentId: componentId(id, parent),
      code: node.code,
      details: node,
    });
    return firmware.virtualDevices.flatMap((vmd) => [
      child('vmd', vmd.id, '', vmd),
      ...vmd.channels.map((channel) => child('channel', channel.path, vmd.id, channel)),
    ]);
  });
  return uniqueById([root, ...below]);
}

export function metricsOf(device: Device): MetricPart[] {
  const parts = firmwaresOf(device).flatMap((firmware) =>
    firmware.metrics.map((metric) => ({
      ...partOf(device, metricId(device.id, metric), firmware === device.capabilities),
      metric,
      channelId: componentId(device.id, channelPathOf(metric)),
    })),
  );
  return uniqueById(parts);
}
