// A device's readings as a chart needs them. Only one wearer's are given, so that no chart mixes patients.
import {
  columnsOf,
  waveformsOf,
  type Alert,
  type Capabilities,
  type Column,
  type QuantitySpec,
  type WaveformSpec,
} from '../../model/capabilities.js';
import { groupBy } from '../../model/lists.js';
import type { AlertEvent, Device, Entry, Reading, Waveform } from '../../model/timeline.js';
import { FhirwickError } from '../../model/errors.js';
import { unitDisplay } from '../../model/units.js';
import type { Trace } from '../../model/views.js';
import type { LabelledStrip, LabelledTrace, LabelledTraces, Shown } from '../../model/ward-views.js';
import type { Timeline } from '../../model/services.js';
import { fromUnits, stepOf } from '../../model/decimal.js';
import { columnLabel, metricLabel, referenceIdOf, unitWords } from './labels.js';
import { numberOf, unitOf } from './summaries.js';
import { shownOf, unitWordsOf } from './value-cards.js';

const INTERVALS = 1000;
const STRIP_RECORDS = 8;
const MOST_STRIP_ENTRIES = 2048;
const MAX_ALERT_EVENTS = 1000;
const LONGEST_SPAN_MS = 8 * 86_400_000;
const MILLIVOLTS: Partial<Record<string, number>> = { V: 1000, mV: 1, uV: 0.001 };

type Point = [time: number, value: number | null];
type Beyond = LabelledTrace['beyond'][number];
type Described = Device & { capabilities: Capabilities };

/** Keeps the lowest and highest reading of each interval, at their own times, so that no dip is smoothed away. */
class Envelope {
  private readonly intervals = new Map<
    number,
    { low?: Point; high?: Point; missing?: Point; below?: Beyond; above?: Beyond; first: number; last: number }
  >();

  constructor(
    private readonly from: number,
    private readonly intervalMs: number,
  ) {}

  add(time: number, value: number | null, { beyond: side, number }: Shown = {}): void {
    const at = Math.floor((time - this.from) / this.intervalMs);
    const kept = this.intervals.get(at) ?? { first: time, last: time };
    this.intervals.set(at, kept);
    [kept.first, kept.last] = [Math.min(kept.first, time), Math.max(kept.last, time)];
    if (side) kept[side] ??= { at: time, side, bound: number ? Number(number) : undefined };
    else if (value === null) kept.missing ??= [time, null];
    if (value !== null && value < (kept.low?.[1] ?? Infinity)) kept.low = [time, value];
    if (value !== null && value > (kept.high?.[1] ?? -Infinity)) kept.high = [time, value];
  }

  get beyond(): LabelledTrace['beyond'] {
    const all = [...this.intervals.values()].flatMap(({ below, above }) => [below ?? [], above ?? []].flat());
    return all.sort((a, b) => a.at - b.at);
  }

  /** With a null wherever no reading came for longer than `gapMs`. */
  points(gapMs: number): Point[] {
    const intervals = [...this.intervals.values()].sort((a, b) => a.first - b.first);
    return intervals.flatMap(({ low, high, missing, below, above, first }, at) => {
      const real = low?.[0] === high?.[0] ? [low ?? missing] : [low, high];
      for (const beyond of [below, above]) if (beyond) real.push([beyond.at, null]);
      const points = real.filter((point) => point !== undefined).sort((a, b) => a[0] - b[0]);
      const before = intervals[at - 1]?.last ?? first;
      return first - before > gapMs ? [[(before + first) / 2, null], ...points] : points;
    });
  }
}

async function limitOf(
  timeline: Timeline,
  device: Described,
  { key, limit }: Alert,
  { spec }: Column,
): Promise<Trace['limits']> {
  if (!limit || spec.type !== 'Quantity') return [];
  if ('constant' in limit.threshold) {
    return [{ alert: key, steps: [{ from: 0, value: Number(fromUnits(limit.threshold.constant, spec)) }] }];
  }
  const history = await timeline.settings.history(
    device.id,
    device.capabilities.settings[limit.threshold.setting]!.key,
  );
  const steps = history
    .reverse()
    .flatMap(({ since, value }) => (value.type === 'Quantity' ? { from: since.at, value: Number(value.value) } : []));
  return [{ alert: key, steps: steps.filter(({ value }, at) => value !== steps[at - 1]?.value) }];
}

/** Cuts a limit to the times when this patient wore the device, as at other times it was somebody else's. */
function whileWorn(
  { alert, steps }: Trace['limits'][number],
  { wearings, patient }: Device,
): LabelledTrace['limits'][number] {
  if (patient === undefined) return { alert, steps };
  const cut = wearings
    .filter((wearing) => wearing.patient === patient)
    .flatMap((wearing) =>
      steps.flatMap(({ value, ...step }, at) => {
        const from = Math.max(step.from, wearing.from ?? 0);
        const to = Math.min(steps[at + 1]?.from ?? Infinity, wearing.to ?? Infinity);
        return from < to ? { from, to: to < Infinity ? to : undefined, value } : [];
      }),
    );
  return { alert, steps: cut };
}

export function checkSpan(from: number, to: number): void {
  if (to <= from || to - from > LONGEST_SPAN_MS)
    throw new FhirwickError('input', 'The span must be above 0 and at most 8 days.', 'to');
}

