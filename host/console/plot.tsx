import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { clock, clockWithSeconds, day, measure } from './locale.js';

const DARK = matchMedia('(prefers-color-scheme: dark)');

/** A canvas cannot follow the style sheet by itself. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

function timeLabels(_: uPlot, times: number[]): string[] {
  const format = times.some((time) => time % 60_000 !== 0) ? clockWithSeconds : clock;
  return times.map(
    (time, at) => format(time) + (at === 0 || day(time) !== day(times[at - 1]!) ? `\n${day(time)}` : ''),
  );
}

function numberLabels(_: uPlot, values: number[]): string[] {
  const decimals = Math.max(0, ...values.map((value) => String(value).split('.')[1]?.length ?? 0));
  return values.map((value) => measure(value, decimals));
}

export type PlotOptions = Partial<uPlot.Options> & Pick<uPlot.Options, 'series'>;

interface Props {
  label: string;
  height: number;
  /** Read when the plot is made. */
  options: () => PlotOptions;
  onPlot(plot: uPlot | undefined): void;
}

/** A uPlot that fills its width, over Unix milliseconds. */
export function Plot({ label, height, options, onPlot }: Props): VNode {
  const box = useRef<HTMLDivElement>(null);
  const [dark, setDark] = useState(DARK.matches);
  useEffect(() => {
    const element = box.current!;
    const line = { stroke: colour('line'), width: 1 };
    const axis = { stroke: colour('quiet'), grid: line, ticks: line, font: '12px system-ui, sans-serif' };
    const axes = [
      { ...axis, space: 80, size: 42, values: timeLabels },
      { ...axis, size: 48, space: 20, values: numberLabels },
    ];
    const chosen = options();
    const empty: uPlot.AlignedData = [[], ...chosen.series.slice(1).map(() => [])];
    const plot = new uPlot({ width: element.clientWidth, height, ms: 1, axes, ...chosen }, empty, element);
    const resizing = new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height }));
    const recolour = (): void => setDark(DARK.matches);
    resizing.observe(element);
    DARK.addEventListener('change', recolour);
    onPlot(plot);
    return () => {
      DARK.removeEventListener('change', recolour);
      resizing.disconnect();
      onPlot(undefined);
      plot.destroy();
    };
  }, [dark]);
  return <div class="plot" ref={box} role="img" aria-label={label} />;
}
