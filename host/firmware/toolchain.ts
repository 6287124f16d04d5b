import { execFile } from 'node:child_process';
import { createInterface } from 'node:readline';
import { FhirwickError } from '../model/errors.js';

const ARM_GCC = 'sudo apt-get install gcc-arm-none-eabi libnewlib-arm-none-eabi';
const RISCV_GCC = 'sudo apt-get install gcc-riscv64-unknown-elf picolibc-riscv64-unknown-elf';
const INSTALL: Record<string, string> = {
  cc: 'sudo apt-get install gcc libc6-dev',
  size: 'sudo apt-get install binutils',
  cargo: 'sudo apt-get install rustup && rustup default stable  # or see https://rustup.rs',
  libclang: 'sudo apt-get install libclang-dev',
  newlib: ARM_GCC,
  picolibc: RISCV_GCC,
  'qemu-system-riscv32': 'sudo apt-get install qemu-system-misc',
  'qemu-system-arm': 'sudo apt-get install qemu-system-arm',
};
/** What a tool prints when a part that is packaged apart from it is missing. */
const MISSING_PARTS = {
  newlib: /nano\.specs'?: No such file|[ /]string\.h: No such file/,
  picolibc: /picolibc\.specs'?: No such file/,
  libclang: /Unable to find libclang|'stddef\.h' file not found/,
};
const OUTPUT_BYTES = 16 << 20;

export function missingTool(tool: string): FhirwickError {
  const install = INSTALL[tool] ?? (tool.startsWith('riscv') ? RISCV_GCC : ARM_GCC);
  return new FhirwickError('unavailable', `${tool} is not installed. On Debian or Ubuntu:\n  ${install}`);
}

/** The tool ran and refused. */
export class ToolFailure extends FhirwickError {
  constructor(
    tool: string,
    readonly stderr: string,
  ) {
    const lines = stderr.trim().split('\n');
    const cause = lines.find((line) => /\berror\b|undefined reference/i.test(line)) ?? lines.at(-1);
    super('failed', `${tool} failed: ${process.env.FHIRWICK_DEBUG ? stderr : cause}`);
  }
}

export interface ToolOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  /** What it wrote to stderr, if it succeeded. */
  onWarnings?: (text: string) => void;
  /** Each line of stdout, as it comes. */
  onLine?: (line: string) => void;
}

/** Runs a tool, with no shell, and gives its stdout. The tool does not outlive this process. */
export function runTool(
  tool: string,
  args: string[],
  { env, cwd, onLine, onWarnings }: ToolOptions = {},
): Promise<string> {
  return new Promise((resolve, reject) => {
    const options = { cwd, env: { ...process.env, LC_ALL: 'C', ...env }, maxBuffer: OUTPUT_BYTES };
    const child = execFile(tool, args, options, (error, stdout, stderr) => {
      process.off('exit', kill);
      if (!error && stderr) onWarnings?.(stderr);
      if (!error) return resolve(stdout);
      const [part] = Object.entries(MISSING_PARTS).find(([, sign]) => sign.test(stderr)) ?? [];
      if (error.code === 'ENOENT' || part) reject(missingTool(part ?? tool));
      else reject(new ToolFailure(tool, stderr || error.message));
    });
    const kill = (): boolean => child.kill('SIGKILL');
    process.once('exit', kill);
    if (onLine) createInterface(child.stdout!).on('line', onLine);
  });
}
