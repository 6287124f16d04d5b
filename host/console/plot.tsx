import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';

const DARK = matchMedia('(prefers-color-scheme: dark)');

/** A canvas cannot follow the style sheet by itself. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

interface Props {
  label: string;
  height: number;
  /** Read when the plot is made. */
  options: () => Partial<uPlot.Options> & Pick<uPlot.Options, 'series'>;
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
      { ...axis, space: 80 },
      { ...axis, size: 48 },
    ];
    const plot = new uPlot({ width: element.clientWidth, height, ms: 1, axes, ...options() }, [[], []], element);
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
