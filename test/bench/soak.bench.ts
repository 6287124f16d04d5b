// The gateway's memory under a steady fleet: docs/performance.md. Takes --minutes=N and --devices=N.
import { cpuSeconds, DEVICES, megabytes, numberFlag, openWard, verdict } from './load/ward.js';

const MINUTES = numberFlag('minutes', 10);
const SAMPLES = 20;
/** Each device sends a minute's report every 10 s, so a minute here holds six of real use. */
const PER_SECOND = DEVICES / 10;

const { gateway, generator, closeAndCount } = await openWard(Math.ceil(MINUTES * 6) + 1);
console.log(`\n${PER_SECOND} requests a second for ${MINUTES} min`);
const samples: number[] = [];
for (let sample = 1; sample <= SAMPLES; sample++) {
  const before = cpuSeconds(gateway.process);
  const run = await generator.run({
    perSecond: PER_SECOND,
    requests: Math.round((MINUTES * 60 * PER_SECOND) / SAMPLES),
  });
  samples.push(megabytes(gateway.process));
  const cpu = `CPU ${((100 * (cpuSeconds(gateway.process) - before)) / run.seconds).toFixed(0)} %`;
  const times = `p50 ${run.p50.toFixed(1)} ms  p99 ${run.p99.toFixed(1)} ms`;
  console.log(
    `  ${((sample * MINUTES) / SAMPLES).toFixed(1).padStart(5)} min  RSS ${samples.at(-1)} MB  ${cpu}  ${times}`,
  );
}
const mean = (quarter: number): number =>
  samples.slice(((quarter - 1) * SAMPLES) / 4, (quarter * SAMPLES) / 4).reduce((sum, each) => sum + each) /
  (SAMPLES / 4);
const highest = Math.max(...samples);
console.log(
  `  Highest RSS ${highest} MB (${verdict(highest, 250, 150)}). Peak since the start: ${megabytes(gateway.process, 'VmHWM')} MB.`,
);
console.log(`  The last quarter's mean is ${(mean(4) / mean(2)).toFixed(2)} × the second's.`);
await closeAndCount();
