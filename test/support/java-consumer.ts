import { delimiter } from 'node:path';
import { packagePath } from '../../host/package-root.js';
import { classPathOf } from './maven.js';
import { start, succeeded, type Running } from './process.js';
import { tempFolder } from './scratch.js';
import { waitFor } from './wait.js';

const QUICK_START = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-Xms512m', '-Dfile.encoding=UTF-8'];

/** Compiles and starts test/interop/consumers/NAME.java, and waits for its port. */
export async function startJavaConsumer(name: string, ...args: string[]): Promise<{ process: Running; port: number }> {
  const [libraries, classes] = [await classPathOf('consumers'), tempFolder()];
  const source = packagePath('test', 'interop', 'consumers', `${name}.java`);
  await succeeded(start('javac', [`-J${QUICK_START[0]}`, '-proc:none', '-d', classes, '-cp', libraries, source]));
  const process = start('java', [...QUICK_START, '-cp', classes + delimiter + libraries, name, ...args]);
  const listening = /listening on (\d+)/;
  // HAPI's JPA server can take minutes to start on a busy machine.
  await waitFor(
    `${name} to start`,
    () => listening.test(process.output.stdout) || process.child.exitCode !== null,
    300_000,
  );
  return { process, port: Number((await process.printed(listening))[1]) };
}
