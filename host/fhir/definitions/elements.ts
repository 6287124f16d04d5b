// What the DeviceDefinitions of R4 and R5 have in common.
import type { Capabilities } from '../../model/capabilities.js';
import { concept, meta } from '../elements.js';
import type { JsonObject } from '../json.js';
import { definitionIdentifiers, type ModelPart } from './model.js';

/** Goes under `_name`, in place of a required primitive whose value nobody has stated. */
export const UNKNOWN: JsonObject = {
  extension: [{ url: 'http://hl7.org/fhir/StructureDefinition/data-absent-reason', valueCode: 'unknown' }],
};

export function languageConcept({ language }: Capabilities): JsonObject | undefined {
  return language === undefined ? undefined : concept({ system: 'urn:ietf:bcp:47', code: language });
}

export function definitionElements(part: ModelPart): JsonObject {
  const { id, path, capabilities } = part;
  const { udi, name, model } = capabilities;
  const language = languageConcept(capabilities);
  return {
    resourceType: 'DeviceDefinition',
    id,
    meta: meta(part),
    identifier: definitionIdentifiers(part),
    ...(path === '' && {
      udiDeviceIdentifier: udi && [{ ...udi, _jurisdiction: udi.jurisdiction ? undefined : UNKNOWN }],
      deviceName: [{ name, type: 'user-friendly-name' }],
      modelNumber: model,
      languageCode: language && [language],
    }),
  };
}
