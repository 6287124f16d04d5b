// The one pass over a file's rows. Whatever is wrong with them is found here, before anything is sent.
import { located, Problem } from '../input/problems.js';
import { quote } from '../input/suggest.js';
import { isBlank, type Row } from '../input/text-file.js';
import type { Metric } from '../model/capabilities.js';
import type { Clock } from './clock.js';
import { holds } from './matching.js';
import { isNumber } from './numbers.js';
import type { Plan } from './plan.js';
import type { Cadence } from './rate-clock.js';
import { noTotals, type Entry, type ReadingEntry, type Source } from './source.js';
import { NoValue, type Value } from './values.js';
import { runBuilder, timedSamples, type SampleSink } from './waveform-runs.js';

type Values = (Value | undefined)[];

class TableReader {
  readonly totals = noTotals();
  private readonly sinks: (SampleSink | undefined)[];
  private previousTime = NaN;
  /** A row of text among the data: a footer if no data follows, and otherwise this error. */
  private stray?: Problem;
  /** With a rate: the rows counted so far, and the blank ones that count only if more data follows. */
  private slots = 0;
  private blanks = { count: 0, line: 0 };

  constructor(
    private readonly plan: Plan,
    private readonly add: (entry: Entry) => void,
  ) {
    this.sinks = plan.columns.map(({ target: { key, index, spec } }) => {
      if (spec.type !== 'Array') return undefined;
      const emit = (time: number, counts: (number | null)[]): void => add([Math.round(time), index, counts]);
      return 'clock' in plan.timing
        ? timedSamples(key, Number(spec.rate), plan.tally, emit)
        : runBuilder(Number(spec.rate), emit);
    });
  }

  visit(row: Row): void {
    const { timing, tally, options } = this.plan;
    tally.line = row.line;
    try {
      if (!isBlank(row) && !this.plan.keeps(row)) return this.skip('by --where');
      if (row.lineCount > 1) tally.add('rows with a quoted cell of several lines');
      if ('clock' in timing) this.timedRow(row, timing.clock, timing.positions);
      else this.countedRow(row, timing);
    } catch (error) {
      if (!(error instanceof Problem) || error.line !== undefined || !options.skipBadRows) throw error;
      this.skip('that cannot be read');
    }
  }

  finish(): void {
    if ('clock' in this.plan.timing) this.plan.timing.clock.finish?.();
    for (const sink of this.sinks) sink?.finish();
    if (this.totals.readings + this.totals.samples > 0) return;
    const skipped = this.plan.tally.lines().filter((line) => line.startsWith('rows skipped'));
    throw this.stray ?? new Problem(['the file holds no readings', ...skipped].join('; '), this.plan.layout.line);
  }

  private skip(why: string): void {
    this.totals.skippedRows++;
    this.plan.tally.add(`rows skipped ${why}`);
  }

  private skipStray(problem: Problem): void {
    if (!this.plan.options.skipBadRows) this.stray ??= new Problem(problem.message, this.plan.tally.line);
    this.skip('as text');
  }

  private timedRow(row: Row, clock: Clock, positions: number[]): void {
    if (isBlank(row)) return this.skip('as empty');
    const { cells } = row;
    if (!this.plan.columns.some((column) => holds(column, cells))) return this.skip('for naming no metric');
    const time = clock.read(cells);
    if (time !== undefined) {
      const parts = this.plan.splitLists(cells);
      if (parts) {
        const values = parts.map((part) => this.valuesOf(part));
        parts.forEach(({ offsetMs }, at) => this.take(this.wholeTime(time + offsetMs), values[at]!, time + offsetMs));
        this.totals.rows -= parts.length - 1;
      } else this.take(this.wholeTime(time), this.valuesOf(row), time);
      return;
    }
    const text = positions
      .map((at) => cells[at] ?? '')
      .join(' ')
      .trim();
    const hasNumbers = this.plan.columns.some(({ position }) =>
      isNumber(cells[position]?.replace(/^\[([^,\]]*).*/, '$1') ?? ''),
    );
    if (text === '' || !hasNumbers) return this.skip('for having no time');
    const problem = new Problem(
      `${quote(text)} is not a time like the others in its column. Correct it, or add --skip-bad-rows`,
    );
    if (/^[-+]?\d/.test(text)) throw problem;
    // Text beside numbers is a summary, such as "Average", where it stands before or after the data.
    if (this.totals.rows === 0) this.skip('as text');
    else this.skipStray(problem);
  }

