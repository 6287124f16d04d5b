import type { Capabilities, Code, Metric } from '../../model/capabilities.js';
import { formatDecimal } from '../../model/decimal.js';
import { mdcTerm } from '../../model/mdc.js';
import { UCUM_SYSTEM } from '../../model/units.js';
import { definitionElements } from '../definitions/elements.js';
import type { ModelPart } from '../definitions/model.js';
import { codedProperty, detailProperties, propertiesOf } from '../definitions/properties.js';
import { concept, meta, namedConcept, ownSystem, quantity, reference } from '../elements.js';
import type { JsonObject } from '../json.js';
import type { Component, MetricPart } from '../parts.js';
import { device as r4Device, deviceMetric as r4Metric, versionsOf } from '../r4/device.js';
import { optional } from '../search/parameter.js';

const rfc = (number: number, display: string): Code => ({
  system: 'urn:ietf:rfc:3986',
  code: `urn:ietf:rfc:${number}`,
  display,
});
const PROTOCOLS = [rfc(7252, 'CoAP'), rfc(8613, 'OSCORE')];

/** What every device speaks, and the specialization that its description names as its type, if it does. */
export function specificationsOf({ type }: Capabilities): Code[] {
  return [...PROTOCOLS, ...(mdcTerm(type)?.referenceId.startsWith('MDC_DEV_SPEC_PROFILE_') ? [type] : [])];
}

function conformsTo(capabilities: Capabilities | undefined): JsonObject[] | undefined {
  return capabilities && specificationsOf(capabilities).map((code) => ({ specification: concept(code) }));
}

export function device(component: Component): JsonObject {
  const { statusReason, deviceName, patient, ...r4 } = r4Device(component);
  const { level, path, code, details, device: owner } = component;
  const described = level === 'mds' ? owner.capabilities : undefined;
  const status = optional(owner.statuses[path]).map((state) =>
    codedProperty('', 'operational-status', { system: ownSystem('operational-status'), code: state }),
  );
  return {
    ...r4,
    meta: meta(component),
    definition: r4.definition && { reference: r4.definition },
    name: described && [{ value: described.name, type: 'user-friendly-name' }],
    type: code && [namedConcept(code)],
    conformsTo: conformsTo(described),
    property: [...status, ...detailProperties('', details ?? {})],
  };
}

/** In hertz where that is exact. UCUM can say any other rate exactly as one in so many milliseconds. */
function frequencyOf({ spec, periodMs }: Metric): JsonObject | undefined {
  if (spec.type === 'Array') return quantity(spec.rate, 'Hz');
  if (periodMs === undefined) return undefined;
  if (1e9 % periodMs !== 0) return quantity('1', `/(${periodMs}.ms)`);
  return quantity(formatDecimal(1e9 / periodMs, 6).replace(/\.?0+$/, ''), 'Hz');
}

export function deviceMetric(part: MetricPart): JsonObject {
  const { source, parent, measurementPeriod, ...r4 } = r4Metric(part);
  const { spec } = part.metric;
  // R4's guide wants the MDC unit here, and R5 wants UCUM.
  const unit =
    'unit' in spec && spec.unit !== undefined ? concept({ system: UCUM_SYSTEM, code: spec.unit }) : undefined;
  return { ...r4, meta: meta(part), unit, device: parent, measurementFrequency: frequencyOf(part.metric) };
}

export function deviceDefinition(part: ModelPart): JsonObject {
  const { path, code, details, childIds, capabilities } = part;
  const whole = path === '' ? capabilities : undefined;
  return {
    ...definitionElements(part),
    manufacturer: whole && { display: whole.manufacturer },
    classification: [{ type: namedConcept(code) }],
    conformsTo: conformsTo(whole),
    hasPart: childIds.map((id) => ({ reference: reference('DeviceDefinition', id), count: 1 })),
    version: versionsOf(details),
    property: propertiesOf(part),
  };
}
