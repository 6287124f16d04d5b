// Ids of what belongs to a device: `DEVICE.LABEL.HASH`, at most 64 characters whatever the device and its keys are called.
import { createHash } from 'node:crypto';
import type { Metric } from '../model/capabilities.js';

const STEM_LENGTH = 36;
const WHOLE = { label: 18, hash: 8 };
/** Devices that share a stem differ only in the hash, so it is longer. */
const CUT = { label: 10, hash: 16 };
const PART_ID = /^(.+)\.([A-Za-z0-9-]+)\.([0-9a-f]{8}|[0-9a-f]{16})$/;

export const FHIR_ID = /^[A-Za-z0-9.-]{1,64}$/;

const slugOf = (label: string): string => label.replace(/[^A-Za-z0-9]/g, '-');

/** `label` is for people, and its first 10 letters and digits always survive. `identity` tells parts apart. */
export function partId(deviceId: string, label: string, ...identity: (string | number | undefined)[]): string {
  const room = deviceId.length > STEM_LENGTH ? CUT : WHOLE;
  const hash = createHash('sha256')
    .update(JSON.stringify([deviceId, label, identity]))
    .digest('hex');
  const slug = slugOf(label).slice(0, room.label);
  return `${deviceId.slice(0, STEM_LENGTH)}.${slug}.${hash.slice(0, room.hash)}`;
}

/** `stem` is the device's id, or only its beginning when `cut`. */
export function parsePartId(id: string): { stem: string; cut: boolean; label: string } | undefined {
  const [, stem, label, hash] = PART_ID.exec(id) ?? [];
  return stem && label ? { stem, label, cut: hash?.length === CUT.hash } : undefined;
}

/** The devices that these ids, of devices or of their parts, may belong to. Undefined where an id does not tell. */
export function ownersOf(ids: string[]): string[] | undefined {
  const parts = ids.flatMap((id) => parsePartId(id) ?? []);
  return parts.some(({ cut }) => cut) ? undefined : [...new Set([...ids, ...parts.map(({ stem }) => stem)])];
}

/** The empty path is the device itself. */
export function componentId(deviceId: string, path: string): string {
  return path === '' ? deviceId : partId(deviceId, path, 'component');
}

const lastMetricIds = new WeakMap<Metric, { deviceId: string; id: string }>();

/** A firmware that gives a key another meaning makes another metric, and old readings keep pointing at the old one. */
export function metricId(deviceId: string, metric: Metric): string {
  const last = lastMetricIds.get(metric);
  if (last?.deviceId === deviceId) return last.id;
  const { key, path, code, spec } = metric;
  const id = partId(deviceId, key, 'metric', path, code.system, code.code, spec.type, 'unit' in spec ? spec.unit : '');
  lastMetricIds.set(metric, { deviceId, id });
  return id;
}

/** False where `id` cannot be this metric's, whatever its device. */
export function mayNameMetric(id: string, { key }: Metric): boolean {
  const part = parsePartId(id);
  return part !== undefined && slugOf(key).startsWith(part.label);
}

export function settingId(deviceId: string, key: string): string {
  return partId(deviceId, key, 'setting');
}
