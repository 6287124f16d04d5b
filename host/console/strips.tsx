import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type uPlot from 'uplot';
import type { Strip } from '../model/views.js';
import { call, devicePath } from './client.js';
import { usePolled } from './hooks.js';
import { OutOfDate } from './notices.js';
import { colour, Plot } from './plot.js';
import { ago, spaced, span } from './words.js';

const POLL_MS = 2000;
const WINDOW_MS = 6000;
const STILL = matchMedia('(prefers-reduced-motion: reduce)');

function pointsOf({ runs }: Strip): [number[], (number | null)[]] {
  const [times, values]: [number[], (number | null)[]] = [[], []];
  for (const { at, periodMs, values: samples } of runs) {
    const last = times.at(-1) ?? at;
    if (at - last > 2 * periodMs) {
      times.push(last + periodMs);
      values.push(null);
    }
    samples.forEach((value, index) => {
      if (at + index * periodMs <= (times.at(-1) ?? -Infinity)) return;
      times.push(at + index * periodMs);
      values.push(value);
    });
  }
  return [times, values];
}

/** Samples come a report at a time, so the trace runs that far behind, and then it runs smoothly. */
function Sweep({ strip, now }: { strip: Strip; now: number }): VNode {
  const [plot, setPlot] = useState<uPlot>();
  const [paused, setPaused] = useState(STILL.matches);
  const last = strip.runs.at(-1)!;
  const end = last.at + last.values.length * last.periodMs;
  const delay = strip.reportMs + POLL_MS + 1000;

  useEffect(() => {
    if (!plot || (paused && plot.data[0].length > 0)) return undefined;
    plot.setData(pointsOf(strip), false);
    const offset = now - Date.now();
    let frame = 0;
    const draw = (): void => {
      const max = Math.min(end, Date.now() + offset - delay);
      plot.setScale('x', { min: max - WINDOW_MS, max });
      if (!paused && max < end) frame = requestAnimationFrame(draw);
    };
    draw();
    return () => cancelAnimationFrame(frame);
  }, [plot, end, paused]);

  const options = (): Pick<uPlot.Options, 'series' | 'legend' | 'cursor'> => ({
    legend: { show: false },
    cursor: { show: false },
    series: [{}, { stroke: colour('accent'), width: 1.5, points: { show: false } }],
  });
  const stopped = now - end > delay + POLL_MS;
  return (
    <figure class={stopped ? 'stale' : ''}>
      <figcaption class="heading">
        <span>
          <b>{spaced(strip.key)}</b> {strip.unit}{' '}
          <span class={stopped ? 'age' : 'quiet'}>
            {stopped ? `stale: ended ${ago(end, now)}` : paused ? 'paused' : `${span(delay)} behind`}
          </span>
        </span>
        <button onClick={() => setPaused(!paused)}>{paused ? 'Resume' : 'Pause'}</button>
      </figcaption>
      <Plot label={`The waveform ${strip.key}`} height={220} options={options} onPlot={setPlot} />
    </figure>
  );
}

export function Strips({ id, wearer, now }: { id: string; wearer: string; now: number }): VNode | null {
  const strips = usePolled(`${id} ${wearer}`, POLL_MS, () => call<Strip[]>(`${devicePath(id)}/strips`));
  if (!strips.data?.length) return null;
  return (
    <section>
      <h2>Waveforms</h2>
      <OutOfDate of={strips} />
      {strips.data.map((strip) =>
        strip.runs.length > 0 ? (
          <Sweep key={strip.key} strip={strip} now={now} />
        ) : (
          <p key={strip.key} class="quiet">
            No samples of {spaced(strip.key)} from this wearer yet.
          </p>
        ),
      )}
    </section>
  );
}
