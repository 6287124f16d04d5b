// `_elements` and `_summary`: a resource with only some of its elements, tagged so that nobody stores it as whole.
import type { Base, Resource } from '../../fhir/base.js';
import { hl7System } from '../../fhir/elements.js';
import { objectsOf } from '../../fhir/json.js';
import { badParameter, take } from './query.js';

const words = (text = ''): string[] => text.split(' ');

const ALWAYS = words('resourceType id meta status');
/** What some release makes mandatory. */
const MANDATORY: Record<string, string> = {
  Observation: 'code',
  DeviceMetric: 'identifier type category device',
  DeviceComponent: 'identifier type',
  DeviceAssociation: 'device',
  AuditEvent: 'type recorded agent source',
};
/** A type that is not here is given whole. A value never comes without what the sensor said of it. */
const SUMMARY: Record<string, string> = {
  Observation:
    'identifier subject focus effective issued value dataAbsentReason interpretation derivedFrom related component',
  Device: 'udi udiCarrier',
  DeviceDefinition: 'identifier parentDevice',
  AuditEvent: 'subtype action outcome outcomeDesc entity',
};
const CHOICE = /^(value|effective|manufacturer)[A-Z]/;

function subset<Of extends Resource>(resource: Of, wanted: string[], base: Base): Of {
  const kept = new Set([...ALWAYS, ...words(MANDATORY[resource.type]), ...wanted]);
  const members = Object.entries(resource.body).filter(
    ([name]) => kept.has(name) || kept.has(CHOICE.exec(name)?.[1] ?? name),
  );
  const [meta = {}] = objectsOf(resource.body.meta);
  const system = base.name === 'stu3' ? 'http://hl7.org/fhir/v3/ObservationValue' : hl7System('v3-ObservationValue');
  // What is left no longer meets the profiles.
  const tagged = { ...meta, profile: undefined, tag: [...objectsOf(meta.tag), { system, code: 'SUBSETTED' }] };
  return { ...resource, body: { ...Object.fromEntries(members), meta: tagged } };
}

/** Leaves `_summary=count` to the search. */
export function takeSubset(query: URLSearchParams, base: Base): <Of extends Resource>(resource: Of) => Of {
  const summary = query.get('_summary') === 'count' ? undefined : take(query, '_summary');
  const elements = query.getAll('_elements').flatMap((list) => list.split(','));
  query.delete('_elements');
  if (summary !== undefined && !words('true false data text').includes(summary))
    throw badParameter('_summary', 'give true, false, data, text or count.');
  if (elements.some((name) => !/^([A-Z]\w+\.)?[a-z]\w*(\[x\])?$/.test(name.trim())))
    throw badParameter('_elements', 'give the names of top-level elements, with commas between.');
  const isSummary = summary === 'true' || summary === 'text';
  if (!isSummary && elements.length === 0) return (resource) => resource;
  const field = isSummary ? '_summary' : '_elements';
  if (isSummary && elements.length > 0) throw badParameter('_elements', 'give either it or _summary.');
  if (base.fhirVersion.startsWith('0.')) throw badParameter(field, 'this release has no way to mark a subset.');
  const named = elements.map((name) => name.trim().replace(/^\w+\.|\[x\]$/g, ''));
  return (resource) => {
    if (summary !== 'true') return subset(resource, named, base);
    return resource.type in SUMMARY ? subset(resource, words(SUMMARY[resource.type]), base) : resource;
  };
}