/** `events` are in order of time. An episode that began before them starts at `from`. */
function episodesOf(events: AlertEvent[], from: number): Trace['episodes'] {
  return [...groupBy(events, ({ episode }) => episode).values()].map((story) => ({
    alert: story[0]!.alert.key,
    from: story.find(({ phase }) => phase === 'start')?.when.at ?? from,
    to: story.find(({ phase }) => phase === 'end')?.when.at,
  }));
}

/** Of `device.patient`, who may be an earlier wearer. */
export async function tracesOf(
  timeline: Timeline,
  device: Described,
  from: number,
  to: number,
): Promise<LabelledTraces> {
  const { capabilities } = device;
  const columns = columnsOf(capabilities).filter(({ spec }) => spec.type === 'Quantity');
  const envelopes = columns.map(() => new Envelope(from, Math.max(1, (to - from) / INTERVALS)));
  const worn = { devices: [device.id], patients: [device.patient ?? null] };
  const result: LabelledTraces = { from, to, traces: [], unplaced: 0, dropped: 0, gaps: [], doubtful: 0 };

  function note(entry: Entry): void {
    if (entry.kind === 'gap') {
      result.dropped += entry.readings;
      const { when, until, readings, events, records } = entry;
      result.gaps.push({ device: device.id, from: when.at, to: until.at, readings, events, records });
    } else if (entry.when.basis === 'bounded') result.unplaced++;
    else {
      if (entry.when.future || entry.when.gatewayTime) result.doubtful++;
      columns.forEach(({ metric, facet, spec }, at) => {
        const reading = entry as Reading;
        const measured = reading.metric.key === metric.key && (facet === undefined ? reading : reading.facets?.[facet]);
        // An earlier firmware may have had another unit under this key.
        const foreign =
          measured &&
          measured.value &&
          (measured.value.type !== 'Quantity' || measured.value.unit !== (spec as { unit: string }).unit);
        if (measured && !foreign)
          envelopes[at]!.add(entry.when.at, numberOf(measured), measured.value ? undefined : shownOf(measured, spec));
      });
    }
  }
  for await (const entries of timeline.entries.scan({ ...worn, kinds: ['reading', 'gap'], time: { from, to } }))
    entries.forEach(note);

  // Events after the span too, as they tell of episodes that cover all of it.
  const sort = { by: 'time', descending: false } as const;
  const found = await timeline.entries.search({
    ...worn,
    kinds: ['alert'],
    time: { from },
    sort,
    limit: MAX_ALERT_EVENTS,
  });
  const before = (await timeline.entries.latest({ ...worn, kinds: ['alert'], time: { to: from } }, 1)) as AlertEvent[];
  const events = [...before.filter(({ state }) => state !== 'inactive'), ...(found.items as AlertEvent[])];
  for (const [at, column] of columns.entries()) {
    const alerts = capabilities.alerts.filter(
      ({ limit }) => limit?.metric === column.metric.index && limit.facet === column.facet,
    );
    const points = envelopes[at]!.points(1.9 * (column.metric.periodMs ?? Infinity));
    const limits = await Promise.all(alerts.map((alert) => limitOf(timeline, device, alert, column)));
    result.traces.push({
      ...{ key: column.key, unit: unitOf(column.spec), device: device.id },
      ...{ label: metricLabel(column.metric, capabilities), unitLabel: unitWordsOf(column.spec) },
      facet: column.facet === undefined ? undefined : columnLabel(column, capabilities),
      decimals: stepOf(column.spec as QuantitySpec).split('.')[1]?.length ?? 0,
      isEpisodic: !column.metric.periodMs,
      beyond: envelopes[at]!.beyond,
      times: points.map(([time]) => time),
      values: points.map(([, value]) => value),
      limits: limits.flat().map((limit) => whileWorn(limit, device)),
      episodes: episodesOf(
        events.filter(({ alert }) => alerts.some(({ key }) => key === alert.key)),
        from,
      ).filter((episode) => episode.from < to),
    });
  }
  return result;
}

/** Of `patient`, and of nobody else. */
export async function stripsOf(
  { entries }: Timeline,
  { id, patient, capabilities }: Described,
): Promise<LabelledStrip[]> {
  const metrics = waveformsOf(capabilities);
  // Leads that share a record make it shorter, and each is an entry.
  const most = Math.min(STRIP_RECORDS * metrics.length ** 2, MOST_STRIP_ENTRIES);
  const latest =
    metrics.length > 0 ? ((await entries.latest({ devices: [id], kinds: ['waveform'] }, most)) as Waveform[]) : [];
  const current = latest.filter(
    (entry) => entry.patient === patient && entry.source.capabilities.hash === capabilities.hash,
  );
  return metrics.map(({ index, key, code, spec: { unit, origin, factor } }) => ({
    ...{ key, label: metricLabel(capabilities.metrics[index]!, capabilities), unitLabel: unitWords(unit) },
    ...{ unit: unitDisplay(unit), reportMs: capabilities.report.everyMs },
    millivolts: referenceIdOf(code).startsWith('MDC_ECG_ELEC_POTL') ? MILLIVOLTS[unit] : undefined,
    runs: current
      .filter(({ metric }) => metric.key === key)
      .sort((a, b) => a.when.at - b.when.at)
      .map(({ when, metric, samples }) => ({
        ...{ at: when.at, periodMs: 1000 / Number((metric.spec as WaveformSpec).rate) },
        values: samples.map((count) =>
          count === null ? null : Number((Number(origin) + Number(factor) * count).toPrecision(6)),
        ),
      })),
  }));
}
