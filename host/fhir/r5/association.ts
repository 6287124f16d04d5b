// Who wore a device, and when.
import type { Code } from '../../model/capabilities.js';
import type { Wearing } from '../../model/timeline.js';
import type { DeviceType } from '../base.js';
import { concept, ID_SYSTEM, meta, patientReference, reference } from '../elements.js';
import { partId } from '../ids.js';
import type { JsonObject } from '../json.js';
import { partOf, type Part } from '../parts.js';
import { IDENTIFIER, METRIC_PARAMETERS } from '../r4/parameters.js';
import { PATIENT } from '../search/parameter.js';
import { instant } from '../times.js';

type Association = Part & Omit<Wearing, 'id'>;

/** R5 has no code for a worn device that has been taken off, and `attached` would name the wrong wearer. */
function statusOf({ current }: Association): Code {
  return { system: 'http://hl7.org/fhir/deviceassociation-status', code: current ? 'attached' : 'unknown' };
}

function association(item: Association): JsonObject {
  const { id, device, patient, from, to, current } = item;
  // FHIR's `end` is inclusive.
  const period = {
    start: from === undefined ? undefined : instant(from),
    end: to === undefined ? undefined : instant(to - 1),
  };
  return {
    resourceType: 'DeviceAssociation',
    id,
    meta: meta(item),
    identifier: [{ system: ID_SYSTEM, value: id }],
    device: reference('Device', device.id),
    status: { ...concept(statusOf(item)), text: current ? undefined : 'Not attached now' },
    subject: patientReference(patient),
    period: (from ?? to) === undefined ? undefined : period,
  };
}

export const DEVICE_ASSOCIATION: DeviceType<Association> = {
  type: 'DeviceAssociation',
  from: 'devices',
  items(device) {
    const worn = device.wearings.find(
      ({ patient, to = Infinity }) => patient === device.patient && to > device.lastUpdated,
    );
    return device.wearings.map((wearing) => ({
      ...wearing,
      ...partOf(device, partId(device.id, 'wearing', wearing.id), wearing === worn),
    }));
  },
  parameters: {
    device: METRIC_PARAMETERS.source,
    identifier: IDENTIFIER,
    patient: PATIENT,
    subject: PATIENT,
    status: { type: 'token', of: (item) => [statusOf(item)] },
  },
  render: association,
};