  private wholeTime(time: number): number {
    const whole = Math.round(time);
    // A float's last digits are noise.
    if (Math.abs(whole - time) > 1e-4) this.plan.tally.add('times rounded to the millisecond');
    if (whole < this.previousTime) this.plan.tally.add('rows earlier than the row above, put in order');
    if (whole === this.previousTime) this.plan.tally.add('rows with the time of the row above, all kept');
    return (this.previousTime = whole);
  }

  private countedRow(row: Row, { rate, start = 0, firstLine }: Cadence): void {
    if (row.line < firstLine) return;
    const blank = (): void => {
      if (this.slots > 0 && this.blanks.count++ === 0) this.blanks.line = row.line;
    };
    if (isBlank(row)) return blank();
    let values: Values;
    try {
      values = this.valuesOf(row);
    } catch (error) {
      // A skipped row still took its time.
      blank();
      if (error instanceof NoValue) return this.skipStray(error);
      throw error;
    }
    const next = (each: Values): void => {
      const time = start + (this.slots++ * 1000) / rate;
      this.take(Math.round(time), each, time);
    };
    this.plan.tally.add('rows with no value, each kept as a gap of one period', this.blanks.line, this.blanks.count);
    for (; this.blanks.count > 0; this.blanks.count--) next([]);
    next(values);
  }

  private valuesOf({ cells }: Pick<Row, 'cells'>): Values {
    const { layout, columns, options, tally } = this.plan;
    const extra = cells.length > layout.width ? cells.slice(layout.width).filter(Boolean) : [];
    if (layout.delimiter === ',' && options.decimal !== 'point' && extra.some((cell) => /^\d+$/.test(cell))) {
      const cause = `this row has ${cells.length} cells, not ${layout.width}, as if a decimal comma had split a number`;
      throw new Problem(`${cause}. Put such numbers in quotes, or add --decimal point to ignore the extra cells`);
    }
    if (extra.length > 0) tally.add('rows with cells beyond the last column, which are not used');
    return columns.map(({ read }) => read(cells));
  }

  private take(time: number, values: Values, exactTime: number): void {
    if (this.stray) throw this.stray;
    const { totals, plan } = this;
    totals.rows++;
    if (time < totals.first.time) totals.first = { time, line: plan.tally.line };
    if (time > totals.last.time) totals.last = { time, line: plan.tally.line };
    let previous: Metric | undefined;
    plan.columns.forEach(({ target }, at) => {
      const [cell, sink] = [values[at], this.sinks[at]];
      if (sink) {
        // Beside times, an empty cell may only mean that this row is another metric's.
        if (cell || !('clock' in plan.timing)) sink.add(exactTime, cell?.status === 0 ? Number(cell.value) : null);
        if (cell) totals.samples++;
      } else if (cell) {
        const entry: ReadingEntry = [time, target.index, cell.value, cell.status];
        if (target.metric === previous && target.spec !== target.metric.spec) entry[4] = true;
        previous = target.metric;
        this.add(entry);
        totals.readings++;
      }
    });
  }
}

export function tableSource(plan: Plan, path: string): Source {
  const { timing, tally } = plan;
  return {
    base: 'clock' in timing ? timing.clock.base : timing.start === undefined ? 'counted' : 'dated',
    targets: plan.columns.map(({ target }) => target),
    async read(add) {
      const reader = new TableReader(plan, add);
      try {
        await plan.layout.forEachRow((row) => reader.visit(row));
        reader.finish();
      } catch (error) {
        throw located(error, path, tally.line);
      }
      return reader.totals;
    },
    lines: () => [...plan.lines, ...tally.lines()],
  };
}
