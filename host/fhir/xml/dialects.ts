// The order of the elements that we write. `CC`, `Id` and `Ref` are CodeableConcept, Identifier and Reference.
import { compileOrder, type ElementOrder, type XmlDialect } from './order.js';

const RESOURCE = 'id meta:Meta implicitRules language text contained extension:Extension modifierExtension:Extension';
const resource = (elements: string): string => `${RESOURCE} ${elements}`;

/** A choice such as `valueCodeableConcept` finds its type by the full name. */
function withShortNames(order: ElementOrder): XmlDialect['types'] {
  const { CC = '', Id = '', Ref = '' } = order;
  return compileOrder({ ...order, CodeableConcept: CC, Identifier: Id, Reference: Ref });
}

const R4: ElementOrder = {
  Meta: 'versionId lastUpdated source profile security:Coding tag:Coding',
  Extension: 'extension:Extension value[x]',
  Coding: 'system version code display userSelected',
  CC: 'extension:Extension coding:Coding text',
  Id: 'use type:CC system value period:Period assigner:Ref',
  Ref: 'extension:Extension reference type identifier:Id display',
  Quantity: 'extension:Extension value comparator unit units system code',
  Range: 'low:Quantity high:Quantity',
  Period: 'extension:Extension start end',
  SampledData: 'origin:Quantity period interval intervalUnit factor lowerLimit upperLimit dimensions data',
  Timing: 'event repeat code:CC',
  'Timing.repeat': 'count duration durationUnit frequency period periodUnit',
  Annotation: 'author[x] time text',
  Bundle: resource('identifier:Id type timestamp total link:Link entry'),
  Link: 'relation url',
  'Bundle.entry': 'link:Link fullUrl resource search request response',
  'Bundle.entry.search': 'mode score',
  'Bundle.entry.request': 'method url ifNoneMatch ifModifiedSince ifMatch ifNoneExist',
  'Bundle.entry.response': 'status location etag lastModified outcome',
  OperationOutcome: resource('issue'),
  'OperationOutcome.issue': 'severity code details:CC diagnostics location expression',
  Parameters: resource('parameter:Parameter'),
  Parameter: 'name value[x] resource part:Parameter',
  CapabilityStatement: resource(`url version name title status experimental date publisher description kind instantiates
    software implementation fhirVersion acceptUnknown format implementationGuide profile:Ref rest`),
  'CapabilityStatement.software': 'name version releaseDate',
  'CapabilityStatement.implementation': 'description url',
  'CapabilityStatement.rest':
    'mode documentation security resource:RestResource interaction searchParam:SearchParam operation:Operation',
  'CapabilityStatement.rest.security': 'cors service:CC description',
  RestResource: `type profile supportedProfile documentation interaction versioning readHistory updateCreate
    conditionalCreate conditionalRead conditionalUpdate conditionalDelete referencePolicy searchInclude searchRevInclude
    searchParam:SearchParam operation:Operation`,
  'RestResource.interaction': 'code documentation',
  SearchParam: 'name definition type documentation',
  Operation: 'name definition documentation',
  Patient: resource('identifier:Id active'),
  Device: resource(`identifier:Id definition:Ref udiCarrier:Udi status statusReason:CC distinctIdentifier manufacturer
    lotNumber serialNumber deviceName:Name modelNumber type:CC specialization version property patient:Ref owner:Ref
    location:Ref url note:Annotation parent:Ref`),
  Udi: 'deviceIdentifier issuer jurisdiction',
  Name: 'name value type',
  'Device.specialization': 'systemType:CC version',
  'Device.version': 'type:CC component:Id value',
  'Device.property': 'type:CC valueQuantity:Quantity valueCode:CC',
  DeviceDefinition: resource(`identifier:Id udiDeviceIdentifier:Udi manufacturer[x] deviceName:Name modelNumber type:CC
    version languageCode:CC capability property:Device.property parentDevice:Ref`),
  'DeviceDefinition.capability': 'type:CC description:CC',
  DeviceMetric:
    resource(`identifier:Id type:CC unit:CC source:Ref parent:Ref device:Ref operationalStatus color category
    measurementPeriod:Timing measurementFrequency:Quantity calibration`),
  Observation: resource(`identifier:Id basedOn:Ref partOf:Ref status category:CC code:CC subject:Ref focus:Ref
    effective[x] issued performer:Ref value[x] dataAbsentReason:CC interpretation:CC note:Annotation comment bodySite:CC
    method:CC device:Ref referenceRange:ReferenceRange related hasMember:Ref derivedFrom:Ref component`),
  'Observation.component':
    'extension:Extension code:CC value[x] dataAbsentReason:CC interpretation:CC referenceRange:ReferenceRange',
  'Observation.related': 'type target:Ref',
  ReferenceRange: 'low:Quantity high:Quantity type:CC text',
  Subscription: resource('status contact end reason criteria error channel'),
  'Subscription.channel': 'extension:Extension type endpoint payload header',
  AuditEvent: resource(`type:Coding subtype:Coding action period:Period recorded outcome outcomeDesc purposeOfEvent:CC
    agent source entity`),
  'AuditEvent.agent': 'type:CC role:CC who:Ref altId name requestor network',
  'AuditEvent.agent.network': 'address type',
  'AuditEvent.source': 'site observer:Ref type:Coding',
  'AuditEvent.entity': 'what:Ref type:Coding role:Coding lifecycle:Coding name description query detail',
  'AuditEvent.entity.detail': 'type value[x]',
};

