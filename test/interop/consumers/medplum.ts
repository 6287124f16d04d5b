// Medplum's own router, with its batches, transactions, limits and searches, over its in-memory repository.
// Its PostgreSQL server is not published as a package, so only the HTTP around the router is ours.
import { getStatus, indexSearchParameterBundle, indexStructureDefinitionBundle } from '@medplum/core';
import { readJson } from '@medplum/definitions';
import { FhirRouter, MemoryRepository, type HttpMethod } from '@medplum/fhir-router';
import { httpConsumer } from '../../support/consumers.js';

for (const name of ['types', 'resources']) indexStructureDefinitionBundle(readJson(`fhir/r4/profiles-${name}.json`));
indexSearchParameterBundle(readJson('fhir/r4/search-parameters.json'));

/** `transactions` is the project feature `transaction-bundles`. Without it, a transaction is run as a batch. */
export async function medplum(transactions: boolean) {
  const [router, repository] = [new FhirRouter(), new MemoryRepository()];
  const refusals: string[] = [];
  const http = await httpConsumer(async ({ method, path, headers, text }) => {
    const request = { method: method as HttpMethod, url: path, pathname: '', params: {}, query: {}, headers };
    const [outcome, resource] = await router.handleRequest(
      { ...request, body: text ? JSON.parse(text) : undefined, config: { transactions } },
      repository,
    );
    const status = getStatus(outcome);
    if (status === 400) refusals.push(outcome.issue[0]!.details!.text!);
    return { status, body: resource ?? outcome };
  });
  const all = async (resourceType: any): Promise<any[]> => repository.searchResources({ resourceType, count: 10_000 });
  return { ...http, repository, refusals, all };
}
