import { createContext } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import { allows, type Scope } from '../model/access.js';
import { asRefusal, type Refusal } from './client.js';

export const HeldScope = createContext<Scope>('read');

export function useMay(needed: Scope): boolean {
  return allows(useContext(HeldScope), needed);
}

export interface Polled<Data> {
  /** The last that was loaded, which stays through a failure. */
  data?: Data;
  loadedAt?: number;
  error?: Refusal;
  refresh(): void;
}

/** Loads now, and again `everyMs` after each answer. A new `subject` drops what was loaded for the last. */
export function usePolled<Data>(subject: string, everyMs: number, load: (last?: Data) => Promise<Data>): Polled<Data> {
  const [state, setState] = useState<Omit<Polled<Data>, 'refresh'> & { subject: string }>({ subject });
  const [round, setRound] = useState(0);
  const latest = useRef({ load, state });
  latest.current = { load, state };

  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    let ended = false;
    async function poll(): Promise<void> {
      const before = latest.current.state.subject === subject ? latest.current.state : { subject };
      const next = await latest.current.load(before.data).then(
        (data) => ({ subject, data, loadedAt: Date.now() }),
        (error: unknown) => ({ ...before, error: asRefusal(error) }),
      );
      if (ended) return;
      setState(next);
      timer = setTimeout(poll, everyMs);
    }
    void poll();
    return () => {
      ended = true;
      clearTimeout(timer);
    };
  }, [subject, everyMs, round]);

  const refresh = (): void => setRound((count) => count + 1);
  // A browser slows the timers of a tab that is out of sight.
  useEffect(() => {
    const onSight = (): unknown => document.hidden || refresh();
    document.addEventListener('visibilitychange', onSight);
    return () => document.removeEventListener('visibilitychange', onSight);
  }, []);

  return { ...(state.subject === subject ? state : {}), refresh };
}

/** The gateway's time, ticking on between answers, so that values age when none comes. */
export function useNow({ data, loadedAt }: Polled<{ now: number }>): number {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  return Date.now() + (data && loadedAt ? data.now - loadedAt : 0);
}

export interface Action {
  run(work: () => Promise<unknown>): void;
  busy: boolean;
  error?: string;
}

export function useAction(done: () => void): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ busy: false });
  function run(work: () => Promise<unknown>): void {
    if (state.busy) return;
    setState({ busy: true });
    void work()
      .then(
        () => setState({ busy: false }),
        (error: unknown) => setState({ busy: false, error: asRefusal(error).message }),
      )
      .then(done);
  }
  return { ...state, run };
}
