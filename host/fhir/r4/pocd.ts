import type { Metric } from '../../model/capabilities.js';

export function pocdProfile(name: string): string {
  return `http://hl7.org/fhir/uv/pocd/StructureDefinition/${name}`;
}

/** The word with which the guide's profiles for this metric begin. */
export function metricKind({ spec }: Metric): 'Numeric' | 'Enumeration' | 'SampleArray' {
  if (spec.type === 'Array') return 'SampleArray';
  return spec.type === 'Quantity' || spec.type === 'compound' ? 'Numeric' : 'Enumeration';
}

/** The guide has none for a compound with a coded or text facet. */
export function observationProfiles(metric: Metric): string[] {
  const { spec } = metric;
  if (spec.type !== 'compound') return [pocdProfile(`${metricKind(metric)}Observation`)];
  const numeric = spec.facets.every((facet) => facet.spec.type === 'Quantity');
  return numeric ? [pocdProfile('CompoundNumericObservation')] : [];
}
