// The feed, OperationOutcome and Conformance of v0.11 and DSTU1.
import type { Issue, Offer, Resource, Shapes, Statement } from '../base.js';
import type { JsonObject } from '../json.js';
import { optional } from '../search/parameter.js';
import { SECURITY_DESCRIPTION } from '../shapes.js';
import { instant } from '../times.js';
import { feedOf } from './feed.js';

interface Release {
  pathOf(resource: Resource): string;
  /** What it calls R4's `search-type`. */
  search: string;
  statesCors: boolean;
}

function outcome({ code, message, field }: Issue): JsonObject {
  const type = { system: 'http://hl7.org/fhir/issue-type', code };
  return {
    resourceType: 'OperationOutcome',
    issue: [{ severity: 'error', type, details: message, location: optional(field) }],
  };
}

function resourceStatement(offer: Offer, release: Release): JsonObject {
  return {
    type: offer.type,
    operation: offer.interactions.map((code) => ({ code: code === 'search-type' ? release.search : code })),
    readHistory: offer.keepsVersions,
    searchInclude: offer.includes,
    searchParam: offer.parameters.map(({ name, type, documentation = `Matches ${name}` }) => ({
      name,
      type,
      documentation,
    })),
  };
}

function conformance({ base, baseUrl, software, date, cors, offers }: Statement, release: Release): JsonObject {
  return {
    resourceType: 'Conformance',
    publisher: software.name,
    status: 'active',
    date: instant(date),
    software,
    implementation: { description: base.title, url: baseUrl },
    fhirVersion: base.fhirVersion,
    acceptUnknown: false,
    format: Object.keys(base.formats),
    rest: [
      {
        mode: 'server',
        security: { cors: release.statesCors ? cors : undefined, description: SECURITY_DESCRIPTION },
        resource: offers.map((offer) => resourceStatement(offer, release)),
      },
    ],
  };
}

export function earlyShapes(release: Release): Shapes {
  return {
    bundle: (listing) => feedOf(listing, release.pathOf),
    outcome,
    conformance: (statement) => conformance(statement, release),
  };
}
