// A description that has passed the schema, with each number as the text it was written in.
import type { AlertKind, Priority, Version } from '../model/capabilities.js';
import type { LinkKind } from '../model/links.js';

export type CodeEntry = string | { system: string; code: string; display?: string };
type ChoiceEntry = string | boolean | { system?: string; code: string | boolean; display?: string };

export interface DetailsEntry {
  versions?: Partial<Record<Version['type'], string>>;
  measurementPrinciple?: string;
  parameterGroup?: CodeEntry;
}

/** The fields that say what a metric's, a facet's or a setting's value is. */
export interface ValueEntry {
  type?: string;
  unit?: string;
  decimals?: string;
  scale?: string;
  system?: string;
  codes?: ChoiceEntry[];
  maxBytes?: string;
  rate?: string;
  factor?: string;
  origin?: string;
  range?: [string, string];
  missing?: string | string[];
}

export interface FacetEntry extends ValueEntry {
  key: string;
  label?: string;
  code: CodeEntry;
}
export interface MetricEntry extends FacetEntry {
  period?: string;
  over?: 'period';
  site?: CodeEntry;
  facets?: FacetEntry[];
}
export interface ComponentEntry extends DetailsEntry {
  id: string;
  code?: CodeEntry;
}

export interface SettingEntry extends ValueEntry {
  key: string;
  component?: string;
  code?: CodeEntry;
  default?: string | boolean;
  pause?: string;
}

export interface AlertEntry {
  key: string;
  metric?: string;
  component?: string;
  code?: CodeEntry;
  kind?: AlertKind;
  priority?: Priority;
  below?: string;
  above?: string;
  delay?: string;
  hysteresis?: string;
  latching?: boolean;
  escalate?: { to: Priority; after?: string; beyond?: string };
  disableWith?: string;
}

export interface Description extends DetailsEntry {
  name: string;
  manufacturer: string;
  model: string;
  type: CodeEntry;
  udi?: { deviceIdentifier: string; issuer: string; jurisdiction?: string };
  language?: string;
  report?: { every?: string; checkIn?: string; alertCheckIn?: string };
  clock?: 'corrected';
  link?: LinkKind;
  virtualDevices: (ComponentEntry & { channels: (ComponentEntry & { metrics: MetricEntry[] })[] })[];
  settings?: SettingEntry[] | null;
  alerts?: AlertEntry[] | null;
}
