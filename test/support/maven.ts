import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { packagePath } from '../../host/package-root.js';
import { start, succeeded } from './process.js';
import { toolsPath } from './tools.js';

/** The class path of test/interop/FOLDER/pom.xml. Maven runs once for each content of that file. */
export async function classPathOf(folder: string): Promise<string> {
  const pom = packagePath('test', 'interop', folder, 'pom.xml');
  const digest = createHash('sha256').update(readFileSync(pom)).digest('hex').slice(0, 12);
  const file = toolsPath(folder, `${digest}.classpath`);
  if (!existsSync(file)) {
    mkdirSync(toolsPath(folder), { recursive: true });
    const partial = `${file}.${process.pid}`;
    await succeeded(
      start('mvn', ['-B', '-q', '-f', pom, 'dependency:build-classpath', `-Dmdep.outputFile=${partial}`]),
    );
    renameSync(partial, file);
  }
  return readFileSync(file, 'utf8');
}
