// Bundle, OperationOutcome and CapabilityStatement as R4 has them. A base overrides what its release does otherwise.
import type { Format, Issue, Listing, Offer, Resource, Shapes, Statement } from './base.js';
import { stringify, type JsonObject } from './json.js';
import { instant } from './times.js';

export const FHIR_JSON: Format = {
  mediaType: () => 'application/fhir+json',
  write: (body, pretty) => stringify(body, pretty ? '\n' : ''),
};

export function etagOf(version: number): string {
  return `W/"${version}"`;
}

function bundle({ kind, baseUrl, self, next, total, settledAt, matches, includes }: Listing): JsonObject {
  const entry = (mode: string, { type, id, version, lastUpdated, body }: Resource): JsonObject => {
    const found = { fullUrl: `${baseUrl}/${type}/${id}`, resource: body };
    if (kind === 'searchset') return { ...found, search: { mode } };
    const status = version === 1 ? '201 Created' : '200 OK';
    const response = { status, etag: etagOf(version), lastModified: instant(lastUpdated) };
    return { ...found, request: { method: 'PUT', url: `${type}/${id}` }, response };
  };
  return {
    resourceType: 'Bundle',
    meta: { lastUpdated: instant(settledAt) },
    type: kind,
    total,
    link: [{ relation: 'self', url: self }, ...(next ? [{ relation: 'next', url: next }] : [])],
    entry: [...matches.map((match) => entry('match', match)), ...includes.map((other) => entry('include', other))],
  };
}

function outcome({ code, message, field }: Issue): JsonObject {
  const expression = field === undefined ? undefined : [field];
  return {
    resourceType: 'OperationOutcome',
    issue: [{ severity: 'error', code, details: { text: message }, diagnostics: message, expression }],
  };
}

const interactionsOf = (codes: string[]): JsonObject[] => codes.map((code) => ({ code }));

function resourceStatement(offer: Offer): JsonObject {
  return {
    type: offer.type,
    supportedProfile: offer.profiles,
    interaction: interactionsOf(offer.interactions),
    versioning: offer.interactions.includes('vread') ? 'versioned' : undefined,
    readHistory: offer.keepsVersions,
    searchInclude: offer.includes,
    searchParam: offer.parameters.map(({ name, type, documentation }) => ({ name, type, documentation })),
    operation: offer.operations?.map((operation) => ({ ...operation })),
  };
}

export const SECURITY_DESCRIPTION = 'Every request but this one needs the header `Authorization: Bearer TOKEN`.';

const WEBSOCKET_EXTENSION = 'http://hl7.org/fhir/StructureDefinition/capabilitystatement-websocket';

function conformance(statement: Statement): JsonObject {
  const { base, baseUrl, software, date, cors, websocketUrl, offers, interactions, operations } = statement;
  return {
    resourceType: 'CapabilityStatement',
    status: 'active',
    date: instant(date),
    kind: 'instance',
    software,
    implementation: { description: base.title, url: baseUrl },
    fhirVersion: base.fhirVersion,
    format: Object.keys(base.formats),
    rest: [
      {
        extension: websocketUrl && [{ url: WEBSOCKET_EXTENSION, valueUri: websocketUrl }],
        mode: 'server',
        security: { cors, description: SECURITY_DESCRIPTION },
        resource: offers.map(resourceStatement),
        interaction: interactionsOf(interactions),
        operation: operations.map((operation) => ({ ...operation })),
      },
    ],
  };
}

export const R4_SHAPES: Shapes = { bundle, outcome, conformance };
