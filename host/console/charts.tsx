// One wearer's charts, and the span that they share.
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { groups } from '../model/lists.js';
import type { LabelledTrace, LabelledTraces } from '../model/ward-views.js';
import { Chart } from './chart.js';
import { call, wardPath, type Whose } from './client.js';
import { usePolled } from './hooks.js';
import { counted, figure, moment } from './locale.js';
import { OutOfDate, Waiting } from './placeholders.js';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const LENGTHS: [string, number][] = [
  ['15 min', 15 * MINUTE],
  ['2 h', 2 * HOUR],
  ['8 h', 8 * HOUR],
  ['24 h', 24 * HOUR],
];
const GAPS_LISTED = 5;

/** With no `to`, it follows the present. */
interface Window {
  length: number;
  to?: number;
}

/** One chart for each quantity and unit, whichever device measured it. */
function chartsOf(traces: LabelledTrace[]): LabelledTrace[][] {
  const periodicFirst = traces.toSorted((a, b) => Number(a.isEpisodic) - Number(b.isEpisodic));
  return groups(periodicFirst, ({ label, unit }) => `${label}\n${unit}`);
}

function gapText({ device, from, to, readings, events, records }: LabelledTraces['gaps'][number], now: number): string {
  const dropped = `${counted(readings, 'reading')}${events > 0 ? ` and ${counted(events, 'event')}` : ''}`;
  const what =
    records === undefined
      ? `${device} dropped ${dropped}, as its flash was full`
      : `at least ${counted(records, 'record')} of ${device} never arrived, and what was in them is unknown`;
  return `Lost from ${moment(from, now)} to ${moment(to, from)}: ${what}.`;
}

function Doubts({ data: { gaps, unplaced, doubtful }, now }: { data: LabelledTraces; now: number }): VNode {
  const lines = [
    ...gaps.slice(-GAPS_LISTED).map((gap) => gapText(gap, now)),
    gaps.length > GAPS_LISTED && `This span has ${figure(gaps.length)} such losses in all.`,
    doubtful > 0 && `Drawn at a time that may be wrong: ${counted(doubtful, 'reading')}.`,
    unplaced > 0 && `Not drawn: ${counted(unplaced, 'reading')} whose time is known only roughly.`,
  ];
  return <ul class="doubts caution">{lines.map((line) => line && <li>{line}</li>)}</ul>;
}

/** `newest` is the time of the latest reading. An old recording opens there, and not on an empty present. */
export function Charts({ whose, now, newest }: { whose: Whose; now: number; newest?: number }): VNode {
  const [window, setWindow] = useState<Window>({
    length: 2 * HOUR,
    to: newest && Math.abs(now - newest) > HOUR ? newest + MINUTE : undefined,
  });
  const end = Math.round(window.to ?? now);
  const polled = usePolled(JSON.stringify(whose), window.length > 2 * HOUR ? 30_000 : 5000, () =>
    call<LabelledTraces>(wardPath('/traces', { ...whose, from: end - window.length, to: end })),
  );
  function show(next: Window): void {
    setWindow(next.to !== undefined && Math.abs(next.to - now) < 1000 ? { length: next.length } : next);
    polled.refresh();
  }
  const zoom = (from: number, to: number): void => show({ length: Math.max(1000, Math.round(to - from)), to });
  const { data } = polled;
  const charts = useMemo(() => chartsOf(data?.traces ?? []), [data]);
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
          <button onClick={() => show({ ...window, to: end - window.length / 2 })}>Earlier</button>
          <button onClick={() => show({ ...window, to: Math.min(now, end + window.length / 2) })}>Later</button>
          <button aria-pressed={window.to === undefined} onClick={() => show({ length: window.length })}>
            Live
          </button>
        </div>
      </div>
      {data ? <OutOfDate of={polled} /> : <Waiting of={polled} />}
      {data && window.to !== undefined && <p class="caution">Not live: these end at {moment(data.to, now)}.</p>}
      {data && <Doubts data={data} now={now} />}
      {data &&
        charts.map((traces) => (
          <Chart
            key={traces.map(({ device, key, isEpisodic }) => `${device} ${key} ${isEpisodic}`).join()}
            {...{ traces, from: data.from, to: data.to, onZoom: zoom }}
            gaps={data.gaps.filter((gap) => traces.some(({ device }) => device === gap.device))}
          />
        ))}
      <p class="quiet">
        Drag to zoom. A dashed red line is a limit, a shaded band an alert, a break in the line a gap, and a grey bar at
        the top data that was lost.
      </p>
    </section>
  );
}
