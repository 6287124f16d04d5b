// The alerts that the gateway raises itself, when it cannot tell that a device is well. An index is a stored number.
import type { Alert, AlertKind, Capabilities, Priority } from './capabilities.js';
import { mdc } from './mdc.js';

function own(
  index: number,
  key: string,
  display: string,
  kind: AlertKind = 'technical',
  priority: Priority = 'medium',
): Alert {
  const code = { system: 'urn:fhirwick:alert', code: key.replaceAll('_', '-'), display };
  return { index, key, component: '', code, kind, priority, latching: false };
}

export const GATEWAY_ALERTS = {
  silent: own(-1, 'device_silent', 'Device silent'),
  silentSpare: own(-2, 'device_silent', 'Device silent', 'advisory', 'low'),
  noReading: own(-3, 'no_reading', 'No valid reading'),
  wrongClock: own(-4, 'wrong_clock', "The device's clock is wrong, so its readings belong to nobody"),
  twoBoards: own(-5, 'two_boards', 'Two boards use one key'),
  unknownAlert: own(-6, 'unknown_alert', 'The device has an alert that the gateway does not know'),
  alertDropped: own(-7, 'alert_dropped', 'An alert was on when the firmware changed to one that lacks it'),
};

export function gatewayAlert(index: number, component?: string): Alert {
  const alert = Object.values(GATEWAY_ALERTS).find((each) => each.index === index)!;
  return component ? { ...alert, component } : alert;
}

/** Stands in for the capabilities of a device that has never introduced itself. */
export const UNDESCRIBED: Capabilities = {
  ...{ hash: '0000000000000000', name: 'Unknown', manufacturer: 'Unknown', model: 'Unknown' },
  // MDC_DEV_GENERAL_MDS
  type: mdc(70657),
  report: { everyMs: 60_000, checkInMs: 300_000 },
  ...{ virtualDevices: [], metrics: [], settings: [], alerts: [] },
};
