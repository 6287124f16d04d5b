import { resourcesOfEntry } from '../../host/fhir/base.js';
import { BASES } from '../../host/fhir/bases.js';
import { stringify } from '../../host/fhir/json.js';
import { renderPcd04 } from '../../host/hl7v2/pcd04.js';
import type { AlertEvent } from '../../host/model/timeline.js';

/** The event as each base that has alerts gives it, and as PCD-04 does. */
export function renderingsOf(entry: AlertEvent): [name: string, text: string][] {
  const inFhir = BASES.map((base): [string, string] => [
    base.name,
    resourcesOfEntry(base, entry)
      .map(({ body }) => stringify(body))
      .join('\n'),
  ]).filter(([, text]) => text);
  return [...inFhir, ['PCD-04', renderPcd04({ entry }, undefined, { controlId: '1', now: entry.lastUpdated })]];
}
