import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { packagePath } from '../../host/package-root.js';
import { waitFor } from './wait.js';

export interface ProcessOptions {
  /** The repository by default. */
  cwd?: string;
  /** Added to this process's environment. */
  env?: NodeJS.ProcessEnv;
  /** Written to stdin, which is then closed. */
  input?: string | Uint8Array;
}

export interface Outcome {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

export interface Running {
  child: ChildProcessWithoutNullStreams;
  /** What it has printed so far. */
  output: { stdout: string; stderr: string };
  done: Promise<Outcome>;
  /** Waits for a match on stdout or stderr. Fails with the output if the process ends first. */
  printed(pattern: RegExp): Promise<RegExpExecArray>;
  kill(signal?: NodeJS.Signals): Promise<Outcome>;
}

const alive = new Set<Running>();

/** Ends whatever a failed test left running. */
export function killLeftovers(): void {
  for (const { child } of alive) child.kill('SIGKILL');
}
process.once('exit', killLeftovers);

export function start(command: string, args: string[], options: ProcessOptions = {}): Running {
  const child = spawn(command, args, { cwd: options.cwd ?? packagePath(), env: { ...process.env, ...options.env } });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.on('error', (error) => (output.stderr += error.message));
  child.stdin.on('error', () => {});
  if (options.input !== undefined) child.stdin.end(options.input);
  const done = new Promise<Outcome>((resolve) =>
    child.on('close', (code, signal) => {
      alive.delete(running);
      resolve({ code, signal, ...output });
    }),
  );
  const running: Running = {
    child,
    output,
    done,
    printed: (pattern) =>
      waitFor(`${pattern} from ${command} ${args.join(' ')}`, () => {
        const match = pattern.exec(output.stdout) ?? pattern.exec(output.stderr);
        if (match || alive.has(running)) return match;
        throw new Error(`It ended without printing ${pattern}:\n${output.stdout}${output.stderr}`);
      }),
    kill(signal = 'SIGTERM') {
      child.kill(signal);
      return done;
    },
  };
  alive.add(running);
  return running;
}

/** The stdout of a process that has to succeed. */
export async function succeeded({ done, child }: Running): Promise<string> {
  const { code, signal, stdout, stderr } = await done;
  if (code === 0) return stdout;
  throw new Error(`${child.spawnargs.join(' ')} ended with ${code ?? signal}:\n${stdout.slice(-2000)}${stderr}`);
}
