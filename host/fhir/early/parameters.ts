import type { Capabilities } from '../../model/capabilities.js';
import type { Device } from '../../model/timeline.js';
import { componentsOf, type Component } from '../parts.js';
import { DEVICE_PARAMETERS } from '../r4/parameters.js';
import { optional, PATIENT, SOURCE_DEVICE, SUBJECT, type Parameters } from '../search/parameter.js';
import type { Snapshot } from '../snapshots.js';
import { rangeOfWhen } from '../times.js';
import { codeParameter } from './elements.js';

/** A Device of these releases needs a type, so there is none until the device has introduced itself. */
export function describedDevice(device: Device): (Component & { capabilities: Capabilities })[] {
  const { capabilities } = device;
  return capabilities
    ? componentsOf(device)
        .slice(0, 1)
        .map((root) => ({ ...root, capabilities }))
    : [];
}

const { identifier, location, manufacturer, model, patient } = DEVICE_PARAMETERS;

export const EARLY_DEVICE_PARAMETERS = {
  identifier,
  location,
  manufacturer,
  model,
  patient,
  type: codeParameter(({ code }) => optional(code)),
} satisfies Parameters<Component>;

export const SNAPSHOT_PARAMETERS = {
  subject: SUBJECT,
  patient: PATIENT,
  device: SOURCE_DEVICE,
  date: { type: 'date', index: 'time', of: ({ when }) => rangeOfWhen(when) },
} satisfies Parameters<Snapshot>;
