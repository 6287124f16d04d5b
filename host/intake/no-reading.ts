// A limit that has no valid reading to judge can never sound, so the gateway raises a technical alert for it.
import { longestReportMs, type Capabilities, type Metric } from '../model/capabilities.js';
import { GATEWAY_ALERTS } from '../model/gateway-alerts.js';
import { setGatewayAlert, slotOf } from '../state/alerts.js';
import type { LockedDevice } from '../state/locked-device.js';
import { wearingOver } from '../timeline/wearings.js';

const LEAST_WAIT_MS = 30_000;
const MISSED_READINGS = 3;
const DRIFT = 0.01;
/** In `valid`, after a check-in has shown that nothing is being measured. */
const LONG_AGO = 0;

const watchedLists = new WeakMap<Capabilities, Metric[]>();

/** The metrics with a period that a physiological limit watches. */
function watchedMetrics(capabilities: Capabilities): Metric[] {
  let watched = watchedLists.get(capabilities);
  if (!watched) {
    const { metrics, alerts } = capabilities;
    const isWatched = ({ index }: Metric): boolean =>
      alerts.some(({ limit, kind }) => limit?.metric === index && kind === 'physiological');
    watchedLists.set(capabilities, (watched = metrics.filter((metric) => metric.periodMs && isWatched(metric))));
  }
  return watched;
}

const waitOf = ({ periodMs }: Metric): number => Math.max(LEAST_WAIT_MS, MISSED_READINGS * periodMs!);

/** The tick of the newest reading of any metric, and then for each watched one its last valid tick and when that came. */
function validOf({ state, transaction }: LockedDevice, watched: Metric[]): number[] {
  if (state.valid?.length === 1 + 2 * watched.length) return state.valid;
  const tick = state.boot!.progress.tick;
  return (state.valid = [tick, ...watched.flatMap(() => [tick, transaction.now])]);
}

/** `lastValid` gives the tick of a metric's last valid reading in a record of the current boot that ends at `last`. */
export function noteReadings(
  locked: LockedDevice,
  capabilities: Capabilities,
  last: number,
  lastValid: (number | undefined)[],
): void {
  const watched = watchedMetrics(capabilities);
  if (watched.length === 0) return;
  const valid = validOf(locked, watched);
  valid[0] = Math.max(valid[0]!, last);
  watched.forEach(({ index }, at) => {
    const tick = lastValid[index];
    if (tick === undefined || tick < valid[1 + 2 * at]!) return;
    valid[1 + 2 * at] = tick;
    valid[2 + 2 * at] = locked.transaction.now;
  });
}

/** Ticks start again with each boot, and the wait goes on. */
export function noteBoot({ state }: LockedDevice, firstTick: number): void {
  state.valid = state.valid?.map((number, at) => (at > 0 && at % 2 === 0 ? number : firstTick));
}

/** A check-in after a whole interval of quiet shows that there was nothing to report. An alert or a new link hastens one. */
export function noteCheckIn(locked: LockedDevice, capabilities: Capabilities, quietMs: number): void {
  const watched = watchedMetrics(capabilities);
  if (watched.length === 0 || quietMs < capabilities.report.checkInMs * (1 - DRIFT)) return;
  const valid = validOf(locked, watched);
  watched.forEach((metric, at) => {
    if (capabilities.report.checkInMs > waitOf(metric) + longestReportMs(capabilities)) valid[2 + 2 * at] = LONG_AGO;
  });
}

/** The metrics that lack a valid reading, for when no backlog can still hold one. */
export function lackingMetrics(locked: LockedDevice, capabilities: Capabilities): Metric[] {
  const watched = watchedMetrics(capabilities);
  if (watched.length === 0) return watched;
  const valid = validOf(locked, watched);
  const { now } = locked.transaction;
  return watched.filter(
    (metric, at) =>
      valid[0]! - valid[1 + 2 * at]! > waitOf(metric) ||
      now - valid[2 + 2 * at]! > waitOf(metric) + 2 * longestReportMs(capabilities),
  );
}

export async function reviewReadings(locked: LockedDevice, lacking: Metric[]): Promise<void> {
  const { state, transaction } = locked;
  // A replay's alerts belong where its readings do.
  const at = state.boot!.progress.replay ? (state.heard ?? transaction.now) : transaction.now;
  const isWorn = wearingOver(await locked.wearings(), at, at) !== undefined;
  const wanted = (isWorn ? lacking : []).map(({ path }) => ({ ...GATEWAY_ALERTS.noReading, component: path }));
  for (const [slot, { on }] of (await locked.profile()).alerts) {
    if (on?.alert === GATEWAY_ALERTS.noReading.index && !wanted.map(slotOf).includes(slot))
      await setGatewayAlert(locked, slot, undefined, at);
  }
  for (const alert of wanted) await setGatewayAlert(locked, slotOf(alert), alert, at);
  state.lacking = lacking.length > 0 ? 1 : undefined;
}
