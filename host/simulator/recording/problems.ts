import { FhirwickError } from '../../model/errors.js';

/** Something wrong with a row or a header. Whoever knows the file and the line adds them, with `located`. */
export class Problem extends Error {
  constructor(
    cause: string,
    /** Where it is not the line being read. */
    readonly line?: number,
  ) {
    super(cause);
  }
}

export function located(error: unknown, path: string, line?: number): unknown {
  if (!(error instanceof Problem)) return error;
  const at = error.line ?? line;
  return new FhirwickError('input', `${path}${at === undefined ? '' : `:${at}`}: ${error.message}`);
}

/** Counts what was skipped or changed in one file, so that none of it is silent. */
export class Tally {
  /** The line being read. */
  line = 0;
  private readonly counts = new Map<string, { count: number; firstLine: number }>();

  add(what: string, line = this.line, count = 1): void {
    const entry = this.counts.get(what);
    if (entry) entry.count += count;
    else if (count > 0) this.counts.set(what, { count, firstLine: line });
  }

  lines(): string[] {
    return [...this.counts].map(([what, { count, firstLine }]) => `${what}: ${count}, first on line ${firstLine}`);
  }
}
