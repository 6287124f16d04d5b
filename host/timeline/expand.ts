// From a stored log to its entries, each with the patient and the version that the assignments give it. Pure.
import type { Capabilities, ScalarSpec, WaveformSpec } from '../model/capabilities.js';
import { countedMs } from '../model/measured.js';
import { ALL_STATUS_BITS, statusBits, statusFlags } from '../model/status.js';
import type { Entry, Measured, Source, When } from '../model/timeline.js';
import { revisionsOf, type LogRow } from '../store/logs.js';
import { timeOf } from '../store/revision.js';
import type { Assignment } from '../store/state.js';
import type { RawReading } from '../wire/columns.js';
import { gatewayAlert } from '../model/gateway-alerts.js';
import type { BootName } from './backend.js';
import { waveformLength, type Content, type Item } from './content.js';
import { lifeOfEpisode, logId, readingSuffix } from './ids.js';
import { limitsByMetric, markPastLimits, type SettingAt } from './limits.js';
import { whenAt } from './time.js';
import { valueOf } from './values.js';
import { wearingsOf, wearerOver, type WearingSpan } from './wearings.js';

const UNAVAILABLE = statusBits(['unavailable']);

/** Who wore a device, as it was known at each revision. */
export class Wearers {
  private readonly known: WearingSpan[][] = [];

  constructor(private readonly assignments: Assignment[]) {}

  at(rev: number): WearingSpan[] {
    const made = this.assignments.findLastIndex((assignment) => assignment.rev <= rev) + 1;
    return (this.known[made] ??= wearingsOf(this.assignments.slice(0, made)));
  }

  get hasSecondBoard(): boolean {
    return this.assignments.some(({ secondBoard }) => secondBoard);
  }

  /** Whether, as known at `rev`, a log of this life that arrived at revision `arrived` is a second board's. */
  isSecondBoard(life: string, arrived: number, rev: number): boolean {
    return this.assignments.some(
      ({ secondBoard: second, rev: made }) =>
        second?.life === life && made <= rev && arrived > second.after && arrived < (second.until ?? Infinity),
    );
  }
}

export interface OpenLog {
  row: LogRow;
  boot: BootName;
  source: Source;
  content: Content;
  wearers: Wearers;
  /** Without it, only limits that are constants are known. */
  settingAt?: SettingAt;
}

function measured(cell: RawReading | null | undefined, spec: ScalarSpec): Measured {
  const flags = statusFlags(cell?.status ?? UNAVAILABLE);
  return cell?.value === undefined ? { flags } : { value: valueOf(cell.value, spec), flags };
}

function eventOf(item: Item, { alerts, settings }: Capabilities): object {
  const { tick, ...rest } = item;
  if (rest.kind === 'alert') {
    const { component, moves, nobodys, ...event } = rest;
    return { ...event, alert: alerts[rest.alert] ?? gatewayAlert(rest.alert, component) };
  }
  if (rest.kind === 'setting') return { ...rest, setting: settings[rest.setting] };
  if (rest.kind !== 'gap') return rest;
  const { tally, ...gap } = rest;
  return gap;
}

/** Version 1, with no patient. Readings are built in one shape and one step, as an export makes millions. */
function entryOf(item: Item, prefix: string, { row, source, content }: OpenLog): Entry {
  const when = whenAt(row, content, item.tick);
  if (item.kind !== 'reading' && item.kind !== 'waveform') {
    return { id: prefix, source, when, version: 1, lastUpdated: 0, ...eventOf(item, source.capabilities) } as Entry;
  }
  const metric = source.capabilities.metrics[item.metric]!;
  const id = prefix + readingSuffix(item.metric, item.kind === 'reading' ? item.position : 0);
  if (item.kind === 'waveform') {
    // Every renderer takes the rate from the entry's metric, so the sensor's true one goes there.
    const { rate, samples } = item;
    const timed = rate ? { ...metric, spec: { ...(metric.spec as WaveformSpec), rate } } : metric;
    return { kind: 'waveform', id, source, when, version: 1, lastUpdated: 0, metric: timed, samples };
  }
  const { spec } = metric;
  if (spec.type === 'compound') {
    const flags = statusFlags(item.cells.reduce((shared, cell) => shared & (cell?.status ?? shared), ALL_STATUS_BITS));
    const facets = spec.facets.map((facet, at) => measured(item.cells[at], facet.spec));
    return { kind: 'reading', id, source, when, version: 1, lastUpdated: 0, metric, flags, facets };
  }
  const { value, flags } = measured(item.cells[0], spec as ScalarSpec);
  return { kind: 'reading', id, source, when, patient: undefined, version: 1, lastUpdated: 0, metric, value, flags };
}

