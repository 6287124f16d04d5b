// A device model as a tree of definitions, the same for every device that runs the same firmware.
import type { Capabilities, Code, ComponentDetails } from '../../model/capabilities.js';
import type { Device } from '../../model/timeline.js';
import type { DeviceType } from '../base.js';
import type { Item } from '../item.js';
import { ID_SYSTEM, ownSystem } from '../elements.js';
import { partId } from '../ids.js';
import { firmwaresOf, type Component } from '../parts.js';
import { optional, type Parameters } from '../search/parameter.js';

export interface ModelPart extends Item {
  capabilities: Capabilities;
  /** Empty for the whole model. */
  path: string;
  code: Code;
  details: ComponentDetails;
  parentId?: string;
  childIds: string[];
}

function definitionId({ hash }: Capabilities, path: string): string {
  return path === '' ? `model-${hash}` : partId(`model-${hash}`, path, 'definition');
}

/** The definition of a Device, in the newest firmware that has the component. */
export function definitionOf({ device, path }: Component): string | undefined {
  const firmware = firmwaresOf(device).find(
    ({ virtualDevices }) =>
      path === '' ||
      virtualDevices.some(({ id, channels }) => id === path || channels.some((each) => each.path === path)),
  );
  return firmware && `DeviceDefinition/${definitionId(firmware, path)}`;
}

/** Parents first. */
function modelPartsOf(device: Device): ModelPart[] {
  return firmwaresOf(device).flatMap((capabilities) => {
    const part = (path: string, code: Code, details: ComponentDetails, children: string[], parent?: string) => ({
      id: definitionId(capabilities, path),
      // A changed description has another hash, and so is another definition.
      version: 1,
      lastUpdated: device.describedAt ?? device.lastUpdated,
      capabilities,
      path,
      code,
      details,
      parentId: parent === undefined ? undefined : definitionId(capabilities, parent),
      childIds: children.map((child) => definitionId(capabilities, child)),
    });
    const { type, virtualDevices } = capabilities;
    return [
      part(
        '',
        type,
        capabilities,
        virtualDevices.map(({ id }) => id),
      ),
      ...virtualDevices.flatMap((vmd) => [
        part(
          vmd.id,
          vmd.code,
          vmd,
          vmd.channels.map(({ path }) => path),
          '',
        ),
        ...vmd.channels.map((channel) => part(channel.path, channel.code, channel, [], vmd.id)),
      ]),
    ];
  });
}

export const DEFINITIONS: Pick<DeviceType<ModelPart>, 'type' | 'from' | 'shared' | 'items'> = {
  type: 'DeviceDefinition',
  from: 'devices',
  shared: true,
  items: modelPartsOf,
};

export function definitionIdentifiers({ id, path, capabilities }: ModelPart): { system: string; value: string }[] {
  const hash = { system: ownSystem('capabilities'), value: capabilities.hash };
  return [{ system: ID_SYSTEM, value: id }, ...(path === '' ? [hash] : [])];
}

export const DEFINITION_PARAMETERS = {
  identifier: {
    type: 'token',
    documentation: "The definition's id, or the hash of the capabilities",
    of: (part) => definitionIdentifiers(part).map(({ system, value }) => ({ system, code: value })),
  },
  type: { type: 'token', of: ({ code }) => [code] },
  parent: {
    type: 'reference',
    targets: ['DeviceDefinition'],
    of: ({ parentId }) => optional(parentId && `DeviceDefinition/${parentId}`),
  },
} satisfies Parameters<ModelPart>;

/** For the releases in which a Device has one version: the firmware's, or failing that the software's. */
export function versionText({ versions }: ComponentDetails): string | undefined {
  const ofType = (wanted: string): string | undefined => versions?.find(({ type }) => type === wanted)?.value;
  return ofType('firmware') ?? ofType('software');
}
