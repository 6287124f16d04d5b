// Takes in a record that makes entries. Each is read in full first, and changes nothing if it cannot be.
import { componentPaths, type Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { statusBits } from '../model/status.js';
import { noteReadings } from './no-reading.js';
import { readColumns } from '../wire/columns.js';
import { KINDS } from '../store/logs.js';
import { takeAlert } from './alerts.js';
import { columnsFor, keysOf, waveformContent } from '../timeline/content.js';
import { appendControl, appendEvent, isNews, lookUp, orderOf, put, type Arrival } from '../state/events.js';
import { takeGap } from './gaps.js';
import { placeArrival } from './placing.js';
import { takeSetting } from './settings.js';
import { logClassFor } from '../store/log-class.js';
import { doubtOf, type Ticks } from '../timeline/time.js';

/** A reading past the sensor's range has no value, but a limit still judges it. */
const NOT_JUDGED = statusBits(['invalid', 'unavailable', 'ongoing']);

type DataKind = 'readings' | 'waveform' | 'alert' | 'setting' | 'gap' | 'status';

/** Checks every reading, but builds no items: this is all that intake needs. */
function surveyReadings(
  record: Arrival<'readings'>['record'],
  capabilities: Capabilities,
): Ticks & { keys: string[]; lastValid: number[] } {
  const lastValid: number[] = [];
  const isPresent: boolean[] = [];
  let [first, last] = [LIMITS.durationMs as number, 0];
  readColumns(record.columns, columnsFor(capabilities), ({ metric }, count, offsetMs, status) => {
    isPresent[metric.index] = true;
    first = Math.min(first, offsetMs);
    const end = offsetMs + (count - 1) * (metric.periodMs ?? 0);
    last = Math.max(last, end);
    if (!(status & NOT_JUDGED)) lastValid[metric.index] = record.tick + end;
  });
  const keys = capabilities.metrics.filter(({ index }) => isPresent[index]).map(({ key }) => key);
  return { first: record.tick + first, last: record.tick + last, keys, lastValid };
}

async function takeMeasured(arrival: Arrival<DataKind>, kind: number, ticks: Ticks, keys: string[]): Promise<void> {
  const { locked, boot, record, bytes } = arrival;
  if (keys.length === 0) return appendControl(arrival);
  const { basis, ends, span, slack, skew, otherClock } = await placeArrival(arrival, ticks);
  const logClass = logClassFor(kind, span, keys, otherClock === null ? undefined : doubtOf({ basis, otherClock }));
  locked.append(boot, {
    seq: record.seq,
    kind,
    basis,
    ends,
    span,
    slack,
    skew,
    otherClock,
    logClass,
    bytes,
    content: null,
  });
  boot.progress.tick = Math.max(boot.progress.tick, ticks.last);
}

async function takeStatus(arrival: Arrival<'status'>): Promise<void> {
  const { locked, record, capabilities } = arrival;
  const { tick, status } = record;
  const component = componentPaths(capabilities)[record.component];
  if (component === undefined)
    throw new FhirwickError('input', 'The record names a component that the capabilities lack');
  const timing = await placeArrival(arrival);
  appendEvent(arrival, timing, { kind: 'status', tick, component, status });
  const { statuses } = await locked.profile();
  const last = lookUp(statuses, component);
  if (!isNews(arrival, last?.order)) return;
  put(statuses, component, { status, order: orderOf(record) });
  locked.revised ||= last?.status !== status;
}

export function takeData(arrival: Arrival<DataKind>): Promise<void> {
  const { locked, boot, record, capabilities } = arrival;
  switch (record.kind) {
    case 'readings': {
      const survey = surveyReadings(record, capabilities);
      if (boot === locked.state.boot) noteReadings(locked, capabilities, survey.last, survey.lastValid);
      return takeMeasured(arrival, record.cited ? KINDS.cited : KINDS.readings, survey, survey.keys);
    }
    case 'waveform': {
      const content = waveformContent(record, capabilities);
      return takeMeasured(arrival, KINDS.waveform, content, keysOf(content.items, capabilities));
    }
    case 'alert':
      return takeAlert({ ...arrival, record });
    case 'setting':
      return takeSetting({ ...arrival, record });
    case 'gap':
      return takeGap({ ...arrival, record });
    case 'status':
      return takeStatus({ ...arrival, record });
  }
}
