// DSTU1's Observation has no components: each is an Observation of its own, which the whole relates to.
import type { Code } from '../../model/capabilities.js';
import type { Measured, PastLimit, PatientRef, Source } from '../../model/timeline.js';
import { UCUM_SYSTEM, unitDisplay } from '../../model/units.js';
import type { Item } from '../item.js';
import { earlyConcept, earlySystem } from '../early/elements.js';
import { commentOn, comparatorOf, isUnfinished, reliabilityOf, valueFlags } from '../early/flags.js';
import { earlyLimit } from '../early/limits.js';
import { effectiveOf } from '../effective.js';
import { ID_SYSTEM, patientIdentifier, reference } from '../elements.js';
import { objectsOf, type JsonObject } from '../json.js';
import { codesOf, detailsOf, facetsOf, type Observed } from '../r4/observation.js';
import { notesOf } from '../r4/statuses.js';

/** An entry, or one of its components. */
export interface ObservationPart extends Item {
  entry: Observed;
  source: Source;
  patient?: PatientRef;
  codes: [Code, ...Code[]];
  /** As R4 writes it. */
  result: JsonObject;
  flags: Measured['flags'];
  unit?: string;
  label?: string;
  pastLimit?: PastLimit;
  componentIds: string[];
}

const COMPONENT_SUFFIX = /\.c\d+$/;

export function entryIdOf(id: string): string {
  return id.replace(COMPONENT_SUFFIX, '');
}

const codesIn = (concept: JsonObject[]): Code[] =>
  concept
    .flatMap(({ coding }) => objectsOf(coding))
    .map(({ system, code, display }) => ({ system: String(system), code: String(code), display: display?.toString() }));

export function observationParts(entry: Observed): ObservationPart[] {
  const { id, source, patient, version, lastUpdated } = entry;
  const shared = { entry, source, patient, version, lastUpdated };
  const result = detailsOf(entry);
  const facets = entry.kind === 'reading' ? facetsOf(entry) : [];
  const components = objectsOf(result.component).flatMap((component, at): ObservationPart[] => {
    const [code, ...others] = codesIn(objectsOf(component.code));
    const { facet, measured } = facets[at] ?? {};
    const unit = facet?.spec.type === 'Quantity' ? facet.spec.unit : undefined;
    const own = { id: `${id}.c${at}`, result: component, flags: measured?.flags ?? [], unit, componentIds: [] };
    return code
      ? [{ ...shared, ...own, codes: [code, ...others], label: facet?.label, pastLimit: measured?.pastLimit }]
      : [];
  });
  const reading = entry.kind === 'reading' ? entry : undefined;
  const whole: ObservationPart = {
    ...shared,
    id,
    codes: codesOf(entry),
    label: 'metric' in entry ? entry.metric.label : undefined,
    pastLimit: reading?.pastLimit,
    result,
    flags: [...(reading?.flags ?? []), ...components.flatMap(({ flags }) => flags)],
    unit: reading?.metric.spec.type === 'Quantity' ? reading.metric.spec.unit : undefined,
    componentIds: components.map((component) => component.id),
  };
  return [whole, ...components];
}

/** A reference cannot hold an identifier, so a patient known by one is contained. */
export function patientOf(patient: PatientRef | undefined): { contained?: JsonObject[]; subject?: JsonObject } {
  if (patient === undefined) return {};
  const identifier = patientIdentifier(patient);
  if (!identifier) return { subject: { reference: patient } };
  const contained = [{ resourceType: 'Patient', id: 'patient', identifier: [identifier] }];
  return { contained, subject: { reference: '#patient' } };
}

export function subjectOf({ source, patient }: { source: Source; patient?: PatientRef }): JsonObject {
  return { subject: reference('Device', source.id), ...patientOf(patient) };
}

const withUnits = ({ value, comparator, unit, system, code }: JsonObject): JsonObject => ({
  value,
  comparator,
  units: unit,
  system,
  code,
});

function valueOf({ result, unit, flags }: ObservationPart): JsonObject {
  const [quantity] = objectsOf(result.valueQuantity);
  if (quantity) return { valueQuantity: withUnits(quantity) };
  const [samples] = objectsOf(result.valueSampledData);
  if (samples) return { valueSampledData: { ...samples, origin: objectsOf(samples.origin).map(withUnits)[0] } };
  const coding = codesIn(objectsOf(result.valueCodeableConcept)).map((code) => ({
    ...code,
    system: earlySystem(code.system),
  }));
  if (coding.length > 0) return { valueCodeableConcept: { coding } };
  const comparator = comparatorOf(valueFlags(flags));
  if (!comparator || unit === undefined) return { valueString: result.valueString };
  return { valueQuantity: { comparator, units: unitDisplay(unit), system: UCUM_SYSTEM, code: unit } };
}

export function statusOf({ flags, version }: ObservationPart): string {
  if (isUnfinished(valueFlags(flags))) return 'preliminary';
  return version > 1 ? 'amended' : 'final';
}

export function reliability({ flags, result, componentIds }: ObservationPart): string {
  return reliabilityOf(valueFlags(flags), componentIds.length > 0 || result.dataAbsentReason === undefined);
}

export function observation(part: ObservationPart): JsonObject {
  const { id, entry, source, codes, flags, componentIds, label, pastLimit } = part;
  const site = 'metric' in entry ? entry.metric.site : undefined;
  const { effectiveDateTime, effectivePeriod } = effectiveOf(entry);
  const comments = [commentOn(valueFlags(flags)), ...notesOf(entry)];
  const related = (type: string, target: string): JsonObject => ({ type, target: reference('Observation', target) });
  return {
    resourceType: 'Observation',
    language: source.capabilities.language,
    name: { ...earlyConcept(...codes), ...(label && { text: label }) },
    ...valueOf(part),
    ...(pastLimit && earlyLimit(pastLimit, 'dstu1')),
    comments: comments.filter(Boolean).join(' ') || undefined,
    appliesDateTime: effectiveDateTime,
    appliesPeriod: effectivePeriod,
    status: statusOf(part),
    reliability: reliability(part),
    bodySite: site && earlyConcept(site),
    identifier: { system: ID_SYSTEM, value: id },
    ...subjectOf(part),
    performer: [reference('Device', source.id)],
    related: [
      ...componentIds.map((target) => related('has-component', target)),
      ...(entry.kind === 'alert' && entry.cause && id === entry.id
        ? [related('derived-from', entry.cause.readingId)]
        : []),
    ],
  };
}
