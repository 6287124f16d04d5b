// What the ward's routes and the page must agree on.
import type { SettingCard } from './ward-views.js';

/** How long the ward mentions a change that did not happen. */
const FAILURE_SHOWN_MS = 15 * 60_000;

export const hasJustFailed = ({ lastChange }: SettingCard, now: number): boolean =>
  lastChange.failed === true && now - lastChange.at < FAILURE_SHOWN_MS;

/** Whether an alarm status turns an alarm or its sound off, or pauses either. */
export const isQuieted = (status: string): boolean => /-(off|paused)$/.test(status);

/** Puts bed-9 before bed-10. */
export const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;
