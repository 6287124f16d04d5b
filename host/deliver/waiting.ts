// The few ways in which delivery waits.

/** Ends early, and quietly, on the signal. */
export async function pause(ms: number, signal: AbortSignal): Promise<void> {
  await new Wakeup().wait(ms, signal);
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

/** Runs tasks one at a time: the lowest `rank` first, and otherwise in the order given. */
export class Mutex {
  private readonly waiting: { rank: number; start: () => void }[] = [];
  private isTaken = false;

  async take<Result>(task: () => Promise<Result>, rank = 0): Promise<Result> {
    if (this.isTaken) {
      const place = this.waiting.findLastIndex((other) => other.rank <= rank) + 1;
      await new Promise<void>((start) => this.waiting.splice(place, 0, { rank, start }));
    }
    this.isTaken = true;
    try {
      return await task();
    } finally {
      const next = this.waiting.shift();
      this.isTaken = !!next;
      next?.start();
    }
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
