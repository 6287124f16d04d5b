// Waveforms, scrolling. ECG leads are stacked on one sheet with the usual grid, and any other has a sheet of its own.
import type { VNode } from 'preact';
import { useEffect, useId, useMemo, useRef, useState } from 'preact/hooks';
import type { LabelledStrip } from '../model/ward-views.js';
import { call, wardPath } from './client.js';
import { usePolled } from './hooks.js';
import { ago, clockWithSeconds, measure, span } from './locale.js';
import { endOf, LARGE_SQUARE_MM, layOut, MM_PER_MILLIVOLT, MM_PER_SECOND, mmOf, type Paper } from './paper.js';
import { OutOfDate } from './placeholders.js';
import { listed } from './words.js';

const POLL_MS = 2000;
/** Whole pixels keep the grid sharp. */
const PX_PER_MM = 4;
/** More than the widest view shows at once. */
const WIDEST_MS = 13_000;
const AHEAD_MS = 5000;
const MARGIN_MM = 10;
const STILL = matchMedia('(prefers-reduced-motion: reduce)');

const sized = (width: number, height: number) => ({
  ...{ width: width * PX_PER_MM, height: height * PX_PER_MM, viewBox: `0 0 ${width} ${height}` },
});

function Grid(): VNode {
  const id = useId();
  const size = LARGE_SQUARE_MM;
  const lines = (...places: number[]): string => places.map((at) => `M${at} 0v${size}M0 ${at}h${size}`).join('');
  return (
    <>
      <pattern id={id} width={size} height={size} patternUnits="userSpaceOnUse">
        <path class="small-squares" d={lines(1, 2, 3, 4)} />
        <path class="large-squares" d={lines(0, size)} />
      </pattern>
      <rect width="100%" height="100%" fill={`url(#${id})`} />
    </>
  );
}

/** Each lead begins with a pulse of 1 mV and 0.2 s, as on paper. */
function Margin({ paper: { height, tracks } }: { paper: Paper }): VNode {
  return (
    <svg class="margin" {...sized(MARGIN_MM, height)}>
      <Grid />
      {tracks.map(({ label, baseline }) => (
        <>
          <path
            class="pen calibration"
            d={`M0 ${baseline}h2v-${MM_PER_MILLIVOLT}h${mmOf(200)}v${MM_PER_MILLIVOLT}h2`}
          />
          <text x={1} y={baseline + LARGE_SQUARE_MM}>
            {label.replace(/^ECG lead /, '')}
          </text>
        </>
      ))}
    </svg>
  );
}

/** Samples come a report at a time, so the trace runs that far behind, and then it runs smoothly. */
function Sheet({ strips, device, now }: { strips: LabelledStrip[]; device: string; now: number }): VNode {
  const [held, setHeld] = useState<{ strips: LabelledStrip[]; at: number }>();
  const sheet = useRef<SVGSVGElement>(null);
  const shown = held?.strips ?? strips;
  const { label, unitLabel, millivolts, reportMs } = shown[0]!;
  const [end, delay] = [endOf(shown), STILL.matches ? 0 : reportMs + POLL_MS + 1000];
  const lead = now - Date.now();
  // Waiting for the present to reach such samples would show an empty sheet, which looks like no heartbeat.
  const isAhead = end > now + AHEAD_MS;
  const rightEdge = (): number => held?.at ?? (isAhead ? end : Math.min(end, Date.now() + lead - delay));
  const paper = useMemo(() => layOut(shown, rightEdge() - WIDEST_MS), [end, held, shown.length]);

  useEffect(() => {
    let frame = 0;
    const move = (): void => {
      const hidden = paper.width - mmOf(rightEdge() - paper.start);
      if (!sheet.current) return;
      sheet.current.style.transform = `translateX(${Math.round(hidden * PX_PER_MM)}px)`;
      if (!held && rightEdge() < end) frame = requestAnimationFrame(move);
    };
    move();
    return () => cancelAnimationFrame(frame);
  }, [paper]);

  const isStale = now - endOf(strips) > reportMs + 2 * POLL_MS + 1000;
  const scale = `${measure(MM_PER_SECOND)} mm/s${millivolts ? `, ${measure(MM_PER_MILLIVOLT)} mm/mV` : ', scaled to fit'}`;
  const pace = held
    ? `held at ${clockWithSeconds(held.at)}`
    : isStale
      ? `stale: ended ${ago(end, now)}`
      : isAhead
        ? 'time in doubt'
        : `${span(now - rightEdge())} behind`;
  const title = millivolts ? 'ECG' : label;
  return (
    <figure class={isStale ? 'stack stale' : 'stack'}>
      <figcaption class="heading">
        <span>
          <b>{title}</b> <small>{listed(!millivolts && unitLabel, device, scale)} ·</small>{' '}
          <small class={held || isStale || isAhead ? 'caution' : ''}>{pace}</small>
        </span>
        <button onClick={() => setHeld(held ? undefined : { strips, at: rightEdge() })}>
          {held ? 'Resume' : 'Hold'}
        </button>
      </figcaption>
      <div
        class={millivolts ? 'paper ecg' : 'paper'}
        role="img"
        aria-label={shown.map(({ label }) => label).join(', ')}
      >
        {millivolts && <Margin paper={paper} />}
        <div class="window">
          <svg ref={sheet} {...sized(paper.width, paper.height)}>
            {millivolts && <Grid />}
            {paper.tracks.map(({ path }) => (
              <path class="pen trace" d={path} />
            ))}
          </svg>
        </div>
      </div>
    </figure>
  );
}

export function Strips({ device, patient, now }: { device: string; patient?: string; now: number }): VNode {
  const polled = usePolled(`${device} ${patient}`, POLL_MS, () =>
    call<LabelledStrip[]>(wardPath('/strips', { device, patient })),
  );
  const all = polled.data ?? [];
  const sheets = [
    all.filter(({ millivolts }) => millivolts),
    ...all.filter(({ millivolts }) => !millivolts).map((strip) => [strip]),
  ];
  return (
    <section>
      <h2>Waveforms</h2>
      <OutOfDate of={polled} />
      {sheets.map((strips) =>
        strips.some(({ runs }) => runs.length > 0) ? (
          <Sheet key={strips[0]!.key} {...{ strips, device, now }} />
        ) : (
          strips.length > 0 && (
            <p class="quiet">{strips.map(({ label }) => label).join(', ')}: no samples from this wearer yet.</p>
          )
        ),
      )}
    </section>
  );
}
