// No element of a DeviceDefinition holds a metric, so the model's definition lists its tree as properties.
// docs/versions.md describes them, and `fhirwick import` reads them back.
import type { Code, ComponentDetails, Metric, ScalarSpec } from '../../model/capabilities.js';
import { fromUnits } from '../../model/decimal.js';
import { concept, ownSystem, quantity } from '../elements.js';
import type { JsonObject } from '../json.js';
import { optional } from '../search/parameter.js';
import type { ModelPart } from './model.js';

/** Its codes are paths, such as `vd1/ch1/bp/sys`. The property's other coding says what is there. */
export const NODE_SYSTEM = ownSystem('node');
const NODE_KIND_SYSTEM = ownSystem('node-kind');
/** Its codes are `ASPECT` for the definition itself, and `PATH:ASPECT` for a node. */
export const ASPECT_SYSTEM = ownSystem('property');
const PRINCIPLE_SYSTEM = 'http://hl7.org/fhir/measurement-principle';

export type Property = { type: JsonObject } & ({ valueQuantity: JsonObject } | { valueCodeableConcept: JsonObject });

const aspect = (path: string, name: string): JsonObject =>
  concept({ system: ASPECT_SYSTEM, code: path === '' ? name : `${path}:${name}` });

const amount = (path: string, name: string, value: string, unit: string): Property => ({
  type: aspect(path, name),
  valueQuantity: quantity(value, unit),
});

export const codedProperty = (path: string, name: string, code: Code): Property => ({
  type: aspect(path, name),
  valueCodeableConcept: concept(code),
});

/** A text, where there is one. */
const worded = (path: string, name: string, text: string | undefined): Property[] =>
  optional(text).map(() => ({ type: aspect(path, name), valueCodeableConcept: { text } }));

const node = (path: string, code: Code, kind: string): Property => ({
  type: concept(code, { system: NODE_SYSTEM, code: path }),
  valueCodeableConcept: concept({ system: NODE_KIND_SYSTEM, code: kind }),
});

export function detailProperties(path: string, { measurementPrinciple, parameterGroup }: ComponentDetails): Property[] {
  return [
    ...optional(measurementPrinciple).map((code) =>
      codedProperty(path, 'measurement-principle', { system: PRINCIPLE_SYSTEM, code }),
    ),
    ...optional(parameterGroup).map((code) => codedProperty(path, 'parameter-group', code)),
  ];
}

function componentProperties(path: string, kind: string, component: ComponentDetails & { code: Code }): Property[] {
  const versions = (component.versions ?? []).flatMap(({ type, value }) => worded(path, `${type}-version`, value));
  return [node(path, component.code, kind), ...versions, ...detailProperties(path, component)];
}

function specProperties(path: string, spec: ScalarSpec): Property[] {
  if (spec.type === 'Coding') return spec.codes.map((code) => codedProperty(path, 'code', code));
  if (spec.type === 'string') return [amount(path, 'max-length', String(spec.maxBytes), 'By')];
  return [
    amount(path, 'resolution', fromUnits(1, spec), spec.unit),
    ...optional(spec.scale).map((scale) => amount(path, 'scale', scale, '1')),
    ...(spec.range ?? []).map((units, at) =>
      amount(path, at ? 'highest' : 'lowest', fromUnits(units, spec), spec.unit),
    ),
    ...(spec.missing ?? []).map((units) => amount(path, 'missing', fromUnits(units, spec), spec.unit)),
  ];
}

function metricProperties({ path, code, periodMs, spec, label, over, site }: Metric): Property[] {
  const period = optional(periodMs).map((ms) => amount(path, 'period', String(ms), 'ms'));
  const own = [
    node(path, code, spec.type),
    ...period,
    ...worded(path, 'label', label),
    ...worded(path, 'over', over),
    ...optional(site).map((where) => codedProperty(path, 'site', where)),
  ];
  if (spec.type === 'Array') {
    const { rate, factor, origin, unit } = spec;
    return [
      ...own,
      amount(path, 'rate', rate, 'Hz'),
      amount(path, 'factor', factor, unit),
      amount(path, 'origin', origin, unit),
    ];
  }
  if (spec.type !== 'compound') return [...own, ...specProperties(path, spec)];
  const facets = spec.facets.flatMap((facet) => {
    const facetPath = `${path}/${facet.key}`;
    return [
      node(facetPath, facet.code, facet.spec.type),
      ...worded(facetPath, 'label', facet.label),
      ...specProperties(facetPath, facet.spec),
    ];
  });
  return [...own, ...facets];
}

export function propertiesOf({ path, details, capabilities }: ModelPart): Property[] {
  const tree = (path === '' ? capabilities.virtualDevices : []).flatMap((vmd) => [
    ...componentProperties(vmd.id, 'virtual-device', vmd),
    ...vmd.channels.flatMap((channel) => [
      ...componentProperties(channel.path, 'channel', channel),
      ...channel.metrics.flatMap(metricProperties),
    ]),
  ]);
  const whole =
    path === '' ? [...worded('', 'clock', capabilities.clock), ...worded('', 'link', capabilities.link)] : [];
  return [...detailProperties('', details), ...whole, ...tree];
}
