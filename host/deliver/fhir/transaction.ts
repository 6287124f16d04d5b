// Outgoing entries as FHIR resources, and resources as a transaction Bundle.
import { createHash } from 'node:crypto';
import { resourcesOfEntry, type Base, type Resource } from '../../fhir/base.js';
import { ID_SYSTEM } from '../../fhir/elements.js';
import { isList, isObject, stringify, type Json, type JsonObject } from '../../fhir/json.js';
import type { OutgoingEntry } from '../../model/delivery.js';
import { groups } from '../lists.js';

/** `put` keeps the gateway's ids. `conditional` lets the server choose them, and finds each resource by identifier. */
export type IdMode = 'put' | 'conditional';

/** It says which resource is void, and nothing of what was measured: that is somebody else's. */
function voided({ body, version, ...rest }: Resource): Resource {
  const { resourceType, id, identifier, code, subject, effectiveDateTime, effectivePeriod, device } = body;
  return {
    ...rest,
    // A version of its own, so that it is sent as an update.
    version: version + 1,
    body: {
      ...{ resourceType, id, identifier, status: 'entered-in-error' },
      // A LOINC code after the device's own would claim a vital-signs profile, which demands the values.
      code: isObject(code) && isList(code.coding) ? { ...code, coding: code.coding.slice(0, 1) } : code,
      ...{ subject, effectiveDateTime, effectivePeriod },
      dataAbsentReason: { text: 'Sent for the wrong patient' },
      device,
    },
  };
}

/** An alert's cause comes before it. */
export function resourcesOfOutgoing(base: Base, { entry, cause, withdrawn }: OutgoingEntry): Resource[] {
  if (withdrawn) return resourcesOfEntry(base, entry).map(voided);
  return [...(cause ? resourcesOfEntry(base, cause) : []), ...resourcesOfEntry(base, entry)];
}

/** The version and the time of the last update are the receiving server's to give. */
export function bodyToSend({ body }: Resource): JsonObject {
  const meta = isObject(body.meta) ? { ...body.meta, versionId: undefined, lastUpdated: undefined } : {};
  return { ...body, meta: stringify(meta) === '{}' ? undefined : meta };
}

const pathOf = ({ type, id }: Resource): string => `${type}/${id}`;
const queryOf = (id: string): string => `identifier=${encodeURIComponent(`${ID_SYSTEM}|${id}`)}`;

function uuidOf(path: string): string {
  const hex = createHash('sha256').update(path).digest('hex');
  return `urn:uuid:${hex.slice(0, 8)}-${hex.slice(8, 12)}-4${hex.slice(13, 16)}-8${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}

function relinked(value: Json | undefined, relink: (reference: string) => string): Json | undefined {
  if (isList(value)) return value.map((item) => relinked(item, relink) as Json);
  if (!isObject(value)) return value;
  const members = Object.entries(value).map(([name, member]) => [
    name,
    name === 'reference' && typeof member === 'string' ? relink(member) : relinked(member, relink),
  ]);
  return Object.fromEntries(members);
}

function conditionalEntries(base: Base, resources: Resource[]): JsonObject[] {
  const inBundle = new Set(resources.map(pathOf));
  const relink = (reference: string): string => {
    if (inBundle.has(reference)) return uuidOf(reference);
    const [type, id = ''] = reference.split('/');
    return base.types.some((ours) => ours.type === type) ? `${type}?${queryOf(id)}` : reference;
  };
  return resources.map((resource) => {
    const { type, id, version } = resource;
    const isNew = version === 1 && base.types.some((ours) => ours.type === type && ours.from === 'entries');
    return {
      fullUrl: uuidOf(pathOf(resource)),
      resource: relinked({ ...bodyToSend(resource), id: undefined }, relink),
      request: isNew
        ? { method: 'POST', url: type, ifNoneExist: queryOf(id) }
        : { method: 'PUT', url: `${type}?${queryOf(id)}` },
    };
  });
}

export function transactionOf(
  base: Base,
  resources: Resource[],
  server: { url: string; ids: IdMode },
): { body: string; size: number } {
  const distinct = groups(resources, pathOf).map(([first]) => first);
  const put = (resource: Resource): JsonObject => ({
    fullUrl: `${server.url}/${pathOf(resource)}`,
    resource: bodyToSend(resource),
    request: { method: 'PUT', url: pathOf(resource) },
  });
  const entry = server.ids === 'put' ? distinct.map(put) : conditionalEntries(base, distinct);
  return { body: stringify({ resourceType: 'Bundle', type: 'transaction', entry }), size: distinct.length };
}
