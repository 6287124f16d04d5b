// Outgoing entries as FHIR resources.
import { resourcesOfEntry, type Base, type Resource } from '../../fhir/base.js';
import { isList, isObject, stringify, type JsonObject } from '../../fhir/json.js';
import type { Entry } from '../../model/timeline.js';
import type { Addressed } from '../destination.js';

/** A resource on its way. One that `replaces` an earlier version must be an update, however the server is written to. */
export type Outbound = Resource & { replaces?: boolean; isVoid?: true };

/** It says which resource is void, and nothing of what was measured: that is somebody else's. */
function voided({ body, version, ...rest }: Resource): Outbound {
  const { resourceType, id, identifier, code, subject, effectiveDateTime, effectivePeriod, device, contained } = body;
  return {
    ...rest,
    // A version of its own, so that it is sent as an update.
    version: version + 1,
    replaces: true,
    isVoid: true,
    body: {
      ...{ resourceType, id, contained, identifier, status: 'entered-in-error' },
      // A LOINC code after the device's own would claim a vital-signs profile, which demands the values.
      code: isObject(code) && isList(code.coding) ? { ...code, coding: code.coding.slice(0, 1) } : code,
      ...{ subject, effectiveDateTime, effectivePeriod },
      dataAbsentReason: { text: 'Sent for the wrong patient' },
      device,
    },
  };
}

/** An alert's cause comes before it. */
export function resourcesOfOutgoing(base: Base, { entry, cause, withdrawn, former = [] }: Addressed): Outbound[] {
  if (withdrawn) return resourcesOfEntry(base, entry).map(voided);
  const of = (content: Entry, replaces: boolean): Outbound[] =>
    resourcesOfEntry(base, content).map((resource) => ({ ...resource, replaces }));
  return [...(cause ? of(cause, cause.version > 1) : []), ...of(entry, former.length > 0)];
}

/** The version and the time of the last update are the receiving server's to give. */
export function bodyToSend({ body }: Resource): JsonObject {
  const meta = isObject(body.meta) ? { ...body.meta, versionId: undefined, lastUpdated: undefined } : {};
  return { ...body, meta: stringify(meta) === '{}' ? undefined : meta };
}
