// What a chart draws besides its lines: alert episodes, lost data, limits, lone readings, and readings beyond range.
import type uPlot from 'uplot';
import type { LabelledTrace, LabelledTraces } from '../model/ward-views.js';
import { colour } from './plot.js';

/** Each trace of a chart differs in shape and dash as well as in colour. */
export const LOOKS = [
  { colour: 'accent', sign: '●', corners: 12, dash: [] },
  { colour: 'second', sign: '◆', corners: 4, dash: [2, 2] },
  { colour: 'text', sign: '■', corners: 4, dash: [8, 2, 2, 2], turn: Math.PI / 4 },
];
export const lookOf = (position: number): (typeof LOOKS)[number] => LOOKS[position % LOOKS.length]!;

export interface Drawn {
  traces: LabelledTrace[];
  gaps: LabelledTraces['gaps'];
  from: number;
  to: number;
}

function xOf(plot: uPlot, time: number): number {
  const { left, width } = plot.bbox;
  return Math.min(left + width, Math.max(left, plot.valToPos(time, 'x', true)));
}

function fillPolygon(
  ctx: CanvasRenderingContext2D,
  [x, y]: [number, number],
  radius: number,
  corners: number,
  turn = 0,
): void {
  ctx.beginPath();
  for (let corner = 0; corner < corners; corner++) {
    const angle = turn + (2 * Math.PI * corner) / corners;
    ctx.lineTo(x + radius * devicePixelRatio * Math.cos(angle), y + radius * devicePixelRatio * Math.sin(angle));
  }
  ctx.fill();
}

export function drawBehind(plot: uPlot, { traces, gaps, from, to }: Drawn): void {
  const { ctx, bbox } = plot;
  const band = (start: number, end: number, height: number): void =>
    ctx.fillRect(xOf(plot, start), bbox.top, Math.max(2, xOf(plot, end) - xOf(plot, start)), height);
  ctx.save();
  ctx.fillStyle = colour('episode');
  for (const episode of traces.flatMap(({ episodes }) => episodes)) band(episode.from, episode.to ?? to, bbox.height);
  ctx.fillStyle = colour('quiet');
  for (const gap of gaps) band(gap.from, gap.to, 5 * devicePixelRatio);
  Object.assign(ctx, { strokeStyle: colour('high'), lineWidth: devicePixelRatio });
  ctx.setLineDash([6 * devicePixelRatio, 4 * devicePixelRatio]);
  for (const step of limitSteps({ traces, gaps, from, to })) {
    const y = plot.valToPos(step.value, 'y', true);
    ctx.beginPath();
    ctx.moveTo(xOf(plot, step.from), y);
    ctx.lineTo(xOf(plot, step.to), y);
    ctx.stroke();
  }
  ctx.restore();
}

/** Those in force at some time in the span. */
export function limitSteps({ traces, from, to }: Drawn): { from: number; to: number; value: number }[] {
  return traces
    .flatMap(({ limits }) => limits)
    .flatMap(({ steps }) => steps.map((step, at) => ({ ...step, to: step.to ?? steps[at + 1]?.from ?? to })))
    .filter((step) => step.from < to && step.to > from);
}

export function drawInFront(plot: uPlot, { traces }: Drawn): void {
  const { ctx, bbox } = plot;
  ctx.save();
  traces.forEach(({ times, values, beyond, isEpisodic }, position) => {
    const look = lookOf(position);
    ctx.fillStyle = colour(look.colour);
    values.forEach((value, at) => {
      const isAlone = typeof values[at - 1] !== 'number' && typeof values[at + 1] !== 'number';
      if (value === null || !(isEpisodic || isAlone)) return;
      fillPolygon(
        ctx,
        [xOf(plot, times[at]!), plot.valToPos(value, 'y', true)],
        isEpisodic ? 3.5 : 2.5,
        look.corners,
        look.turn,
      );
    });
    ctx.fillStyle = colour('beyond');
    for (const { at, side } of beyond) {
      const [y, turn] = side === 'below' ? [bbox.top + bbox.height, Math.PI / 2] : [bbox.top, -Math.PI / 2];
      fillPolygon(ctx, [xOf(plot, at), y], 6, 3, turn);
    }
  });
  ctx.restore();
}
