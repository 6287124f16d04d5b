import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { Trace, Traces } from '../model/views.js';
import { call, devicePath } from './client.js';
import { usePolled } from './hooks.js';
import { OutOfDate, Waiting } from './notices.js';
import { colour, Plot } from './plot.js';
import { counted, spaced } from './words.js';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const LENGTHS: [string, number][] = [
  ['15 min', 15 * MINUTE],
  ['2 h', 2 * HOUR],
  ['8 h', 8 * HOUR],
  ['24 h', 24 * HOUR],
];

/** With no `to`, it follows the present. */
interface Window {
  length: number;
  to?: number;
}
interface Props {
  trace: Trace;
  from: number;
  to: number;
  onZoom(window: Window): void;
}

function drawAlerts(plot: uPlot, { trace, to }: Props): void {
  const { ctx, bbox } = plot;
  const x = (time: number): number =>
    Math.min(bbox.left + bbox.width, Math.max(bbox.left, plot.valToPos(time, 'x', true)));
  ctx.save();
  ctx.fillStyle = colour('episode');
  for (const episode of trace.episodes.filter(({ from }) => from < to)) {
    ctx.fillRect(x(episode.from), bbox.top, Math.max(2, x(episode.to ?? to) - x(episode.from)), bbox.height);
  }
  Object.assign(ctx, { strokeStyle: colour('high'), lineWidth: devicePixelRatio });
  ctx.setLineDash([6 * devicePixelRatio, 4 * devicePixelRatio]);
  for (const { steps } of trace.limits) {
    ctx.beginPath();
    steps.forEach(({ from, value }, at) => {
      ctx.moveTo(x(from), plot.valToPos(value, 'y', true));
      ctx.lineTo(x(steps[at + 1]?.from ?? to), plot.valToPos(value, 'y', true));
    });
    ctx.stroke();
  }
  ctx.restore();
}

function Chart(props: Props): VNode {
  const { trace } = props;
  const [plot, setPlot] = useState<uPlot>();
  const [pointed, setPointed] = useState<number | null>();
  const current = useRef(props);
  current.current = props;
  useEffect(() => plot?.setData([trace.times, trace.values]), [plot, trace]);

  const range: uPlot.Range.Function = (_, low, high) => {
    const limits = current.current.trace.limits.flatMap(({ steps }) => steps.map(({ value }) => value));
    const all = [low, high, ...limits].filter((value) => value !== null);
    return all.length > 0 ? uPlot.rangeNum(Math.min(...all), Math.max(...all), 0.15, true) : [0, 1];
  };
  function zoom(self: uPlot): void {
    const [from, to] = [self.posToVal(self.select.left, 'x'), self.posToVal(self.select.left + self.select.width, 'x')];
    if (self.select.width > 4)
      current.current.onZoom({ length: Math.max(1000, Math.round(to - from)), to: Math.round(to) });
    self.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  }
  const options = (): ReturnType<Parameters<typeof Plot>[0]['options']> => ({
    legend: { show: false },
    cursor: { y: false, drag: { setScale: false } },
    scales: { x: { range: () => [current.current.from, current.current.to] }, y: { range } },
    // A reading with a gap on each side has no line, so it gets a dot.
    series: [
      {},
      { stroke: colour('accent'), width: 1.5, points: { size: 4, fill: colour('accent'), filter: isolated } },
    ],
    hooks: {
      drawAxes: [(self) => drawAlerts(self, current.current)],
      setSelect: [zoom],
      setCursor: [({ cursor }) => setPointed(cursor.idx)],
    },
  });

  const known = trace.values.filter((value) => value !== null);
  const extent = known.length > 0 ? `from ${Math.min(...known)} to ${Math.max(...known)}` : 'no readings in this span';
  const value = trace.values[pointed ?? -1] ?? undefined;
  return (
    <figure>
      <figcaption>
        <b>{spaced(trace.key)}</b> {trace.unit}{' '}
        <span class="quiet">
          {value === undefined ? extent : `${value} at ${new Date(trace.times[pointed!]!).toLocaleTimeString()}`}
        </span>
      </figcaption>
      <Plot
        label={`${trace.key}: ${extent}, with ${counted(trace.episodes.length, 'alert')}`}
        height={170}
        options={options}
        onPlot={setPlot}
      />
    </figure>
  );
}

function isolated({ data }: uPlot, _: number, sparse: boolean): number[] | null {
  const values = data[1] ?? [];
  const isKnown = (at: number): boolean => typeof values[at] === 'number';
  return sparse
    ? null
    : Array.from(values, (_, at) => at).filter((at) => isKnown(at) && !isKnown(at - 1) && !isKnown(at + 1));
}

/** `newest` is the time of the latest reading. An old recording opens there, and not on an empty present. */
export function Charts({
  id,
  wearer,
  now,
  newest,
}: {
  id: string;
  wearer: string;
  now: number;
  newest?: number;
}): VNode {
  const [window, setWindow] = useState<Window>({
    length: 2 * HOUR,
    to: newest && Math.abs(now - newest) > HOUR ? newest + MINUTE : undefined,
  });
  const end = window.to ?? Math.round(now);
  const traces = usePolled(`${id} ${wearer}`, window.length > 2 * HOUR ? 30_000 : 5000, () =>
    call<Traces>(`${devicePath(id)}/traces?from=${end - window.length}&to=${end}`),
  );
  function show(next: Window): void {
    setWindow(next.to !== undefined && Math.abs(next.to - now) < 1000 ? { length: next.length } : next);
    traces.refresh();
  }
  const { data } = traces;
  return (
    <section>
      <div class="heading">
        <h2>Readings</h2>
        <div class="buttons" role="group" aria-label="Span of the charts">
          {LENGTHS.map(([name, length]) => (
            <button key={name} aria-pressed={length === window.length} onClick={() => show({ ...window, length })}>
              {name}
            </button>
          ))}
          <button onClick={() => show({ ...window, to: end - Math.round(window.length / 2) })}>Earlier</button>
          <button onClick={() => show({ ...window, to: Math.round(Math.min(now, end + window.length / 2)) })}>
            Later
          </button>
          <button aria-pressed={window.to === undefined} onClick={() => show({ length: window.length })}>
            Live
          </button>
        </div>
      </div>
      {data ? <OutOfDate of={traces} /> : <Waiting of={traces} />}
      {data?.traces.map((trace) => (
        <Chart key={trace.key} trace={trace} from={data.from} to={data.to} onZoom={show} />
      ))}
      <p class="quiet">
        Drag to zoom. A dashed line is a limit, a shaded band an alert, and a break in the line a gap.
        {data?.dropped ? ` The device dropped ${counted(data.dropped, 'reading')} here, as its flash was full.` : ''}
        {data?.unplaced ? ` Not drawn: ${counted(data.unplaced, 'reading')} whose time is only a period.` : ''}
      </p>
    </section>
  );
}
