// The ABI of a core that is built with --trust: that of any other, and what updates need (docs/core.md).
import { isAnyAlertNear } from './alerts';
import { ALERT_COUNT, SETTING_COUNT } from './config';
import { input } from './index';
import { isAlertUnsent } from './reporter';
import { isAnyPaused } from './settings';
import { readSuccession, writeSuccession } from './succession';
import { setReport, takeNews } from './update-request';

export * from './index';

export function askUpdate(image: u32, state: u32, offset: u32, room: u32): i32 {
  setReport(image, state, offset, room);
  return 0;
}

export function updateNews(): u32 {
  return takeNews();
}

/** A start would begin an alert's delay again, and end a pause. */
export function isCalm(): bool {
  return !(ALERT_COUNT > 0 && (isAnyAlertNear() || isAlertUnsent())) && !(SETTING_COUNT > 0 && isAnyPaused());
}

export function stepDown(): u32 {
  return writeSuccession(input());
}

export function succeed(): i32 {
  readSuccession(input());
  return 0;
}
