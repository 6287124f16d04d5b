// In STU3 the Device is the product, and DeviceComponents are its containment tree.
import type { Code } from '../../model/capabilities.js';
import type { Device } from '../../model/timeline.js';
import { languageConcept } from '../definitions/elements.js';
import { versionText } from '../definitions/model.js';
import { concept, ID_SYSTEM, meta, namedConcept, patientReference, reference } from '../elements.js';
import type { JsonObject } from '../json.js';
import { componentsOf, type Component, type MetricPart } from '../parts.js';
import { deviceMetric as r4Metric, deviceStatus } from '../r4/device.js';
import { optional } from '../search/parameter.js';
import { instant } from '../times.js';
import { stu3Reference, stu3System } from './elements.js';

export type TypedComponent = Component & { code: Code };

/** A DeviceComponent needs a type, so there is none until the device has introduced itself. */
export function typedComponentsOf(device: Device): TypedComponent[] {
  return componentsOf(device).filter((component): component is TypedComponent => component.code !== undefined);
}

export function device(root: Component): JsonObject {
  const { id, capabilities, serialNumber, patient, location } = root.device;
  const serialType = concept({ system: stu3System('identifier-type'), code: 'SNO' });
  return {
    resourceType: 'Device',
    id,
    meta: meta(root),
    identifier: [
      { system: ID_SYSTEM, value: id },
      ...optional(serialNumber).map((value) => ({ type: serialType, value })),
    ],
    udi: capabilities?.udi && { ...capabilities.udi, name: capabilities.name },
    status: deviceStatus(root),
    type: capabilities && namedConcept(capabilities.type),
    manufacturer: capabilities?.manufacturer,
    model: capabilities?.model,
    version: capabilities && versionText(capabilities),
    patient: patient === undefined ? undefined : stu3Reference(patientReference(patient)),
    location: location === undefined ? undefined : { reference: location },
  };
}

function productionSpecification({ level, details, device: { serialNumber } }: Component): JsonObject[] {
  const specification = (code: string, productionSpec: string): JsonObject => ({
    specType: concept({ system: stu3System('specification-type'), code }),
    productionSpec,
  });
  return [
    ...optional(level === 'mds' ? serialNumber : undefined).map((value) => specification('serial-number', value)),
    ...(details?.versions ?? []).map(({ type, value }) => specification(`${type}-revision`, value)),
  ];
}

export function deviceComponent(component: TypedComponent): JsonObject {
  const { id, path, code, details, parentId, current, device: owner } = component;
  const status = current ? owner.statuses[path] : 'off';
  return {
    resourceType: 'DeviceComponent',
    id,
    meta: meta(component),
    identifier: { system: ID_SYSTEM, value: id },
    type: namedConcept(code),
    lastSystemChange: owner.describedAt === undefined ? undefined : instant(owner.describedAt),
    source: reference('Device', owner.id),
    parent: parentId === undefined ? undefined : reference('DeviceComponent', parentId),
    operationalStatus: status && [concept({ system: stu3System('operational-status'), code: status })],
    parameterGroup: details?.parameterGroup && concept(details.parameterGroup),
    measurementPrinciple: details?.measurementPrinciple,
    productionSpecification: productionSpecification(component),
    languageCode: owner.capabilities && languageConcept(owner.capabilities),
  };
}

export function deviceMetric(part: MetricPart): JsonObject {
  return {
    ...r4Metric(part),
    meta: meta(part),
    identifier: { system: ID_SYSTEM, value: part.id },
    parent: reference('DeviceComponent', part.channelId),
  };
}
