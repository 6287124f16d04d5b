// Ids and shapes are a promise: the golden store must always be rendered as the files in test/golden/fhir have it.
// Those of v2 add to those of v1 only what is said of a reading past a limit.
import { cpSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { exportCsv, exportNdjson, type Chunk } from '../../../host/api/export.js';
import { R4, R4_DEVICE_METRIC, R4_OBSERVATION } from '../../../host/fhir/r4/index.js';
import { criteriaOf } from '../../../host/fhir/search/criteria.js';
import { WORKFLOW } from '../../../host/fhir/workflow/index.js';
import { packagePath } from '../../../host/package-root.js';
import { openTimeline } from '../../../host/gateway/open-timeline.js';
import type { Timeline } from '../../../host/model/services.js';
import { tempFolder } from '../../support/scratch.js';

let timeline: Timeline;
beforeAll(async () => {
  const data = tempFolder();
  cpSync(packagePath('test', 'golden', 'store', 'v1', 'sqlite'), data, { recursive: true });
  timeline = await openTimeline(data);
});
afterAll(() => timeline.close());

const LIMIT =
  /"interpretation":\[\{"coding":\[\{[^}]*"code":"[LH]"[^}]*\}\]\}\],"referenceRange":.*?"Alarm limits"\}\]\}\}\],/g;

async function expectGolden(name: string, streams: AsyncIterable<Chunk>[]): Promise<void> {
  let whole = '';
  for (const stream of streams) for await (const { text } of stream) whole += text;
  const golden = (version: string) => packagePath('test', 'golden', 'fhir', version, name);
  expect(whole.replace(LIMIT, '')).toBe(readFileSync(golden('v1'), 'utf8'));
  if (name.endsWith('.ndjson')) await expect(whole).toMatchFileSnapshot(golden('v2'));
}

it.each([
  ['r4.ndjson', R4, [R4_DEVICE_METRIC, R4_OBSERVATION]],
  ['workflow.ndjson', WORKFLOW, WORKFLOW.types],
])('writes %s as it always has', (name, base, types) =>
  expectGolden(
    name,
    types.map((type) => exportNdjson(timeline, base, type, criteriaOf(type, []), new Set())),
  ),
);

it('writes the table as it always has', () =>
  expectGolden('export.csv', [exportCsv(timeline, criteriaOf(R4_OBSERVATION, []), new Set())]));
