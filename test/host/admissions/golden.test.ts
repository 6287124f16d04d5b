// What is stored of these synthetic messages is a format, which later releases must read.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { packagePath } from '../../../host/package-root.js';
import { openFeed } from '../../support/store-suite/admissions.js';

const golden = (name: string) => packagePath('test', 'golden', 'admissions', name);
const COLLECTIONS = ['patients', 'patient-identifiers', 'associations', 'refused-messages'];

it('stores what messages say as version 1 has it', async () => {
  const feed = await openFeed(async () => ':memory:');
  for (const message of readFileSync(golden('messages.hl7'), 'utf8').split('\n\n')) await feed.answerTo(message);
  const stored: Record<string, unknown> = {};
  for (const collection of COLLECTIONS) stored[collection] = await feed.documents.list(collection);
  expect(stored).toEqual(JSON.parse(readFileSync(golden('documents-1.json'), 'utf8')));
  expect(await feed.worn()).toEqual(['anne 8-30']);
});
