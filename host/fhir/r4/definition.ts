import type { DeviceType } from '../base.js';
import { definitionElements } from '../definitions/elements.js';
import { DEFINITION_PARAMETERS, DEFINITIONS, type ModelPart } from '../definitions/model.js';
import { propertiesOf, type Property } from '../definitions/properties.js';
import { metricConcept, namedConcept, reference } from '../elements.js';
import type { JsonObject } from '../json.js';

function r4Property(property: Property): JsonObject {
  const { type } = property;
  return 'valueQuantity' in property
    ? { type, valueQuantity: [property.valueQuantity] }
    : { type, valueCode: [property.valueCodeableConcept] };
}

function deviceDefinition(part: ModelPart): JsonObject {
  const { path, code, details, parentId, capabilities } = part;
  const metrics = capabilities.metrics.filter((metric) => path === '' || metric.path.startsWith(`${path}/`));
  return {
    ...definitionElements(part),
    manufacturerString: path === '' ? capabilities.manufacturer : undefined,
    type: namedConcept(code),
    // R4's versions are bare strings.
    version: details.versions?.map(({ type, value }) => `${type} ${value}`),
    capability: metrics.map((metric) => ({ type: metricConcept(metric) })),
    property: propertiesOf(part).map(r4Property),
    parentDevice: parentId === undefined ? undefined : reference('DeviceDefinition', parentId),
  };
}

export const R4_DEVICE_DEFINITION: DeviceType<ModelPart> = {
  ...DEFINITIONS,
  parameters: DEFINITION_PARAMETERS,
  render: deviceDefinition,
};
