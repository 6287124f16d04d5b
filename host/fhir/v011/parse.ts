// Turns v0.11 documents into checked resources.
import type { FhirNode } from '../documents/node.js';
import { VALUE_FLAGS } from '../early/flags.js';
import type { JsonObject } from '../json.js';
import { checkInvariants } from './invariants.js';
import {
  type Concept,
  type Contained,
  DATA_TYPES,
  type DeviceCapabilities,
  type DeviceLog,
  type Info,
  type Metric,
  type Reference,
  type Template,
} from './types.js';

const INSTANT = /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?(Z|[+-](0\d|1[0-4]):[0-5]\d)$/;

const SUBJECTS = ['Patient', 'Group', 'Device'];
/** XML does not say which elements are lists. These are, in the resources that a log or capabilities may contain. */
const LISTS = new Set(
  `Patient.identifier Patient.name telecom Patient.address photo contact communication link relationship family given
   prefix suffix line coding extension assignedId characteristic member`.split(/\s+/),
);

function isInstant(text: string): boolean {
  const day = INSTANT.exec(text)?.[1];
  return day !== undefined && new Date(day).toJSON()?.startsWith(day) === true;
}

export function parseCapabilities(node: FhirNode): DeviceCapabilities {
  allowOnly(node, 'language text contained name type manufacturer identity virtualDevice');
  const capabilities: DeviceCapabilities = {
    resourceType: 'DeviceCapabilities',
    contained: containedOf(node),
    name: node.text('name'),
    type: optional(node.one('type'), parseConcept),
    manufacturer: node.text('manufacturer'),
    identity: optional(node.one('identity'), parseReference),
    virtualDevice: node.all('virtualDevice').map((virtualDevice) => ({
      code: optional(allowOnly(virtualDevice, 'code channel').one('code'), parseConcept),
      channel: virtualDevice.all('channel').map((channel) => ({
        code: optional(allowOnly(channel, 'code metric').one('code'), parseConcept),
        metric: channel.all('metric').map(parseMetric),
      })),
    })),
  };
  checkInvariants(capabilities);
  return capabilities;
}

export function parseLog(node: FhirNode): DeviceLog {
  allowOnly(node, 'language text contained instant capabilities subject item');
  const instant = node.text('instant');
  if (instant !== undefined && !isInstant(instant)) {
    throw node.required('instant').error(`is "${instant}", but needs the form 2013-04-08T06:58:43-10:00`);
  }
  return {
    resourceType: 'DeviceLog',
    contained: containedOf(node),
    instant,
    capabilities: optional(node.one('capabilities'), parseReference),
    subject: optional(node.one('subject'), parseReference),
    item: node.all('item').map((item) => ({
      key: allowOnly(item, 'key value flag').requiredText('key'),
      value: item.one('value')?.value || undefined,
      flag: item.all('flag').map((flag) => oneOf(flag, VALUE_FLAGS)),
    })),
  };
}

export function parseConcept(node: FhirNode): Concept {
  const coding = node.all('coding').map((each) => ({
    system: each.text('system'),
    code: each.text('code'),
    display: each.text('display'),
  }));
  return { coding, text: node.text('text') };
}

function optional<Result>(node: FhirNode | undefined, parse: (node: FhirNode) => Result): Result | undefined {
  return node && parse(node);
}

/** A misspelt element would otherwise drop its readings without a word. */
function allowOnly(node: FhirNode, names: string): FhirNode {
  const allowed = ['id', 'extension', ...names.split(' ')];
  const stranger = node.children.find(({ name }) => !allowed.includes(name));
  if (stranger) throw node.error(`has "${stranger.name}", which v0.11 does not define there`);
  const modifier = node.all('extension').find((extension) => extension.text('isModifier') === 'true');
  if (modifier) throw modifier.error(`(${modifier.text('url')}) changes the meaning in a way that is not known`);
  return node;
}

function oneOf<Code extends string>(node: FhirNode, codes: readonly Code[]): Code {
  const code = codes.find((each) => each === node.value?.trim());
  if (!code) throw node.error(`is "${node.value ?? ''}", but must be one of ${codes.join(', ')}`);
  return code;
}

function parseMetric(node: FhirNode): Metric {
  const shared = (item: FhirNode): Omit<Metric, 'facet'> => ({
    code: parseConcept(item.required('code')),
    key: item.requiredText('key'),
    info: parseInfo(item.required('info')),
  });
  return {
    ...shared(allowOnly(node, 'code key info facet')),
    facet: node.all('facet').map((facet) => ({
      ...shared(allowOnly(facet, 'code scale key info')),
      scale: facet.decimal('scale'),
    })),
  };
}

function parseInfo(node: FhirNode): Info {
  return {
    type: oneOf(allowOnly(node, 'type units ucum template system').required('type'), DATA_TYPES),
    units: node.text('units'),
    ucum: node.text('ucum'),
    template: optional(node.one('template'), parseTemplate),
    system: node.text('system'),
  };
}

function parseTemplate(node: FhirNode): Template {
  allowOnly(node, 'origin period factor lowerLimit upperLimit dimensions data');
  return {
    origin: optional(node.one('origin'), (origin) => ({
      value: origin.decimal('value'),
      units: origin.text('units'),
      system: origin.text('system'),
      code: origin.text('code'),
    })),
    period: node.decimal('period'),
    factor: node.decimal('factor'),
    lowerLimit: node.decimal('lowerLimit'),
    upperLimit: node.decimal('upperLimit'),
    dimensions: node.text('dimensions'),
  };
}

function parseReference(node: FhirNode): Reference {
  return { type: node.text('type'), reference: node.text('reference'), display: node.text('display') };
}

function containedOf(node: FhirNode): Contained[] {
  const resources = node
    .all('contained')
    .flatMap(({ children }) => children)
    .filter(({ name }) => name !== 'DeviceCapabilities');
  return resources.map((resource) => {
    if (!SUBJECTS.includes(resource.name))
      throw resource.error(`is contained, but only ${SUBJECTS.join(', ')} can be carried over`);
    return { ...membersOf(resource), resourceType: resource.name };
  });
}

function membersOf(node: FhirNode): JsonObject {
  const stranger = node.children.find(({ name }) => !/^[A-Za-z]\w*$/.test(name));
  if (stranger) throw node.error(`has "${stranger.name}", which is no FHIR element`);
  const isNarrative = (child: FhirNode): boolean => child.all('div').length > 0;
  const names = new Set(node.children.filter((child) => !isNarrative(child)).map(({ name }) => name));
  return Object.fromEntries(
    [...names].map((name) => {
      const items = node.all(name).map((child) => child.value ?? membersOf(child));
      return [name, items.length > 1 || LISTS.has(name) || LISTS.has(`${node.name}.${name}`) ? items : items[0]];
    }),
  );
}
