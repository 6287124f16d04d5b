// One quantity over time, from every device and facet that measures it.
import type { VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { LabelledTrace } from '../model/ward-views.js';
import { drawBehind, drawInFront, limitSteps, lookOf, type Drawn } from './chart-marks.js';
import { clockWithSeconds, counted, measure } from './locale.js';
import { colour, Plot, type PlotOptions } from './plot.js';
import { listed, shownText } from './words.js';

/** In uPlot's `join`: a gap stays as wide as it is, whatever other traces have inside it. */
const EXPAND_GAPS = 2;
const SIGNS = { below: '▼', above: '▲' };

type Beyond = LabelledTrace['beyond'][number];
type Props = Drawn & { onZoom(from: number, to: number): void };

const knownIn = ({ values }: LabelledTrace): number[] => values.filter((value) => value !== null);
const beyondText = ({ side, bound }: Beyond): string => shownText({ beyond: side, number: bound?.toString() });

/** Where a reading is beyond the sensor's range, the chart ends at that bound, so that its edge reads true. */
function rangeOf(drawn: Drawn): [number, number] {
  const beyond = drawn.traces.flatMap((trace) => trace.beyond);
  const bounds = beyond.flatMap(({ bound }) => bound ?? []);
  const all = [...drawn.traces.flatMap(knownIn), ...limitSteps(drawn).map(({ value }) => value), ...bounds];
  if (all.length === 0) return [0, 1];
  const [least, most] = [all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b))];
  const [low, high] = uPlot.rangeNum(least, most, 0.15, true) as [number, number];
  const endsAt = (side: string, end: number): boolean =>
    beyond.some((each) => each.side === side && each.bound === end);
  return [endsAt('below', least) ? least : low, endsAt('above', most) ? most : high];
}

/** The line runs on along the edge where a reading is beyond range, as that is no gap. */
function tableOf({ times, values, beyond }: LabelledTrace, [low, high]: [number, number]): uPlot.AlignedData {
  const edges = new Map(beyond.map(({ at, side }) => [at, side === 'below' ? low : high]));
  return [times, values.map((value, at) => value ?? edges.get(times[at]!) ?? null)];
}

function extentOf(trace: LabelledTrace): string {
  const known = knownIn(trace);
  const end = (side: Beyond['side'], pick: typeof Math.min): string => {
    const beyond = trace.beyond.find((each) => each.side === side) ?? (known.length === 0 && trace.beyond[0]);
    return beyond ? beyondText(beyond) : measure(pick(...known), trace.decimals);
  };
  if (known.length + trace.beyond.length === 0) return 'no readings in this span';
  return [...new Set([end('below', Math.min), end('above', Math.max)])].join(' to ');
}

function readingAt({ times, values, beyond, decimals }: LabelledTrace, time: number): string | undefined {
  const [value, edge] = [values[times.indexOf(time)], beyond.find(({ at }) => at === time)];
  const text = typeof value === 'number' ? measure(value, decimals) : edge && beyondText(edge);
  return text && `${text} at ${clockWithSeconds(time)}`;
}

export function Chart(props: Props): VNode {
  const { traces } = props;
  const [plot, setPlot] = useState<uPlot>();
  const [pointed, setPointed] = useState<number>();
  const range = useMemo(() => rangeOf(props), [traces]);
  const current = useRef({ ...props, range });
  current.current = { ...props, range };
  useEffect(() => {
    const tables = traces.map((trace) => tableOf(trace, range));
    plot?.setData(
      uPlot.join(
        tables,
        tables.map(() => [0, EXPAND_GAPS]),
      ),
    );
  }, [plot, traces]);

  function zoom(self: uPlot): void {
    const { left, width } = self.select;
    if (width > 4) current.current.onZoom(self.posToVal(left, 'x'), self.posToVal(left + width, 'x'));
    self.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  }
  const options = (): PlotOptions => ({
    legend: { show: false },
    cursor: { y: false, drag: { setScale: false }, points: { show: false } },
    scales: {
      x: { range: () => [current.current.from, current.current.to] },
      y: { range: () => current.current.range },
    },
    series: [
      {},
      ...traces.map(({ isEpisodic }, position) => ({
        ...{ stroke: colour(lookOf(position).colour), dash: lookOf(position).dash, points: { show: false } },
        // Nothing is known between two spot checks, so no line joins them.
        ...(isEpisodic ? { paths: () => null } : { width: 1.5 }),
      })),
    ],
    hooks: {
      drawAxes: [(self) => drawBehind(self, current.current)],
      draw: [(self) => drawInFront(self, current.current)],
      setSelect: [zoom],
      setCursor: [({ cursor, data }) => setPointed(data[0][cursor.idx ?? -1])],
    },
  });

  const { label, unitLabel } = traces[0]!;
  const namesDevices = new Set(traces.map(({ device }) => device)).size > 1;
  const nameOf = ({ facet, device }: LabelledTrace): string => listed(facet, namesDevices && device);
  const edges = new Map(traces.flatMap(({ beyond }) => beyond).map((each) => [each.side, each]));
  const extents = traces.map((trace) => `${nameOf(trace)} ${extentOf(trace)}`.trim()).join('; ');
  const episodes = traces.flatMap(({ episodes }) => episodes).length;
  return (
    <figure>
      <figcaption class="legend">
        <span>
          <b>{label}</b> {unitLabel}
        </span>
        {traces.map((trace, position) => (
          <small key={position}>
            {traces.length > 1 && (
              <span class={`sign ${lookOf(position).colour}`} aria-hidden="true">
                {lookOf(position).sign}{' '}
              </span>
            )}
            {nameOf(trace)} {(pointed && readingAt(trace, pointed)) || extentOf(trace)}
          </small>
        ))}
        {[...edges].map(([side, each]) => (
          <small key={side}>
            <span class="sign beyond">{SIGNS[side]}</span> {beyondText(each)}: beyond the sensor's range
          </small>
        ))}
      </figcaption>
      <Plot
        label={`${label}: ${extents}, with ${counted(episodes, 'alert')}`}
        height={170}
        options={options}
        onPlot={setPlot}
      />
    </figure>
  );
}
