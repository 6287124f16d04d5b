// The few ways in which delivery waits.
import { setTimeout as sleep } from 'node:timers/promises';

/** Ends early, and quietly, on the signal. */
export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => {});
}

/** Wakes its one waiter. A call with nobody waiting is kept for the next wait. */
export class Wakeup {
  private isWoken = false;
  private resolve?: () => void;

  readonly wake = (): void => {
    this.isWoken = true;
    this.resolve?.();
  };

  clear(): void {
    this.isWoken = false;
  }

  async wait(atMostMs: number, signal: AbortSignal): Promise<void> {
    if (!this.isWoken && !signal.aborted) {
      let timer: NodeJS.Timeout | undefined;
      signal.addEventListener('abort', this.wake);
      await new Promise<void>((resolve) => (timer = setTimeout((this.resolve = resolve), atMostMs)));
      clearTimeout(timer);
      signal.removeEventListener('abort', this.wake);
    }
    this.clear();
  }
}

/** Runs tasks one at a time, in the order given. */
export class Mutex {
  private last: Promise<unknown> = Promise.resolve();

  take<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.last.then(task);
    this.last = result.catch(() => {});
    return result;
  }
}

/** Like `AbortSignal.any`, which on Node 20 leaks for as long as a source signal lives. */
export async function untilAny<Result>(
  signals: AbortSignal[],
  task: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const either = new AbortController();
  const abort = (): void => either.abort();
  for (const signal of signals) {
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
  }
  try {
    return await task(either.signal);
  } finally {
    for (const signal of signals) signal.removeEventListener('abort', abort);
  }
}
