// What `fhirwick check` says of time without a link, and of the battery.
import { CELL, estimateBattery, type BatteryEstimate, type RadioUse, type Range } from '../model/battery.js';
import type { Capabilities } from '../model/capabilities.js';
import { LINK_KINDS, paceOf } from '../model/links.js';

const HOUR_MS = 3_600_000;
/** A phone left in another room overnight. */
const NIGHT_MS = 8 * HOUR_MS;

const roughly = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 2 });
const span = (range: Range): string => range.map(roughly).join(' to ');

export function roughDuration(ms: number): string {
  if (ms < 120_000) return `${roughly(ms / 1000)} seconds`;
  if (ms < 2 * HOUR_MS) return `${roughly(ms / 60_000)} minutes`;
  return ms < 48 * HOUR_MS ? `${roughly(ms / HOUR_MS)} hours` : `${roughly(ms / HOUR_MS / 24)} days`;
}

export function journalWarnings({ link }: Capabilities, kib: number, lastsMs: number | undefined): string[] {
  if (link === 'serial' || lastsMs === undefined || lastsMs >= NIGHT_MS) return [];
  return [
    `A journal of ${kib} KiB lasts only about ${roughDuration(lastsMs)} with no phone or other link, and then the ` +
      `oldest readings are lost. A night of 8 hours needs about ${roughly((kib * NIGHT_MS) / lastsMs)} KiB.`,
  ];
}

/** For the description's link, or for each radio if it names none. */
export function batteryEstimates(capabilities: Capabilities, use: RadioUse, cellMah: number): BatteryEstimate[] {
  return (capabilities.link ? [capabilities.link] : LINK_KINDS).flatMap((link) => {
    const checkInMs = capabilities.alerts.length > 0 ? paceOf({ ...capabilities, link }).alertCheckInMs : undefined;
    return estimateBattery(link, use, cellMah, checkInMs) ?? [];
  });
}

export function batteryLines(estimates: BatteryEstimate[], cellMah: number, { link }: Capabilities): string[] {
  if (estimates.length === 0) return [`Battery life is not calculated for a ${link} link.`];
  return [
    'Battery life for the radio alone: a calculation, not a measurement. The sensor and the processor are left out.',
    `  from the wake-ups and bytes above, and a ${cellMah} mAh cell at ${CELL.volts} V, ${100 * CELL.usable}% of it usable`,
    ...estimates.flatMap(({ link, days, inputs, alertHourPercent }) => [
      `  ${link.padEnd(8)}${span(days)} days${alertHourPercent ? `; an hour of alert takes ${span(alertHourPercent)}% of the cell` : ''}`,
      `          with ${inputs}`,
    ]),
  ];
}
