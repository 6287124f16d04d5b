import type { Logger } from 'pino';
import { pause } from '../deliver/waiting.js';
import { messageOf } from '../model/errors.js';

/** Does `task` now and after each pause, and logs a lasting failure once. Returns the way to stop. */
export function repeat(name: string, pauseMs: number, log: Logger, task: () => Promise<void>): () => Promise<void> {
  const stop = new AbortController();
  const running = (async () => {
    let lastCause: string | undefined;
    while (!stop.signal.aborted) {
      const cause = await task().then(() => undefined, messageOf);
      if (cause !== undefined && cause !== lastCause) log.error({ cause }, `${name} failed, and will be tried again`);
      lastCause = cause;
      await pause(pauseMs, stop.signal);
    }
  })();
  return () => {
    stop.abort();
    return running;
  };
}
