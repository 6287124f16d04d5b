/** Listeners for changes, and a timer that looks for other processes' changes while anyone listens. */
export class Watchers {
  private readonly listeners = new Set<{ listener: () => void }>();
  private timer?: NodeJS.Timeout;
  private scheduled = false;

  constructor(
    private readonly everyMs: number,
    private readonly look: () => void,
  ) {}

  add(listener: () => void): () => void {
    const entry = { listener };
    this.listeners.add(entry);
    this.timer ??= setInterval(this.look, this.everyMs).unref();
    return () => {
      this.listeners.delete(entry);
      if (this.listeners.size === 0) this.clear();
    };
  }

  /** Listeners run on the next turn, after the acknowledgements that waited for the commit. */
  notify(): void {
    if (this.scheduled || this.listeners.size === 0) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      for (const { listener } of this.listeners) listener();
    });
  }

  clear(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    this.listeners.clear();
  }
}
