import { Problem } from '../input/problems.js';
import { MAX_RUN_SAMPLES } from '../model/signal.js';
import { Spool } from './spool.js';
import type { Tally } from './tally.js';

type Count = number | null;
type Emit = (time: number, counts: Count[]) => void;

/** Takes one waveform's samples, row by row. */
export interface SampleSink {
  add(time: number, count: Count): void;
  finish(): void;
}

/** Gathers samples into runs. Each must follow the one before by one period, unless `finish` came between. */
export function runBuilder(rate: number, emit: Emit): SampleSink {
  // A run is handed over whole, so a long one would hold back other readings.
  const most = Math.min(MAX_RUN_SAMPLES, Math.ceil(rate / 2));
  let [start, counts] = [0, [] as Count[]];
  const finish = (): void => {
    if (counts.length > 0) emit(start, counts);
    counts = [];
  };
  return {
    add(time, count) {
      if (counts.length === 0) start = time;
      if (counts.push(count) === most) finish();
    },
    finish,
  };
}

/** A sensor's clock may be this far from its nominal rate. */
const MOST_RATE_ERROR = 0.05;
/** How much of its distance from the samples' own times the grid makes up at each sample. */
const STEERING = 1 / 8;

type TimedSample = [time: number, line: number, count: Count];

/** The true time between samples: the mean of the steps that are no gaps, if that differs from `periodMs` beyond doubt. */
function paceOf(samples: Iterable<TimedSample>, periodMs: number, slackMs: number): number {
  let [previous, sum, count, stretches] = [NaN, 0, 0, 0];
  for (const [time] of samples) {
    if (time - previous <= periodMs + slackMs) [sum, count] = [sum + time - previous, count + 1];
    else stretches++;
    previous = time;
  }
  return Math.abs(sum - count * periodMs) <= slackMs * stretches ? periodMs : sum / count;
}

/** For samples that have times of their own: sorts them, lays them on a grid of their true rate, and keeps the gaps. */
export function timedSamples(key: string, rate: number, tally: Tally, emit: Emit): SampleSink {
  const spool = new Spool<TimedSample>();
  const periodMs = 1000 / rate;
  // Times in a file are often rounded to the millisecond.
  const slackMs = Math.max(periodMs / 2, 0.75);
  const noiseMs = Math.min(1, periodMs / 2);
  let firstLine: number | undefined;
  const mismatch = (pace: string, line?: number): Problem =>
    new Problem(
      `the rows come ${pace} than the ${rate} Hz of "${key}". Change its rate in the description, or leave it out with --column ${key}=. Only if the times are wrong, and no sample is lost, ignore them with --column time=`,
      line,
    );
  const layOut = (): void => {
    const paceMs = paceOf(spool, periodMs, slackMs);
    if (Math.abs(periodMs / paceMs - 1) > MOST_RATE_ERROR)
      throw mismatch(
        `at ${Number((1000 / paceMs).toPrecision(4))} Hz, ${paceMs < periodMs ? 'faster' : 'slower'}`,
        firstLine,
      );
    const runs = runBuilder(rate, emit);
    let [anchor, index, samples, slips, firstSlip] = [NaN, 0, 0, 0, 0];
    for (const [time, line, count] of spool) {
      const late = time - (anchor + index * paceMs);
      if (late < -slackMs) throw mismatch('faster', line);
      if (!(late <= slackMs)) {
        if (samples > 0) tally.add(`gaps in "${key}"`, line);
        if (samples > 0 && slips++ === 0) firstSlip = line;
        runs.finish();
        [anchor, index] = [time, 0];
      } else if (Math.abs(late) > noiseMs) anchor += (late - Math.sign(late) * noiseMs) * STEERING;
      runs.add(anchor + index++ * paceMs, count);
      samples++;
    }
    if (slips > 3 && slips > samples / 50) throw mismatch('slower', firstSlip);
    runs.finish();
  };
  return {
    add(time, count) {
      firstLine ??= tally.line;
      spool.add([time, tally.line, count]);
    },
    finish() {
      try {
        layOut();
      } finally {
        spool.close();
      }
    },
  };
}
