// What a base offers, derived from the same tables that answer its requests.
import { readFileSync } from 'node:fs';
import type { Offer, ResourceType, Statement } from '../fhir/base.js';
import { ownSystem } from '../fhir/elements.js';
import { parametersOf } from '../fhir/search/criteria.js';
import { packagePath } from '../package-root.js';
import { trailParameters } from './audit-events.js';
import type { Declaration } from './routes.js';
import type { Catalog } from './search/catalog.js';
import { includesOf } from './search/includes.js';
import { stubsOf } from './search/patients.js';
import { offersWithdrawn } from './search/withdrawn.js';

const LASTN = { name: 'lastn', definition: 'http://hl7.org/fhir/OperationDefinition/Observation-lastn' };
const WITHDRAWN = { name: 'withdrawn', definition: ownSystem('operation:withdrawn') };
const READING = ['read', 'vread', 'search-type', 'history-instance', 'history-type'];
const STARTED_AT = Date.now();

function offerOf(catalog: Catalog, type: ResourceType): Offer {
  return {
    type: type.type,
    profiles: catalog.base.types.flatMap((other) => (other.type === type.type && other.profiles) || []),
    interactions: [...READING, ...('requested' in type ? ['update'] : [])],
    keepsVersions: catalog.finder(type).versions !== undefined,
    parameters: Object.entries({ ...parametersOf(type), ...trailParameters(catalog, type.type) }).map(
      ([name, parameter]) => ({
        name,
        type: parameter.type,
        documentation: parameter.documentation,
        targets: parameter.type === 'reference' ? parameter.targets : undefined,
      }),
    ),
    includes: [...includesOf(type).keys()],
    operations: [
      ...(type.from === 'entries' && type.lastn ? [LASTN] : []),
      ...(offersWithdrawn(catalog.base, type) ? [WITHDRAWN] : []),
    ],
  };
}

export function statementOf(
  catalog: Catalog,
  declarations: Declaration[],
  site: Pick<Statement, 'baseUrl' | 'cors'>,
): Statement {
  const { base } = catalog;
  const { name, version } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as Statement['software'];
  const socketPath = declarations.find(({ websocketPath }) => websocketPath)?.websocketPath;
  return {
    ...site,
    websocketUrl: socketPath && site.baseUrl.replace(/^http/, 'ws').replace(/\/fhir\/[^/]+$/, socketPath),
    base,
    software: { name, version },
    date: STARTED_AT,
    offers: [
      ...catalog.searchedTypes.map((type) => offerOf(catalog, type)),
      ...stubsOf(base).map((type) => ({ ...offerOf(catalog, type), interactions: ['read', 'search-type'] })),
      ...declarations.flatMap(({ offers = [] }) => offers),
    ],
    interactions: ['history-system'],
    operations: declarations.flatMap(({ operations = [] }) => operations),
  };
}
