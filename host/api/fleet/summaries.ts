// A device's wearer, alerts and latest values, which the views by device and by patient both build on.
import { settingId } from '../../fhir/ids.js';
import type { Capabilities, ScalarSpec } from '../../model/capabilities.js';
import { groupBy } from '../../model/lists.js';
import { codeText, mdc } from '../../model/mdc.js';
import { recencyOf } from '../../model/recency.js';
import type { AlertEvent, Device, Measured, Reading, When } from '../../model/timeline.js';
import { unitDisplay } from '../../model/units.js';
import type { AlertView, DeviceFacts, DeviceSummary, LatestValue, TreeNode } from '../../model/views.js';
import type { Timeline } from '../../model/services.js';

const TREND_READINGS = 60;
const STALE_MARGIN_MS = 15_000;
/** How long a reading of a metric with no period counts as current. */
const EPISODIC_FRESH_MS = 3_600_000;
const BATTERY = mdc('MDC_ATTR_VAL_BATT_CHARGE').code;

export const unitOf = (spec: ScalarSpec): string => (spec.type === 'Quantity' ? unitDisplay(spec.unit) : '');
export const numberOf = ({ value }: Measured): number | null =>
  value?.type === 'Quantity' ? Number(value.value) : null;

function textOf({ value, flags }: Measured): string {
  if (!value) return flags[0] ?? 'none';
  const text =
    value.type === 'Coding'
      ? (value.code.display ?? value.code.code)
      : value.type === 'string'
        ? value.text
        : value.value;
  return flags.length > 0 ? `${text} (${flags.join(', ')})` : text;
}

/** The last wearer's episode stays open for a moment after a hand-over, and is not the next wearer's to see. */
export const isPresentWearers = (event: AlertEvent, { patient }: Device): boolean =>
  event.patient === undefined || event.patient === patient;

export const isInDoubt = ({ basis, future, gatewayTime }: When): boolean =>
  basis === 'bounded' || future === true || gatewayTime !== undefined;

/** How long after a reading the next is overdue. */
export const staleAfterMs = (periodMs: number, reportMs: number): number =>
  1.5 * (periodMs + reportMs) + STALE_MARGIN_MS;

/** `readings` are of one metric, oldest first. */
export function latestValue(readings: Reading[], reportMs?: number): LatestValue {
  const last = readings.at(-1)!;
  const { metric, when, source, facets } = last;
  const spec = metric.spec.type === 'compound' ? metric.spec.facets[0]!.spec : (metric.spec as ScalarSpec);
  const freshMs = metric.periodMs
    ? staleAfterMs(metric.periodMs, reportMs ?? source.capabilities.report.everyMs)
    : EPISODIC_FRESH_MS;
  return {
    key: metric.key,
    text: (facets ?? [last]).map(textOf).join('/'),
    unit: (facets ?? [last]).some(({ value }) => value) ? unitOf(spec) : '',
    at: when.at,
    // A value whose time is in doubt must never look current.
    staleAt: isInDoubt(when) ? 0 : when.at + freshMs,
    isBattery: metric.code.code === BATTERY,
    trend: readings.map((reading) => numberOf(reading.facets?.[0] ?? reading)),
  };
}

function alertView({
  alert,
  source,
  priority,
  state,
  inactivation,
  when,
  cause,
  threshold,
  phase,
}: AlertEvent): AlertView {
  const setting = source.capabilities.settings[alert.disableWith ?? -1];
  const limit = alert.limit && threshold && `${alert.limit.direction} ${threshold}`;
  return {
    ...{ key: alert.key, kind: alert.kind, priority, inactivation, latched: state === 'latched', changedAt: when.at },
    reason:
      cause && phase === 'start'
        ? `${cause.value} is ${limit}`
        : (limit ?? (alert.index < 0 ? alert.component || undefined : undefined)),
    silencedWith: setting && settingId(source.id, setting.key),
  };
}

/** By device. */
export async function recentReadings({ entries }: Timeline, devices: string[]): Promise<Map<string, Reading[]>> {
  const latest = (await entries.latest({ devices, kinds: ['reading'] }, TREND_READINGS)) as Reading[];
  return groupBy(latest, ({ source }) => source.id);
}

/** The present wearer's readings of each metric that has any, the latest last. */
export function wornSeries({ patient, capabilities }: Device, readings: Reading[] = []): Reading[][] {
  const worn = readings.filter((reading) => reading.patient === patient);
  const byMetric = groupBy(
    worn.sort((a, b) => recencyOf(a.when) - recencyOf(b.when)),
    ({ metric }) => metric.key,
  );
  return (capabilities?.metrics ?? []).map(({ key }) => byMetric.get(key) ?? []).filter(({ length }) => length > 0);
}

export function factsOf({ id, capabilities, patient, location, revokedAt, lastContact, backlog }: Device): DeviceFacts {
  return { id, name: capabilities?.name, patient, location, revoked: revokedAt !== undefined, lastContact, backlog };
}

/** `values` are looked up only for the devices that have been heard from, or changed, since `since`. */
export async function summarise(timeline: Timeline, devices: Device[], since = 0): Promise<DeviceSummary[]> {
  const idsOf = (some: Device[]): string[] => some.map(({ id }) => id);
  const changed = new Set(
    idsOf(devices.filter((device) => Math.max(device.lastContact ?? 0, device.lastUpdated) >= since)),
  );
  const alerts = groupBy(await timeline.entries.activeAlerts(idsOf(devices)), ({ source }) => source.id);
  const readings = await recentReadings(timeline, [...changed]);

  return devices.map((device) => {
    const { id } = device;
    return {
      ...factsOf(device),
      alerts: (alerts.get(id) ?? []).filter((event) => isPresentWearers(event, device)).map(alertView),
      values: changed.has(id) ? wornSeries(device, readings.get(id)).map((series) => latestValue(series)) : undefined,
    };
  });
}

export function treeOf(capabilities: Capabilities, statuses: Device['statuses']): TreeNode {
  const { manufacturer, model, type, virtualDevices } = capabilities;
  return {
    ...{ label: `${manufacturer} ${model}`, code: codeText(type), status: statuses[''] },
    children: virtualDevices.map(({ id, code, channels }) => ({
      ...{ label: id, code: codeText(code), status: statuses[id] },
      children: channels.map(({ id, path, code, metrics }) => ({
        ...{ label: id, code: codeText(code), status: statuses[path] },
        children: metrics.map(({ key, code }) => ({ label: key, code: codeText(code), children: [] })),
      })),
    })),
  };
}
