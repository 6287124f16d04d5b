// Settings: each is a cell of its value and its revision.
import { REPORT_EVERY_MS, REPORT_SETTING, SETTING_COUNT, SETTINGS } from './config';
import { cell, findCell, SETTING_CELLS } from './journal/cells';
import { EVENT } from './journal/entries';
import { beginRecord, changeCell, commit } from './journal/journal';
import { isDue, now, sinceBoot } from './ticks';
import { SETTING_RECORD } from './wire/record-types';
import { putSigned, putUnsigned } from './wire/writer';

// Causes.
const INITIAL: u32 = 0;
const REMOTE: u32 = 1;
export const LOCAL: u32 = 2;
export const LAPSED: u32 = 3;
const REFUSED: u32 = 4;
const CONFLICT: u32 = 5;

// Values of an alarmStatus setting.
export const ENABLED: i32 = 0;
const AUDIO_PAUSED: i32 = 1;
const ALARM_PAUSED: i32 = 3;
export const ACKNOWLEDGED: i32 = 5;

@unmanaged
class Setting {
  min: i32;
  max: i32;
  initial: i32;
  /** 0 unless it is an alarmStatus. */
  pauseMs: u32;
  changedAt: u32;
  locked: u32;
}

function setting(index: u32): Setting {
  return changetype<Setting>(SETTINGS + index * offsetof<Setting>());
}

export function settingValue(index: u32): i32 {
  return cell(SETTING_CELLS + index).first;
}

export function reportEveryMs(): u32 {
  return REPORT_SETTING < 0 ? REPORT_EVERY_MS : settingValue(REPORT_SETTING) * 1000;
}

export function isAllowed(index: u32, value: i32): bool {
  return value >= setting(index).min && value <= setting(index).max;
}

export function setLocked(index: u32, locked: bool): void {
  setting(index).locked = u32(locked);
}

export function isLocked(index: u32): bool {
  return setting(index).locked != 0;
}

function journalSetting(index: u32, value: i32, revision: u32, cause: u32, request: u32): void {
  beginRecord(SETTING_RECORD, 5, sinceBoot);
  putUnsigned(index);
  putSigned(value);
  putUnsigned(revision);
  putUnsigned(cause);
  putUnsigned(request);
  changeCell(SETTING_CELLS + index, value, revision);
  commit(EVENT);
}

export function applySetting(index: u32, value: i32, cause: u32, request: u32): void {
  setting(index).changedAt = now;
  journalSetting(index, value, cell(SETTING_CELLS + index).second + 1, cause, request);
}

function reportUnchanged(index: u32, cause: u32, request: u32): void {
  journalSetting(index, settingValue(index), cell(SETTING_CELLS + index).second, cause, request);
}

function isPaused(index: u32): bool {
  return setting(index).pauseMs != 0 && (settingValue(index) == AUDIO_PAUSED || settingValue(index) == ALARM_PAUSED);
}

export function isAnyPaused(): bool {
  for (let index: u32 = 0; index < SETTING_COUNT; index++) if (isPaused(index)) return true;
  return false;
}

/** A boot ends a pause: the time without power is unknown, and a board that keeps resetting must still sound. */
export function startSettings(announce: bool): void {
  for (let index: u32 = 0; index < SETTING_COUNT; index++) {
    // A firmware update may have narrowed the range.
    if (!isAllowed(index, settingValue(index))) applySetting(index, setting(index).initial, INITIAL, 0);
    else if (isPaused(index)) applySetting(index, ENABLED, LAPSED, 0);
    else if (announce) reportUnchanged(index, INITIAL, 0);
  }
}

export function announceSettings(): void {
  for (let index: u32 = 0; index < SETTING_COUNT; index++) reportUnchanged(index, INITIAL, 0);
}

export function handleRequest(request: u32, tag: u32, revision: u32, value: i32): void {
  const index = findCell(tag) - SETTING_CELLS;
  if (index >= SETTING_COUNT) return;
  if (revision != cell(SETTING_CELLS + index).second) reportUnchanged(index, CONFLICT, request);
  else if (setting(index).locked || !isAllowed(index, value)) reportUnchanged(index, REFUSED, request);
  else applySetting(index, value, REMOTE, request);
}

export function endPauses(): void {
  for (let index: u32 = 0; index < SETTING_COUNT; index++) {
    const state = setting(index);
    if (isPaused(index) && isDue(state.changedAt + state.pauseMs)) applySetting(index, ENABLED, LAPSED, 0);
  }
}
