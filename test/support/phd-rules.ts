// The rules of the Personal Health Device guide, 2.0, as checks. The guide's own examples must pass them too.
const PHD = 'http://hl7.org/fhir/uv/phd/';
const MDC = 'urn:iso:std:iso:11073:10101';
const UCUM = 'http://unitsofmeasure.org';
const GUARD = `${PHD}StructureDefinition/PhdBaseObservation`;

/** Gives the profiles that the target of a reference claims. */
export type Resolver = (reference: string | undefined) => string[];
type Rules = Record<string, (resource: any, resolve: Resolver) => unknown>;

export const phdProfilesOf = (resource: any): string[] =>
  (resource?.meta?.profile ?? [])
    .filter((url: string) => url.startsWith(PHD))
    .map((url: string) => url.split('/').pop());

const has = (concept: any, system: string, code?: string): boolean =>
  concept?.coding?.some((each: any) => each.system === system && each.code && (code ?? each.code) === each.code);
const some = (list: any[] | undefined, test: (item: any) => unknown) => list?.length && list.every(test);
const isUcum = (quantity: any) => quantity?.value !== undefined && quantity.system === UCUM && quantity.code;
const valuesOf = (element: any): string[] => Object.keys(element).filter((name) => name.startsWith('value'));
const valued = (element: any, test: unknown) => (element.dataAbsentReason ? valuesOf(element).length === 0 : test);
/** A required primitive may carry an extension in place of a value. */
const stated = (element: any, name: string) => element[name] ?? element[`_${name}`]?.extension?.length;

const DEVICE: Rules = {
  identifier: ({ identifier }) => some(identifier, ({ system, value }) => system && value),
  specialization: ({ specialization }) =>
    some(specialization, (each) => has(each.systemType, MDC) && stated(each, 'version')),
  version: ({ version }) => some(version, (each) => has(each.type, MDC) && stated(each, 'value')),
};

const MEASUREMENT: Rules = {
  gateway: ({ extension = [] }, resolve) =>
    extension.some(
      ({ url, valueReference }: any) =>
        url === 'http://hl7.org/fhir/StructureDefinition/observation-gatewayDevice' &&
        resolve(valueReference.reference).includes('PhgDevice'),
    ),
  category: ({ category = [] }) =>
    category.some((each: any) => has(each, `${PHD}CodeSystem/PhdObservationCategories`, 'phd')),
  code: ({ code }) => code?.coding?.[0]?.code,
  status: ({ status }) => ['final', 'preliminary', 'entered-in-error', 'corrected'].includes(status),
  subject: ({ subject }) => subject?.reference,
  effective: ({ effectiveDateTime, effectivePeriod }) => effectiveDateTime ?? effectivePeriod,
  device: ({ device }, resolve) => resolve(device?.reference).includes('PhdDevice'),
  interpretation: ({ interpretation = [] }) =>
    interpretation.every((each: any) => has(each, 'http://hl7.org/fhir/uv/pocd/CodeSystem/measurement-status')),
  security: ({ meta }) => (meta.security ?? []).every(({ code }: any) => code === 'HTEST'),
  guard: ({ identifier = [] }) =>
    identifier.every(({ system, value }: any) => system !== GUARD || /^.+-.+-\d+\.\d+/.test(value)),
};

const RULES: Record<string, Rules> = {
  PhdDevice: {
    ...DEVICE,
    manufacturer: ({ manufacturer }) => manufacturer,
    modelNumber: ({ modelNumber }) => modelNumber,
    type: ({ type }) => has(type, MDC, '65573'),
    parent: ({ parent }) => !parent,
  },
  PhgDevice: { ...DEVICE, type: ({ type }) => has(type, MDC, '531981') },
  PhdNumericObservation: { ...MEASUREMENT, value: (each) => valued(each, isUcum(each.valueQuantity)) },
  PhdCodedEnumerationObservation: {
    ...MEASUREMENT,
    value: (each) => valued(each, each.valueCodeableConcept?.coding?.[0].code),
  },
  PhdStringObservation: { ...MEASUREMENT, value: (each) => valued(each, each.valueString) },
  PhdCompoundObservation: {
    ...MEASUREMENT,
    value: (each) => valuesOf(each).length === 0,
    component: ({ component }) => some(component, (each) => valued(each, valuesOf(each).length === 1)),
  },
  PhdCompoundNumericObservation: {
    ...MEASUREMENT,
    value: (each) => valuesOf(each).length === 0,
    component: ({ component }) => some(component, (each) => valued(each, isUcum(each.valueQuantity))),
  },
  PhdRtsaObservation: {
    ...MEASUREMENT,
    value: ({ valueSampledData: samples }) => samples?.factor && isUcum(samples.origin),
  },
  PhdCoincidentTimeStampObservation: {
    code: ({ code }) => has(code, MDC),
    subject: ({ subject }, resolve) => resolve(subject?.reference).includes('PhdDevice'),
    device: ({ device }, resolve) => resolve(device?.reference).includes('PhgDevice'),
    value: (each) => valued(each, each.valueDateTime ?? each.valueQuantity),
  },
};

export const CHECKED_PROFILES = Object.keys(RULES);

/** Each as `Profile.rule`. */
export function brokenRules(resource: any, resolve: Resolver): string[] {
  return phdProfilesOf(resource).flatMap((profile) =>
    Object.entries(RULES[profile] ?? {}).flatMap(([name, holds]) =>
      holds(resource, resolve) ? [] : `${profile}.${name}`,
    ),
  );
}
