// A v0.11 DeviceCapabilities as a description.
import { isDeepStrictEqual } from 'node:util';
import type * as V from '../../fhir/v011/types.js';
import type { Description, FacetEntry, MetricEntry, ValueEntry } from '../description.js';
import { PLACEHOLDER, type Draft } from './draft.js';

function waveformOf(key: string, template: V.Template, draft: Draft): ValueEntry | undefined {
  const { origin, period, factor, dimensions = '1', lowerLimit, upperLimit } = template;
  if (dimensions !== '1' || !(Number(period) > 0)) {
    draft.note(`"${key}" is left out: a waveform needs a period and exactly one dimension.`);
    return undefined;
  }
  if (lowerLimit ?? upperLimit) draft.note(`"${key}": the limits of detection are left out.`);
  const rate = (1000 / Number(period)).toFixed(6).replace(/\.?0+$/, '');
  return { type: 'Array', unit: origin?.code ?? origin?.units, rate, factor, origin: origin?.value };
}

function valueOf({ key, info, scale }: V.Facet, draft: Draft): ValueEntry | undefined {
  if (scale !== undefined && info.type !== 'Quantity') draft.note(`"${key}": only a Quantity keeps its scale.`);
  switch (info.type) {
    case 'Quantity':
      draft.note('v0.11 does not say how many decimals a value has. Give `decimals` to each that is not whole.');
      return { unit: info.ucum, scale };
    case 'Coding':
      draft.note(`"${key}": v0.11 does not list the codes, so \`codes\` has a placeholder.`);
      return { type: 'Coding', system: info.system, codes: [PLACEHOLDER] };
    case 'Array':
      return waveformOf(key, info.template ?? {}, draft);
    case 'Range':
      draft.note(`"${key}" is a Range, which becomes a string.`);
      return { type: 'string' };
    case 'string':
      return { type: 'string' };
  }
}

function entryOf(item: V.Facet, key: string, draft: Draft): FacetEntry[] {
  const value = valueOf(item, draft);
  return value ? [{ key, code: draft.requiredCode(`"${item.key}"`, item.code), ...value }] : [];
}

function metricOf(metric: V.Metric, key: string, draft: Draft): MetricEntry[] {
  if (metric.facet.length === 0) return entryOf(metric, key, draft);
  if (metric.info.type === 'Array') {
    draft.note(`"${metric.key}": a waveform has no facets, so they are left out.`);
    return entryOf(metric, key, draft);
  }
  // A metric that is only the sum of its facets, as a blood pressure is, must still repeat an info.
  const hasOwnValue = !metric.facet.some(({ info }) => isDeepStrictEqual(info, metric.info));
  draft.note(
    hasOwnValue
      ? `"${metric.key}" has facets, so its own value is now the facet "value".`
      : `"${metric.key}" has facets, and is taken to have no value of its own. If it has, add a facet for it.`,
  );
  const keyOf = draft.keys();
  const nameOf = ({ key: name }: V.Facet): string =>
    name.startsWith(`${metric.key}.`) ? name.slice(metric.key.length + 1) : name;
  const facets = [
    ...(hasOwnValue ? entryOf(metric, keyOf('value'), draft) : []),
    ...metric.facet.flatMap((facet) => entryOf(facet, keyOf(nameOf(facet)), draft)),
  ];
  return [{ key, code: draft.requiredCode(`"${metric.key}"`, metric.code), facets }];
}

export function fromCapabilities(capabilities: V.DeviceCapabilities, draft: Draft): Description {
  const keyOf = draft.keys();
  if (capabilities.identity) draft.note('identity is left out: a description is of a model. Provision each device.');
  const componentCode = (path: string, code: V.Concept | undefined) => {
    const entry = draft.code(path, code);
    if (!entry) draft.note(`${path} has no code, so it is a general one.`);
    return entry;
  };
  return {
    name: draft.required('name', capabilities.name),
    manufacturer: draft.required('manufacturer', capabilities.manufacturer),
    model: draft.required('model', undefined),
    type: draft.requiredCode('type', capabilities.type),
    virtualDevices: capabilities.virtualDevice.map(({ code, channel }, v) => ({
      id: `vd${v + 1}`,
      code: componentCode(`vd${v + 1}`, code),
      channels: channel.map((each, c) => ({
        id: `ch${c + 1}`,
        code: componentCode(`vd${v + 1}/ch${c + 1}`, each.code),
        metrics: each.metric.flatMap((metric) => metricOf(metric, keyOf(metric.key), draft)),
      })),
    })),
  };
}
