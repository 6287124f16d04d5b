/** Counts what was skipped or changed in one file, so that none of it is silent. */
export class Tally {
  /** The line being read, or in a file that has none the second. */
  line = 0;
  private readonly counts = new Map<string, { count: number; firstLine: number }>();

  constructor(private readonly place = (line: number): string => `on line ${line}`) {}

  add(what: string, line = this.line, count = 1): void {
    const entry = this.counts.get(what);
    if (entry) entry.count += count;
    else if (count > 0) this.counts.set(what, { count, firstLine: line });
  }

  lines(): string[] {
    return [...this.counts].map(([what, { count, firstLine }]) => `${what}: ${count}, first ${this.place(firstLine)}`);
  }
}
