// Observations exported a second, against building and JSON.stringify-ing the same: docs/performance.md.
import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { cpus, loadavg } from 'node:os';
import { exportNdjson } from '../../host/api/export.js';
import { metricId } from '../../host/fhir/ids.js';
import { R4, R4_OBSERVATION } from '../../host/fhir/r4/index.js';
import { criteriaOf } from '../../host/fhir/search/criteria.js';
import { stopPretenuring } from '../../host/gateway/pretenuring.js';
import { codeText, metricLoinc } from '../../host/model/mdc.js';
import type { Entry, Reading } from '../../host/model/timeline.js';
import { steady, Ward } from '../support/ward.js';
import { verdict } from './load/ward.js';

const [DEVICES, SECONDS, ROUNDS] = [5, 10_000, 7];

// As every program that exports does.
stopPretenuring();
const ward = await Ward.open();
for (let at = 0; at < DEVICES; at++) await ward.feed(steady(SECONDS), { id: `ox-${at}`, patient: `Patient/p${at}` });
const { timeline } = ward.gateway;
const stored = (): AsyncIterable<Entry[]> => timeline.entries.scan({ kinds: ['reading'] });
const batches: Entry[][] = [];
for await (const batch of stored()) batches.push(batch);
const count = batches.flat().length;

/** Looked up beforehand, so that the baseline only builds and stringifies. */
const facts = new Map(
  Array.from({ length: DEVICES }, (_, at) => `ox-${at}`).map((id) => [
    id,
    batches[0]![0]!.source.capabilities.metrics.map((metric) => ({
      coding: [metric.code, ...metricLoinc(metric)],
      text: codeText(metric.code),
      device: `DeviceMetric/${metricId(id, metric)}`,
    })),
  ]),
);

function plainLine({ id, source, metric, patient, when, version, lastUpdated, value }: Reading): string {
  const { coding, text, device } = facts.get(source.id)![metric.index]!;
  const { value: digits, unit } = value as { value: string; unit: string };
  const system = 'http://terminology.hl7.org/CodeSystem/observation-category';
  const profile = [
    'http://hl7.org/fhir/uv/pocd/StructureDefinition/NumericObservation',
    'http://hl7.org/fhir/StructureDefinition/vitalsigns',
  ];
  return JSON.stringify({
    resourceType: 'Observation',
    id,
    meta: { versionId: String(version), lastUpdated: new Date(lastUpdated).toISOString(), profile },
    identifier: [{ system: 'urn:fhirwick:id', value: id }],
    status: 'final',
    category: [{ coding: [{ system, code: 'vital-signs', display: 'Vital Signs' }] }],
    code: { coding, text },
    subject: { reference: patient },
    effectiveDateTime: new Date(when.at).toISOString(),
    valueQuantity: { value: Number(digits), unit, system: 'http://unitsofmeasure.org', code: unit },
    device: { reference: device },
  });
}

async function* plain(source: AsyncIterable<Entry[]> | Entry[][]): AsyncGenerator<{ text: string }> {
  for await (const batch of source) yield { text: `${(batch as Reading[]).map(plainLine).join('\n')}\n` };
}

const WAYS: Record<string, () => AsyncIterable<{ text: string | Buffer }>> = {
  'JSON.stringify, of readings already in memory': () => plain(batches),
  'JSON.stringify, reading the store': () => plain(stored()),
  'export, reading the store': () =>
    exportNdjson(timeline, R4, R4_OBSERVATION, criteriaOf(R4_OBSERVATION, []), new Set()),
};

const texts: string[] = [];
for (const way of Object.values(WAYS)) {
  const hash = createHash('sha256');
  for await (const { text } of way()) hash.update(text);
  texts.push(hash.digest('hex'));
}
deepStrictEqual(new Set(texts).size, 1, 'Every way must write the very same bytes.');

// Processor time, since the ways take turns on a machine that may have other work.
const rates = Object.keys(WAYS).map((): number[] => []);
for (let round = 0; round < ROUNDS; round++) {
  for (const [at, way] of Object.values(WAYS).entries()) {
    const before = process.cpuUsage();
    for await (const chunk of way()) void chunk;
    const { user, system } = process.cpuUsage(before);
    rates[at]!.push(count / ((user + system) / 1e6));
  }
}
await ward.stop();

const medians = rates.map((each) => each.sort((a, b) => a - b)[ROUNDS >> 1]!);
console.log(`${cpus().length} cores, ${cpus()[0]?.model}, Node ${process.version}, load average ${loadavg()[0]}`);
console.log(
  `${count} Observations of synthetic oximeters. The median of ${ROUNDS} rounds, for each second of processor time:`,
);
Object.keys(WAYS).forEach((name, at) => console.log(`${String(Math.round(medians[at]!)).padStart(9)}  ${name}`));
const ratio = medians[2]! / medians[0]!;
console.log(`Export is ${ratio.toFixed(2)} times the first (${verdict(ratio, 2.5, 3)}).`);
