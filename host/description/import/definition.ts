// An R4 or R5 DeviceDefinition, with the definitions of its parts, as a description.
import type { FhirNode } from '../../fhir/documents/node.js';
import { VERSION_CODES } from '../../fhir/r4/device.js';
import { parseConcept } from '../../fhir/v011/parse.js';
import type { Concept } from '../../fhir/v011/types.js';
import { FhirwickError } from '../../model/errors.js';
import { isMdcReferenceId, mdc, mdcTerm } from '../../model/mdc.js';
import { VERSION_TYPES } from '../../wire/capabilities-write.js';
import type { ComponentEntry, Description, DetailsEntry, MetricEntry } from '../description.js';
import type { Draft, VirtualDeviceEntry } from './draft.js';
import { Properties } from './properties.js';

const CARRIED = new Set(
  `id meta text identifier udiDeviceIdentifier manufacturer manufacturerString manufacturerReference deviceName modelNumber
   type classification version deviceVersion languageCode capability property parentDevice hasPart`.split(/\s+/),
);

const labelOf = ({ text, coding }: Concept): string => text ?? coding?.[0]?.display ?? coding?.[0]?.code ?? 'unnamed';

function isPartOf(part: FhirNode, whole: FhirNode): boolean {
  const refersTo = (reference: FhirNode | undefined, target: FhirNode): boolean =>
    reference?.text('reference')?.split('DeviceDefinition/').at(-1) === (target.text('id') ?? null);
  return (
    refersTo(part.one('parentDevice'), whole) ||
    whole.all('hasPart').some((each) => refersTo(each.one('reference'), part))
  );
}

function typeOf(definition: FhirNode): Concept | undefined {
  const type = definition.one('type') ?? definition.all('classification')[0]?.one('type');
  return type && parseConcept(type);
}

/** R5 gives each version a type. R4 has bare strings, which fhirwick writes as `firmware 1.2`. */
function versionsOf(definition: FhirNode, draft: Draft): DetailsEntry['versions'] {
  const versions: DetailsEntry['versions'] = {};
  for (const version of [...definition.all('version'), ...definition.all('deviceVersion')]) {
    const stated = version.one('type');
    const kind = stated && parseConcept(stated);
    const text = version.text('value') ?? version.value ?? '';
    const type = VERSION_TYPES.find((each) =>
      kind
        ? kind.coding?.some(({ code }) => code === VERSION_CODES[each].code) ||
          labelOf(kind).toLowerCase().startsWith(each)
        : text.startsWith(`${each} `),
    );
    if (type && !(type in versions)) versions[type] = kind ? text : text.slice(type.length + 1);
    else draft.note(`The version "${text}" is left out: a description has one each of ${VERSION_TYPES.join(', ')}.`);
  }
  return Object.keys(versions).length > 0 ? versions : undefined;
}

/** Others' definitions name what a device measures as capabilities, with no unit. */
function metricsOf(definition: FhirNode, keyOf: (name: string) => string, draft: Draft): MetricEntry[] {
  return definition.all('capability').flatMap((capability) => {
    const concept = parseConcept(capability.required('type'));
    const label = labelOf(concept);
    const code = draft.code(`"${label}"`, concept);
    const term = typeof code === 'string' && isMdcReferenceId(code) ? mdcTerm(mdc(code)) : undefined;
    const unit = term?.units?.[0];
    if (code === undefined || !term || unit === undefined) {
      draft.note(`The capability "${label}" is left out: it is no MDC metric whose unit is known.`);
      return [];
    }
    const key = keyOf(term.referenceId.replace('MDC_', '').toLowerCase());
    draft.note(`"${key}": no unit or decimals are stated. It has the usual unit, ${unit}, and no decimals.`);
    return [{ key, code, unit }];
  });
}

function foreignTree(whole: FhirNode, all: FhirNode[], draft: Draft): VirtualDeviceEntry[] {
  const keyOf = draft.keys();
  const partsOf = (parent: FhirNode): FhirNode[] => all.filter((each) => each !== parent && isPartOf(each, parent));
  const component = (part: FhirNode, id: string): ComponentEntry => {
    noteTheRest(part, new Properties(part, draft), draft);
    return { id, code: draft.code(id, typeOf(part)), versions: versionsOf(part, draft) };
  };
  const channelsOf = (parent: FhirNode, parts: FhirNode[]): VirtualDeviceEntry['channels'] =>
    parts.some((part) => part.all('capability').length > 0)
      ? parts.map((part, at) => ({ ...component(part, `ch${at + 1}`), metrics: metricsOf(part, keyOf, draft) }))
      : [{ id: 'ch1', metrics: metricsOf(parent, keyOf, draft) }];
  const tree = partsOf(whole).map((vmd, at) => ({
    ...component(vmd, `vd${at + 1}`),
    channels: channelsOf(vmd, partsOf(vmd)),
  }));
  if (whole.all('hasPart').length > tree.length)
    draft.note('Parts whose definitions are not in the file are left out.');
  const measures = tree.some(({ channels }) => channels.some(({ metrics }) => metrics.length > 0));
  return measures ? tree : [...tree, { id: `vd${tree.length + 1}`, channels: channelsOf(whole, []) }];
}

function noteTheRest(definition: FhirNode, properties: Properties, draft: Draft): void {
  for (const { name } of definition.children) {
    if (!CARRIED.has(name)) draft.note(`DeviceDefinition.${name} is left out: a description has no place for it.`);
  }
  for (const type of properties.foreign) draft.note(`The property "${labelOf(type)}" is left out.`);
}

export function fromDefinitions(definitions: FhirNode[], draft: Draft): Description {
  const [whole, another] = definitions.filter(
    (part) => !definitions.some((other) => other !== part && isPartOf(part, other)),
  );
  if (!whole || another) {
    throw new FhirwickError('input', 'the file must hold the DeviceDefinition of one model, with or without its parts');
  }
  const properties = new Properties(whole, draft);
  noteTheRest(whole, properties, draft);
  const first = (name: string): FhirNode | undefined => {
    const [kept, ...others] = whole.all(name);
    if (others.length > 0) draft.note(`Only the first ${name} is kept.`);
    return kept;
  };
  if (whole.all('identifier').some((each) => !each.text('system')?.startsWith('urn:fhirwick:'))) {
    draft.note('DeviceDefinition.identifier is left out: a description has no place for it.');
  }
  first('classification');
  const organization = whole.one('manufacturer') ?? whole.one('manufacturerReference');
  const udi = first('udiDeviceIdentifier');
  const tree = properties.tree();
  return {
    name: draft.required('name', first('deviceName')?.text('name')),
    manufacturer: draft.required('manufacturer', whole.text('manufacturerString') ?? organization?.text('display')),
    model: draft.required('model', whole.text('modelNumber')),
    type: draft.requiredCode('type', typeOf(whole)),
    udi: udi && {
      deviceIdentifier: udi.text('deviceIdentifier') ?? '',
      issuer: udi.text('issuer') ?? '',
      jurisdiction: udi.text('jurisdiction'),
    },
    language: first('languageCode')?.all('coding')[0]?.text('code'),
    ...properties.device(),
    ...properties.details(''),
    versions: versionsOf(whole, draft),
    virtualDevices: tree.length > 0 ? tree : foreignTree(whole, definitions, draft),
  };
}