function lengthOf(entry: Entry): number {
  return entry.kind === 'waveform' ? waveformLength(entry.metric.spec as WaveformSpec, entry.samples.length) : 0;
}

/** Whether an entry's time, as it is shown, reaches into `from` ≤ t < `to`. */
export function overlaps(entry: Entry, from = -Infinity, to = Infinity): boolean {
  const { basis, at, earliest = -Infinity } = entry.when;
  const end = entry.kind === 'gap' ? entry.until.at : at + lengthOf(entry);
  return end >= from && (basis === 'bounded' ? earliest : at) - countedMs(entry) < to;
}

function earlierBy<Bounds extends Pick<When, 'earliest' | 'latest'>>(bounds: Bounds, ms: number): Bounds {
  return { ...bounds, earliest: bounds.earliest === undefined ? undefined : bounds.earliest - ms };
}

/** A count is its wearer's only if all of its period is, as a waveform's is. */
function wearerOf(entry: Entry, wearings: WearingSpan[]): WearingSpan | undefined {
  const [{ when }, counted] = [entry, countedMs(entry)];
  if (counted) {
    const gatewayTime = when.gatewayTime && earlierBy(when.gatewayTime, counted);
    return wearerOver(wearings, { ...earlierBy(when, counted), gatewayTime }, when);
  }
  return wearerOver(wearings, entry.when, entry.kind === 'gap' ? entry.until : entry.when, lengthOf(entry));
}

const isNobodys = (item: Item, rev: number): boolean =>
  item.kind === 'alert' && (item.moves?.findLast((each) => each.rev <= rev) ?? item).nobodys === true;

/** Puts an alert event in the episode that it had at `rev`. Returns whether that changed it. */
function moveEvent(entry: Entry, item: Item, rev: number): boolean {
  const move = item.kind === 'alert' ? item.moves?.findLast((each) => each.rev <= rev) : undefined;
  if (!move || entry.kind !== 'alert' || (move.episode === entry.episode && move.phase === entry.phase)) return false;
  Object.assign(entry, { episode: move.episode, phase: move.phase });
  return true;
}

/** The events that the gateway adds to a board's episodes go with that board. */
function lifeOfLog({
  boot,
  content: {
    items: [item],
  },
}: OpenLog): string {
  return item?.kind === 'alert' ? lifeOfEpisode(item.episode) : boot.life;
}

/** The entries of a log as they stood at revision `asOf`, and for each the revision that made that version. */
export function expand(log: OpenLog, asOf: number): { entries: Entry[]; madeBy: number[] } {
  const prefix = logId(log.boot, log.row.seq);
  const revisions = revisionsOf(log.row).filter((rev, at) => at === 0 || rev <= asOf);
  const wearings = revisions.map((rev) =>
    log.wearers.hasSecondBoard && log.wearers.isSecondBoard(lifeOfLog(log), revisions[0]!, rev)
      ? []
      : log.wearers.at(rev),
  );
  const madeBy: number[] = [];
  const limits = limitsByMetric(log.source.capabilities);
  const entries = log.content.items.map((item) => {
    const entry = entryOf(item, prefix, log);
    if (entry.kind === 'reading') markPastLimits(entry, limits[entry.metric.index]!, item.tick, log.settingAt);
    let rev = revisions[0]!;
    let wearer = isNobodys(item, rev) ? undefined : wearerOf(entry, wearings[0]!);
    for (let at = 1; at < revisions.length; at++) {
      const corrected = isNobodys(item, revisions[at]!) ? undefined : wearerOf(entry, wearings[at]!);
      if (!moveEvent(entry, item, revisions[at]!) && corrected?.patient === wearer?.patient) continue;
      [wearer, rev] = [corrected, revisions[at]!];
      entry.version++;
    }
    if (wearer && !wearer.erased) entry.patient = wearer.patient;
    entry.lastUpdated = timeOf(rev);
    madeBy.push(rev);
    return entry;
  });
  return { entries, madeBy };
}
