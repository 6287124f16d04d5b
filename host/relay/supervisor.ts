// The hub runs in a process of its own, which is started again whenever the adapter goes away. The BLE library is
// native code that throws from its callbacks, and cannot be opened twice in one process.
import { fork } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../model/errors.js';
import { postDatagram } from '../wire/relay-post.js';
import { openAdapter, type AdapterChoice } from './adapter.js';
import { startHub, type HubEvent, type HubOptions } from './hub.js';

const RESTART_MS = { first: 500, longest: 10_000 };
/** For the adapter to say goodbye, so that devices advertise again at once. */
const GOODBYE_MS = 200;
const KILL_MS = 3000;

export type RelayEvent = HubEvent | { type: 'scanning' } | { type: 'no-adapter'; reason: string };

/** The hub's process. It ends with its adapter, or with its parent. */
export async function runHub(url: URL, options: AdapterChoice & Omit<HubOptions, 'post' | 'observe'>): Promise<void> {
  const observe = (event: RelayEvent, then = (): void => {}): void =>
    process.connected ? void process.send!(event, then) : undefined;
  const fail = (cause: unknown): void =>
    observe({ type: 'no-adapter', reason: messageOf(cause) }, () => process.exit(1));
  let stopHub = (): void => {};
  process.removeAllListeners('uncaughtException').on('uncaughtException', fail);
  process.on('disconnect', () => {
    setTimeout(() => process.exit(), GOODBYE_MS);
    stopHub();
  });
  const adapter = await openAdapter(options, fail).catch(fail);
  if (!adapter) return;
  stopHub = startHub(adapter, { ...options, observe, post: (datagram) => postDatagram(url, datagram) });
  observe({ type: 'scanning' });
}

/** Runs this program with `args`, which must lead to `runHub`, again and again until `stop`. */
export async function supervise(
  args: string[],
  observe: (event: RelayEvent) => void,
  stop: AbortSignal,
): Promise<void> {
  for (let waitMs = RESTART_MS.first; !stop.aborted; waitMs = Math.min(2 * waitMs, RESTART_MS.longest)) {
    const hub = fork(process.argv[1]!, args, { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
    const dismiss = (): void => {
      if (hub.connected) hub.disconnect();
      setTimeout(() => hub.kill('SIGKILL'), KILL_MS).unref();
    };
    let isExplained = false;
    hub.on('message', (event: RelayEvent) => {
      if (event.type === 'scanning') waitMs = RESTART_MS.first;
      isExplained ||= event.type === 'no-adapter';
      observe(event);
    });
    stop.addEventListener('abort', dismiss);
    const ending = await new Promise((resolve) =>
      hub.on('error', resolve).on('exit', (code, signal) => resolve(signal ?? `code ${code}`)),
    );
    stop.removeEventListener('abort', dismiss);
    await sleep(waitMs, undefined, { signal: stop }).catch(() => {});
    if (!isExplained && !stop.aborted) observe({ type: 'no-adapter', reason: `its driver ended with ${ending}` });
  }
}
