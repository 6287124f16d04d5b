// Takes in a record that makes entries. Each is read in full first, and changes nothing if it cannot be.
import { componentPaths } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { KINDS } from '../store/logs.js';
import { takeAlert } from './alerts.js';
import { keysOf, surveyReadings, waveformContent } from './content.js';
import { appendControl, appendEvent, isNews, lookUp, orderOf, put, type Arrival } from './events.js';
import { takeGap } from './gaps.js';
import { place } from './placing.js';
import { takeSetting } from './setting-state.js';
import { shelfFor } from './shelves.js';
import type { Ticks } from './time.js';

type DataKind = 'readings' | 'waveform' | 'alert' | 'setting' | 'gap' | 'status';

async function takeMeasured(arrival: Arrival<DataKind>, kind: number, ticks: Ticks, keys: string[]): Promise<void> {
  const { dossier, run, record, bytes } = arrival;
  if (keys.length === 0) return appendControl(arrival);
  const { basis, ends, span, slack, skew } = await place(dossier, run.life, record, ticks);
  const shelf = shelfFor(kind, span, keys);
  dossier.append(run, { seq: record.seq, kind, basis, ends, span, slack, skew, shelf, bytes, content: null });
  run.progress.tick = Math.max(run.progress.tick, ticks.last);
}

async function takeStatus(arrival: Arrival<'status'>): Promise<void> {
  const { dossier, run, record, capabilities } = arrival;
  const { tick, status } = record;
  const component = componentPaths(capabilities)[record.component];
  if (component === undefined)
    throw new FhirwickError('input', 'The record names a component that the capabilities lack');
  const timing = await place(dossier, run.life, record, { first: tick, last: tick });
  appendEvent(arrival, timing, { kind: 'status', tick, component, status });
  const { statuses } = await dossier.profile();
  const last = lookUp(statuses, component);
  if (!isNews(arrival, last?.order)) return;
  put(statuses, component, { status, order: orderOf(record) });
  dossier.revised ||= last?.status !== status;
}

export function takeData(arrival: Arrival<DataKind>): Promise<void> {
  const { record, capabilities } = arrival;
  switch (record.kind) {
    case 'readings': {
      const survey = surveyReadings(record, capabilities);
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
