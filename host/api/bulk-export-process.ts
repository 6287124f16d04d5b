// Has another process render an export's file, at a low priority, so that devices are answered as promptly as ever.
import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { constants, setPriority } from 'node:os';
import { FhirwickError } from '../model/errors.js';
import type { PatientRef } from '../model/timeline.js';
import type { Permit } from './access/scopes.js';
import type { ExportSelection } from './bulk-export-selection.js';
import { openTextPipe, type TextPipe } from './text-pipe.js';

/** Each takes some 100 MB. More exports than this at once are rendered by the gateway itself. */
const PROCESSES = 2;

export interface FileOrder {
  base: string;
  file: string;
  selection: ExportSelection;
  permits: Permit[];
  /** The letter of the permits that an export needs. */
  letter: string;
  zone?: string;
}

/** What the process is sent, with the socket to write to. The store's URL may hold a password, so it is no argument. */
export type ToProcess = FileOrder & { data: string };
/** It names the patients of each piece before it writes the piece. */
export type FromProcess = { concerns: PatientRef[] } | { failure: string };

/**
 * Linux counts a core as busy however nice its process is, and lets that run out its turn. In the idle class it gives
 * way at once. Node cannot ask for that, and without `chrt` the niceness has to do.
 */
function lowerPriority(pid: number): void {
  setPriority(pid, constants.priority.PRIORITY_LOW);
  if (process.platform === 'linux') execFile('chrt', ['--all-tasks', '--idle', '--pid', '0', String(pid)], () => {});
}

export class ExportProcesses {
  private running = 0;

  constructor(
    private readonly script: string,
    private readonly data: string,
  ) {}

  get hasRoom(): boolean {
    return this.running < PROCESSES;
  }

  async *render(order: FileOrder, concerns: Set<PatientRef>): AsyncGenerator<string> {
    this.running++;
    try {
      yield* this.throughPipe(await openTextPipe(), order, concerns);
    } finally {
      this.running--;
    }
  }

  private async *throughPipe(
    { writingEnd, text }: TextPipe,
    order: FileOrder,
    concerns: Set<PatientRef>,
  ): AsyncGenerator<string> {
    const child = fork(this.script, { execArgv: [], stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
    const closed = once(child, 'close').catch(() => []);
    // If it ends before it has taken the pipe, nothing else would close that.
    void closed.then(() => writingEnd.destroy());
    let failure = 'its process ended';
    try {
      child.on('message', (message: FromProcess) => {
        if ('failure' in message) failure = message.failure;
        else for (const patient of message.concerns) concerns.add(patient);
      });
      if (child.pid !== undefined) lowerPriority(child.pid);
      child.send({ ...order, data: this.data } satisfies ToProcess, writingEnd);
      yield* text;
      // The response is then cut off, so that a part never passes for the whole.
      if ((await closed)[0] !== 0) throw new FhirwickError('unavailable', `The export failed: ${failure}`);
    } finally {
      text.destroy();
      child.kill();
    }
  }
}
