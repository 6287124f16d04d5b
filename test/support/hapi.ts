import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../host/package-root.js';
import { classPathOf } from './maven.js';
import { start, succeeded } from './process.js';
import { tempFolder } from './scratch.js';
import { sharedPath } from './shared.js';

export interface Verdict {
  errors: string[];
  warnings: string[];
}

export const POCD_DEFINITIONS = ['profiles', 'extensions', 'terminology'].map((part) =>
  sharedPath('fhir', 'pocd', part),
);

/**
 * Validates JSON and XML texts, by file name, in one run of HAPI's validator. A run takes many seconds to start, so
 * give it everything at once. `definitions` are folders of profiles and terminology.
 */
export async function validate(
  version: 'DSTU3' | 'R4' | 'R5',
  texts: Record<string, string>,
  definitions: string[] = [],
): Promise<Record<string, Verdict>> {
  const folder = tempFolder();
  const report = join(tempFolder(), 'report.json');
  for (const [name, text] of Object.entries(texts)) writeFileSync(join(folder, name), text);
  const jvm = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-cp', await classPathOf('java')];
  const program = packagePath('test', 'interop', 'java', 'Validate.java');
  await succeeded(start('java', [...jvm, program, version, folder, report, ...definitions]));
  const messages: Record<string, Record<string, string>[]> = JSON.parse(readFileSync(report, 'utf8'));
  const of = (name: string, ...severities: string[]) =>
    messages[name]!.filter(({ severity }) => severities.includes(severity!)).map((m) => `${m.location}: ${m.message}`);
  return Object.fromEntries(
    Object.keys(texts).map((name) => [name, { errors: of(name, 'error', 'fatal'), warnings: of(name, 'warning') }]),
  );
}
