// The OBR and OBX rows that readings and alerts share.
import { MDC_SYSTEM, type Capabilities, type Code, type Metric } from '../model/capabilities.js';
import { clockRemark } from '../model/remarks.js';
import type { OutgoingEntry } from '../model/delivery.js';
import { LOINC_SYSTEM } from '../model/mdc.js';
import type { When } from '../model/timeline.js';
import { mdcUnit } from '../model/units.js';
import type { Zone } from '../model/zone.js';
import { segment, timestamp, type Field } from './encoding.js';

const SYSTEMS = new Map([
  [MDC_SYSTEM, 'MDC'],
  [LOINC_SYSTEM, 'LN'],
  ['http://snomed.info/sct', 'SCT'],
]);

/** HL7 v2 has no room for a system's URL, so any other is `L`, local, with the URL as the original text. */
export function coded({ system, code, display = code }: Code): string[] {
  const known = SYSTEMS.get(system);
  return known ? [code, display, known] : [code, display, 'L', '', '', '', '', '', `${system}|${code}`];
}

/** OBX-3 of a metric or a facet. Its label is the original text. */
export function labelled({ code, label }: Pick<Metric, 'code' | 'label'>): string[] {
  const parts = coded(code);
  // A local code's original text is taken by its system.
  if (label === undefined || parts.length > 3) return parts.with(1, label ?? parts[1]!);
  return [...parts, '', '', '', '', '', label];
}

export const attributeCode = (code: number, referenceId: string): string[] => [String(code), referenceId, 'MDC'];

export function unitOf(measured: Code, ucum: string): string[] {
  const unit = mdcUnit(measured, ucum);
  return unit ? coded(unit) : [ucum, ucum, 'UCUM'];
}

/** A node of the containment tree: the MDS, a virtual device, a channel or a metric. */
export interface Node {
  /** OBX-4 */
  position: string;
  code: Code;
}

/**
 * The nodes from the MDS down to the component at `path`, such as `vd1/ch1/spo2`. IHE writes blood pressure as
 * sibling metrics, so a metric with facets ends the list with a node for each.
 */
export function lineage(capabilities: Capabilities, path: string): Node[] {
  const nodes = [{ position: '1.0.0.0', code: capabilities.type }];
  const leadsThere = (part: string): boolean => `${path}/`.startsWith(`${part}/`);
  for (const [v, vmd] of capabilities.virtualDevices.entries()) {
    if (leadsThere(vmd.id)) nodes.push({ position: `1.${v + 1}.0.0`, code: vmd.code });
    for (const [c, channel] of vmd.channels.entries()) {
      if (!leadsThere(channel.path)) continue;
      nodes.push({ position: `1.${v + 1}.${c + 1}.0`, code: channel.code });
      const leaves = channel.metrics.flatMap((metric) =>
        (metric.spec.type === 'compound' ? metric.spec.facets : [metric]).map(({ code }) => ({ metric, code })),
      );
      for (const [m, { metric, code }] of leaves.entries()) {
        if (metric.path === path) nodes.push({ position: `1.${v + 1}.${c + 1}.${m + 1}`, code });
      }
    }
  }
  return nodes;
}

export const isMetric = ({ position }: Node): boolean => !position.endsWith('.0');

/** An OBX without its OBX-1, which counts through the message. */
export type Row = Record<number, Field>;

export function numbered(rows: Row[], first: number, zone: Zone | undefined): string[] {
  return rows.map((row, at) => segment('OBX', { 1: first + at, ...row }, zone));
}

/** OBX-11: W voids what was sent for the wrong patient, and C marks the same result under the right one. */
export function resultStatus({ entry, withdrawn }: OutgoingEntry, usual: 'R' | 'F' | 'X'): string {
  if (withdrawn) return 'W';
  return entry.version > 1 && usual !== 'X' ? 'C' : usual;
}

/** OBX-14, which stays empty where only a period is known. */
export const exactTime = (when: When): Date | undefined => (when.basis === 'bounded' ? undefined : new Date(when.at));

export const note = (text: string): string => segment('NTE', { 1: 1, 3: text });

/** One NTE with all that there is to say, or none. */
export function notes(texts: (string | false | undefined)[]): string[] {
  const said = texts.filter(Boolean).join(' ');
  return said ? [note(said)] : [];
}

/** An NTE for a time that cannot be taken at its word, after any other `remark`. */
export function timeNotes(when: When, zone: Zone | undefined, remark?: string): string[] {
  const { basis, earliest, latest, future } = when;
  const written = (time: number): string => timestamp(time, zone);
  const from = earliest === undefined ? '' : `at or after ${written(earliest)} and `;
  const texts = [
    remark,
    basis === 'bounded' && `The exact time is not known. It was ${from}at or before ${written(latest)}.`,
    future && "The device's clock was ahead of the gateway's.",
    clockRemark(when, written),
  ];
  return notes(texts);
}
