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

/** For samples that have times of their own: sorts them, lays them on the rate's grid, and keeps the gaps. */
export function timedSamples(key: string, rate: number, tally: Tally, emit: Emit): SampleSink {
  const spool = new Spool<[time: number, line: number, count: Count]>();
  const periodMs = 1000 / rate;
  // Times in a file are often rounded to the millisecond.
  const slackMs = Math.max(periodMs / 2, 0.75);
  const mismatch = (pace: string, line: number): Problem =>
    new Problem(
      `the rows come ${pace} than the ${rate} Hz of "${key}". Change its rate in the description, or ignore the times with --column time=, or leave it out with --column ${key}=`,
      line,
    );
  const layOut = (): void => {
    const runs = runBuilder(rate, emit);
    let [anchor, index, samples, slips, firstSlip] = [NaN, 0, 0, 0, 0];
    for (const [time, line, count] of spool) {
      const late = time - (anchor + index * periodMs);
      if (late < -slackMs) throw mismatch('faster', line);
      if (!(late <= slackMs)) {
        if (samples > 0) tally.add(`gaps in "${key}"`, line);
        if (samples > 0 && slips++ === 0) firstSlip = line;
        runs.finish();
        [anchor, index] = [time, 0];
      }
      runs.add(anchor + index++ * periodMs, count);
      samples++;
    }
    if (slips > 3 && slips > samples / 50) throw mismatch('slower', firstSlip);
    runs.finish();
  };
  return {
    add: (time, count) => spool.add([time, tally.line, count]),
    finish() {
      try {
        layOut();
      } finally {
        spool.close();
      }
    },
  };
}