const STU3: ElementOrder = {
  ...R4,
  Device: resource(`identifier:Id udi status type:CC manufacturer model version patient:Ref location:Ref
    note:Annotation`),
  'Device.udi': 'deviceIdentifier name jurisdiction issuer',
  DeviceComponent: resource(`identifier:Id type:CC lastSystemChange source:Ref parent:Ref operationalStatus:CC
    parameterGroup:CC measurementPrinciple productionSpecification languageCode:CC`),
  'DeviceComponent.productionSpecification': 'specType:CC componentId:Id productionSpec',
};

const R5: ElementOrder = {
  ...R4,
  CodeableReference: 'concept:CC reference:Ref',
  Device:
    resource(`identifier:Id displayName definition:CodeableReference udiCarrier:Udi status manufacturer serialNumber
    name:Name modelNumber type:CC version conformsTo:ConformsTo property:Property mode:CC location:Ref gateway
    note:Annotation parent:Ref`),
  ConformsTo: 'category:CC specification:CC version',
  Property: 'type:CC value[x]',
  DeviceDefinition: resource(`description identifier:Id udiDeviceIdentifier:Udi manufacturer:Ref deviceName:Name
    modelNumber classification conformsTo:ConformsTo hasPart version:Device.version languageCode:CC property:Property`),
  'DeviceDefinition.classification': 'type:CC',
  'DeviceDefinition.hasPart': 'reference:Ref count',
  DeviceAssociation: resource('identifier:Id device:Ref category:CC status:CC subject:Ref period:Period'),
};

const early = (elements: string): string => `extension:Extension language text contained ${elements}`;

const DSTU1: ElementOrder = {
  Coding: 'system code display',
  CC: 'coding:Coding text',
  Id: 'use label system key value',
  Ref: 'type reference display',
  Quantity: 'value comparator units system code',
  Period: 'start end',
  SampledData: 'origin:Quantity period factor lowerLimit upperLimit dimensions data',
  OperationOutcome: early('issue'),
  'OperationOutcome.issue': 'severity type:Coding details location',
  Conformance: early(
    'name publisher description status date software implementation fhirVersion acceptUnknown format rest',
  ),
  'Conformance.software': 'name version',
  'Conformance.implementation': 'description url',
  'Conformance.rest': 'mode documentation security resource',
  'Conformance.rest.security': 'cors service:CC description',
  'Conformance.rest.resource': 'type operation readHistory searchInclude searchParam:SearchParam',
  SearchParam: 'name definition type documentation',
  Device: early('identifier:Id type:CC manufacturer model version udi location:Ref patient:Ref'),
  Observation: early(`name:CC value[x] interpretation:CC comments applies[x] issued status reliability bodySite:CC
    identifier:Id subject:Ref performer:Ref referenceRange related component`),
  'Observation.referenceRange': 'low:Quantity high:Quantity meaning:CC range[x]',
  Range: 'low:Quantity high:Quantity',
  'Observation.related': 'type target:Ref',
  DeviceObservationReport: early('instant identifier:Id source:Ref subject:Ref virtualDevice:VirtualDevice'),
  VirtualDevice: 'code:CC channel:Channel',
  Channel: 'code:CC metric:Metric',
};

const V011: ElementOrder = {
  ...DSTU1,
  Extension: 'url isModifier value[x]',
  Device: early(`type:CC manufacturer model version expiry identity owner:Ref assignedId:Id location:Ref patient:Ref
    contact url`),
  'Observation.component': 'name:CC value[x]',
  DeviceCapabilities: early('name type:CC manufacturer identity:Ref virtualDevice:VirtualDevice'),
  Metric: 'code:CC scale key info facet:Metric',
  'Metric.info': 'type units ucum template:SampledData system',
  DeviceLog: early('instant capabilities:Ref subject:Ref item'),
  'DeviceLog.item': 'key value flag',
  DeviceObservation: early('code:CC identifier:Id issued subject:Ref device:Ref measurement:Ref'),
};

export const R4_XML: XmlDialect = { types: withShortNames(R4) };
export const STU3_XML: XmlDialect = { types: withShortNames(STU3) };
export const R5_XML: XmlDialect = { types: withShortNames(R5) };
export const DSTU1_XML: XmlDialect = { types: withShortNames(DSTU1), idIsAttribute: true };
export const V011_XML: XmlDialect = {
  types: withShortNames(V011),
  idIsAttribute: true,
  extensionUrlIsElement: true,
  textElements: ['SampledData.data'],
};
