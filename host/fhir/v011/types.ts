// The v0.11 resources as plain objects. That release's JSON writes every primitive as text, so decimals are text here.
import type { Decimal } from '../../model/decimal.js';
import type { ValueFlag } from '../early/flags.js';
import type { JsonObject } from '../json.js';

export const DATA_TYPES = ['Quantity', 'Range', 'Coding', 'Array', 'string'] as const;

export type Concept = { coding?: { system?: string; code?: string; display?: string }[]; text?: string };
export type Reference = { type?: string; reference?: string; display?: string };
export type Quantity = { value?: Decimal; comparator?: string; units?: string; system?: string; code?: string };
export type Contained = JsonObject & { resourceType: string };

export type Template = {
  origin?: Quantity;
  period?: Decimal;
  factor?: Decimal;
  lowerLimit?: Decimal;
  upperLimit?: Decimal;
  dimensions?: string;
};

export type Info = {
  type: (typeof DATA_TYPES)[number];
  units?: string;
  ucum?: string;
  template?: Template;
  system?: string;
};

export type Facet = { code: Concept; scale?: Decimal; key: string; info: Info };
export type Metric = { code: Concept; key: string; info: Info; facet: Facet[] };
export type Channel = { code?: Concept; metric: Metric[] };
export type VirtualDevice = { code?: Concept; channel: Channel[] };

export type DeviceCapabilities = {
  resourceType: 'DeviceCapabilities';
  contained?: Contained[];
  name?: string;
  type?: Concept;
  manufacturer?: string;
  identity?: Reference;
  virtualDevice: VirtualDevice[];
};

export type Item = { key: string; value?: string; flag: ValueFlag[] };

export type DeviceLog = {
  resourceType: 'DeviceLog';
  contained?: Contained[];
  instant?: string;
  capabilities?: Reference;
  subject?: Reference;
  item: Item[];
};

export type DeviceObservation = {
  resourceType: 'DeviceObservation';
  contained: Contained[];
  code: Concept;
  issued: string;
  subject: Reference;
  device: Reference;
  measurement: Reference[];
};

export function metricsOf(capabilities: DeviceCapabilities): Metric[] {
  return capabilities.virtualDevice.flatMap(({ channel }) => channel.flatMap(({ metric }) => metric));
}
