import { open, rename, rm, stat } from 'node:fs/promises';
import { promisify } from 'node:util';
import { Option, type Command } from 'commander';
import type { Chunk } from '../api/export.js';
import { stopPretenuring } from '../gateway/pretenuring.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { dataOption, each, examples, instant, nonEmpty } from './options.js';
import { progressBar } from './progress.js';
import { withTimelineIfAny } from './store-access.js';

interface Options {
  data: string;
  format: 'ndjson' | 'csv';
  base: string;
  type: string;
  patient?: string[];
  device?: string[];
  from?: number;
  to?: number;
  search?: string[];
  out?: string;
}

function criteriaPairs({ patient, device, from, to, search = [] }: Options): [string, string][] {
  const anyOf = (values?: string[]): string | undefined =>
    values?.map((value) => value.replace(/[\\,]/g, '\\$&')).join(',');
  const date = (prefix: string, time?: number): string | undefined =>
    time === undefined ? undefined : prefix + new Date(time).toISOString();
  const flags = [
    ['patient', anyOf(patient)],
    ['device', anyOf(device)],
    ['date', date('ge', from)],
    ['date', date('lt', to)],
  ] as const;
  return [
    ...flags.flatMap(([name, value]): [string, string][] => (value === undefined ? [] : [[name, value]])),
    ...search.flatMap((query) => [...new URLSearchParams(query)]),
  ];
}

/** `--from` takes such a time for local, and a search for UTC. */
function sayZoneOfDates(query: string): void {
  for (const value of new URLSearchParams(query).values()) {
    for (const [, time] of value.matchAll(/(?:^|,)(?:[a-z]{2})?(\d{4}-\d\d-\d\d(?:T[\d:.]+)?)(?=,|$)/g))
      console.error(`${time} names no zone, and in --search it is taken as UTC.`);
  }
}

async function* counted(chunks: AsyncIterable<Chunk>, showProgress: boolean): AsyncGenerator<Chunk['text']> {
  const progress = showProgress ? progressBar('exported') : undefined;
  let done = 0;
  try {
    for await (const { text, count } of chunks) {
      yield text;
      done += count;
      progress?.update(done);
    }
  } finally {
    progress?.stop();
  }
  if (done === 0) console.error('Nothing was exported: the store is empty, or nothing in it matches. Check --data.');
}

async function print(texts: AsyncIterable<Chunk['text']>): Promise<void> {
  const write = promisify((text: Chunk['text'], written: (error?: Error | null) => void) =>
    process.stdout.write(text, written),
  );
  // A reader that leaves early would end the process at once, before the audit trail has its last patients.
  process.stdout.removeAllListeners('error').on('error', () => {});
  try {
    for await (const text of texts) await write(text);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
  }
}

/** The file is private, and appears under its name only once it is whole. A pipe or device is written as it is. */
async function writeTo(path: string, texts: AsyncIterable<Chunk['text']>): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  const partial = existing && !existing.isFile() ? path : `${path}.${process.pid}.partial`;
  const file = await open(partial, 'w', 0o600).catch((error: unknown) => {
    throw new FhirwickError('failed', `${path} cannot be written: ${messageOf(error).split(',')[0]}.`);
  });
  try {
    for await (const text of texts) await file.writeFile(text);
    await file.close();
    if (partial !== path) await rename(partial, path);
  } finally {
    await file.close();
    if (partial !== path) await rm(partial, { force: true });
  }
}

async function run(options: Options): Promise<void> {
  const { audited, exportCsv, exportNdjson } = await import('../api/export.js');
  const { addOtherNames } = await import('../api/search/other-names.js');
  const { baseNamed } = await import('../fhir/bases.js');
  const { criteriaOf, typeNamed } = await import('../fhir/search/criteria.js');
  stopPretenuring();
  const base = baseNamed(options.base);
  const type = typeNamed(base, options.type);
  if (options.format === 'csv' && (base.name !== 'r4' || type.type !== 'Observation')) {
    throw new FhirwickError(
      'input',
      'A CSV file holds the same Observations in every base: leave out --base and --type.',
    );
  }
  const query = new URLSearchParams(criteriaPairs(options));
  // A mistake in it is named before the store is opened.
  criteriaOf(type, query);
  options.search?.forEach(sayZoneOfDates);
  await withTimelineIfAny(options.data, async (timeline) => {
    await addOtherNames(query, type, timeline.registry);
    const criteria = criteriaOf(type, query);
    const chunks = audited(timeline, `fhirwick export of ${type.type}`, (concerns) =>
      options.format === 'csv'
        ? exportCsv(timeline, criteria, concerns)
        : exportNdjson(timeline, base, type, criteria, concerns),
    );
    const texts = counted(chunks, options.out !== undefined || !process.stdout.isTTY);
    await (options.out === undefined ? print(texts) : writeTo(options.out, texts));
  });
}

export function register(program: Command): void {
  program
    .command('export')
    .description('write the stored Observations to stdout or a file')
    .addOption(dataOption())
    .addOption(
      new Option('--format <format>', 'one FHIR resource a line, or a table')
        .choices(['ndjson', 'csv'])
        .default('ndjson'),
    )
    .option('--base <name>', 'the FHIR base to write, such as r4, phd, r5 or stu3', 'r4')
    .option('--type <type>', 'another resource type, such as Device or DeviceMetric', 'Observation')
    .option('--patient <patient>', 'only this Patient/123 or system|value (repeatable)', each(nonEmpty))
    .option('--device <id>', 'only this device (repeatable)', each(nonEmpty))
    .option('--from <time>', 'only from this ISO time', instant)
    .option('--to <time>', 'only before this ISO time', instant)
    .option('--search <query>', 'only what these search parameters match, such as code=150456', each(nonEmpty))
    .option('--out <file>', 'write to this file', nonEmpty)
    .addHelpText(
      'after',
      examples(
        'export --data data > observations.ndjson',
        'export --data data --format csv --patient Patient/123 --from 2026-03-01 --out march.csv',
        'export --data data --base r5 --type Device',
      ),
    )
    .action(run);
}
