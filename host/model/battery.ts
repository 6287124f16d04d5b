// What a radio costs a battery. It is a calculation from figures that others measured, and docs/bytes.md has them.
import type { LinkKind } from './links.js';

export type Range = [least: number, most: number];

export const DEFAULT_CELL_MAH = 500;
export const CELL = { volts: 3.7, usable: 0.8 };

export interface RadioUse {
  dayWakeUps: number;
  dayBytes: number;
}

export interface BatteryEstimate {
  link: LinkKind;
  days: Range;
  /** What it assumes, in words. */
  inputs: string;
  /** The percentage of the cell that an hour of alert check-ins takes, where each one wakes the radio. */
  alertHourPercent?: Range;
}

/** The two ends of each are the best case and the worst. */
interface Radio {
  inputs: string;
  idleMicroamps: Range;
  wakeUpMah: Range;
  byteMah: Range;
}

const mahOfMicrocoulombs = (charge: number): number => charge / 3_600_000;
const eachEnd = (of: (end: 0 | 1) => number): Range => [of(0), of(1)];

function cellular(wakeUpMwh: Range): Radio {
  const [sleep, byteMillijoules]: [Range, Range] = [
    [14, 40],
    [0.13, 0.45],
  ];
  const span = (range: Range): string => range.join(' to ');
  return {
    inputs: `an nRF9160: ${span(sleep)} µA asleep, ${span(wakeUpMwh)} mWh a wake-up, ${span(byteMillijoules)} mJ a byte`,
    idleMicroamps: sleep,
    wakeUpMah: eachEnd((end) => wakeUpMwh[end] / CELL.volts),
    byteMah: eachEnd((end) => byteMillijoules[end] / 3600 / CELL.volts),
  };
}

/** It stays connected, so it wakes at each connection event, whether or not it has anything to send. */
function ble(): Radio {
  const [sleep, event, byte] = [1.4, 5, 0.057];
  return {
    inputs: `an nRF52832: ${sleep} µA asleep, ${event} µC a connection event every 1 s to 30 ms, ${byte} µC a byte`,
    idleMicroamps: [sleep + event / 1, sleep + event / 0.03],
    wakeUpMah: [0, 0],
    byteMah: eachEnd(() => mahOfMicrocoulombs(byte)),
  };
}

const RADIOS: Partial<Record<LinkKind, Radio>> = {
  ble: ble(),
  'lte-m': cellular([0.1, 0.35]),
  'nb-iot': cellular([0.07, 0.35]),
};

/** Undefined for a link that has no figures. `alertCheckInMs` is for a device that has alerts. */
export function estimateBattery(
  link: LinkKind,
  { dayWakeUps, dayBytes }: RadioUse,
  cellMah: number,
  alertCheckInMs?: number,
): BatteryEstimate | undefined {
  const radio = RADIOS[link];
  if (!radio) return undefined;
  const { inputs, idleMicroamps, wakeUpMah, byteMah } = radio;
  const usableMah = cellMah * CELL.usable;
  const [least, most] = eachEnd(
    (end) => (idleMicroamps[end] * 24) / 1000 + dayWakeUps * wakeUpMah[end] + dayBytes * byteMah[end],
  );
  const alertHourPercent =
    alertCheckInMs && wakeUpMah[0] > 0
      ? eachEnd((end) => (100 * (3_600_000 / alertCheckInMs) * wakeUpMah[end]) / usableMah)
      : undefined;
  return { link, days: [usableMah / most, usableMah / least], inputs, alertHourPercent };
}
