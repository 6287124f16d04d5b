// Judges alerts, and journals each change. A cell holds an alert's count of episodes and its last reported state.
import { closeBatch, countIn, lastAt } from './batch';
import { ALERT_COUNT, ALERTS } from './config';
import { ALERT_CELLS, cell } from './journal/cells';
import { EVENT } from './journal/entries';
import { beginRecord, changeCell, commit, sequence } from './journal/journal';
import { OVER, UNDER } from './sensor';
import { ACKNOWLEDGED, applySetting, ENABLED, LAPSED, settingValue } from './settings';
import { isDue, now, tickAt } from './ticks';
import { NO_VALUE } from './wire/column';
import { ALERT_RECORD } from './wire/record-types';
import { putSigned, putUnsigned } from './wire/writer';

// States, and phases.
const INACTIVE: u32 = 0;
const ACTIVE: u32 = 1;
const LATCHED: u32 = 2;
const START: u32 = 0;
const END: u32 = 1;
const ESCALATE: u32 = 2;
const DEESCALATE: u32 = 3;
const INACTIVATE: u32 = 4;
const UPDATE: u32 = 5;
const LATCH: u32 = 6;
const RESTATED: u32 = 7;

// What a reading that changed an alert had.
const NO_CAUSE: u8 = 0;
const PAST_RANGE: u8 = 1;
const VALUE: u8 = 2;
/** Kept in the cell above the reported state. */
const AGED_BIT: u32 = 7;

@unmanaged
class Alert {
  threshold: i32;
  delayMs: u32;
  hysteresis: i32;
  escalateAfterMs: u32;
  escalateBeyond: i32;
  /** Negative for none, as are the next two. */
  column: i8;
  thresholdSetting: i8;
  statusSetting: i8;
  isAbove: bool;
  priority: u8;
  escalatedPriority: u8;
  latches: bool;
  /** From here on it changes as the device runs. */
  state: u8;
  /** The priority that the condition itself calls for. */
  level: u8;
  /** It has lasted long enough to escalate. */
  aged: bool;
  violating: bool;
  /** The last reading of its column changed it, and that has yet to be journaled. */
  cause: u8;
  /** While inactive, when the violation began. While active, when the alert did. */
  since: u32;
  value: i32;
  position: u32;
}

/** An alert record has been written that no request has yet carried. */
export let alertWaiting = false;

export function takeAlertWaiting(): void {
  alertWaiting = false;
}

function alert(index: u32): Alert {
  return changetype<Alert>(ALERTS + index * offsetof<Alert>());
}

function thresholdOf(it: Alert): i32 {
  return it.thresholdSetting < 0 ? it.threshold : settingValue(it.thresholdSetting);
}

function inactivationOf(it: Alert): i32 {
  return it.statusSetting < 0 ? ENABLED : settingValue(it.statusSetting);
}

/** The state, priority and inactivation, packed as the ABI gives them. */
export function stateWord(index: u32): u32 {
  const it = alert(index);
  const priority: u32 = it.aged ? max(it.level, it.escalatedPriority) : it.level;
  return it.state | (priority << 2) | (inactivationOf(it) << 4);
}

export function hasLimit(index: u32): bool {
  return alert(index).column >= 0;
}

export function startAlerts(): void {
  for (let index: u32 = 0; index < ALERT_COUNT; index++) {
    const it = alert(index);
    const word = cell(ALERT_CELLS + index).second;
    it.state = u8(min(word & 3, LATCHED));
    it.level = u8((word >> 2) & 3);
    it.aged = bool((word >> AGED_BIT) & 1);
    it.since = now;
  }
}

/** Level 0 means that the condition has ended. */
function setCondition(it: Alert, level: u32, at: u32): void {
  if (level) {
    if (it.state == INACTIVE) it.aged = false;
    if (it.state != ACTIVE) it.since = at;
    it.state = u8(ACTIVE);
    it.level = u8(level);
  } else if (it.state == ACTIVE) {
    it.state = u8(it.latches && inactivationOf(it) != ACKNOWLEDGED ? LATCHED : INACTIVE);
  }
  it.violating = false;
}

export function raiseAlert(index: u32, priority: u32): void {
  setCondition(alert(index), priority, now);
}

export function resetLatch(index: u32): void {
  if (alert(index).state == LATCHED) alert(index).state = u8(INACTIVE);
}

/** How far `value` is on the wrong side of `limit`. */
function excess(it: Alert, value: i32, limit: i32): i64 {
  return it.isAbove ? i64(value) - limit : i64(limit) - value;
}

function judgeValue(it: Alert, at: u32, value: i32): void {
  const past = excess(it, value, thresholdOf(it));
  const level: u32 = excess(it, value, it.escalateBeyond) > 0 ? it.escalatedPriority : it.priority;
  if (it.state == ACTIVE) {
    setCondition(it, past + it.hysteresis > 0 ? level : 0, at);
    return;
  }
  if (!it.violating) it.since = at;
  it.violating = past > 0;
  if (it.violating && i32(at - it.since) >= i32(it.delayMs)) setCondition(it, level, at);
}

/** A reading past the sensor's range has no value, but is past any limit on that side. */
export function judge(column: u32, at: u32, value: i32, status: u32): void {
  const absence = status & NO_VALUE;
  for (let index: u32 = 0; index < ALERT_COUNT; index++) {
    const it = alert(index);
    if (it.column != i32(column)) continue;
    const before = stateWord(index);
    if (absence == 0) judgeValue(it, at, value);
    else if (absence == (it.isAbove ? OVER : UNDER)) judgeValue(it, at, it.isAbove ? i32.MAX_VALUE : i32.MIN_VALUE);
    else it.violating = false;
    it.cause = stateWord(index) == before ? NO_CAUSE : absence ? PAST_RANGE : VALUE;
    it.value = value;
    it.position = countIn(column) - 1;
  }
}

function phaseOf(before: u32, word: u32): u32 {
  const state = word & 3;
  if (state != (before & 3)) return (before & 3) == INACTIVE ? START : state == INACTIVE ? END : state == LATCHED ? LATCH : UPDATE;
  if ((word ^ before) & 12) return (word & 12) > (before & 12) ? ESCALATE : DEESCALATE;
  return word >> 4 ? INACTIVATE : UPDATE;
}

function journalChange(index: u32, batch: u32, at: u32, restates: bool): void {
  const it = alert(index);
  const stored = cell(ALERT_CELLS + index);
  const before = stored.second & ~(1 << AGED_BIT);
  const word = stateWord(index);
  const unchanged = word == before || ((word | before) & 3) == INACTIVE;
  if (unchanged && !restates) return;
  const phase = unchanged ? RESTATED : phaseOf(before, word);
  // An acknowledgement covers what was known when it was given, and nothing worse.
  if ((phase == START || phase == ESCALATE) && inactivationOf(it) == ACKNOWLEDGED) {
    applySetting(it.statusSetting, ENABLED, LAPSED, 0);
  }
  const reported = stateWord(index);
  const episode = stored.first + u32(phase == START);
  beginRecord(ALERT_RECORD, 6 + u32(it.column >= 0) + 3 * u32(it.cause == VALUE), tickAt(at));
  putUnsigned(index);
  putUnsigned(episode);
  putUnsigned(phase);
  putUnsigned(reported & 3);
  putUnsigned((reported >> 2) & 3);
  putUnsigned(reported >> 4);
  if (it.column >= 0) putSigned(thresholdOf(it));
  if (it.cause == VALUE) {
    putSigned(it.value);
    putUnsigned(batch);
    putUnsigned(it.position);
  }
  changeCell(ALERT_CELLS + index, episode, reported | (u32(it.aged) << AGED_BIT));
  commit(EVENT);
  if (!unchanged) alertWaiting = true;
}

export function restateAlerts(): void {
  for (let index: u32 = 0; index < ALERT_COUNT; index++) journalChange(index, 0, now, true);
}

/** Journals what has changed. It waits for the end of a snapshot, so that the cited batch holds all of it. */
export function reportAlerts(): void {
  const batch = sequence;
  for (let index: u32 = 0; index < ALERT_COUNT; index++) if (alert(index).cause == VALUE) closeBatch(true);
  for (let index: u32 = 0; index < ALERT_COUNT; index++) {
    journalChange(index, batch, alert(index).cause ? lastAt : now, false);
    alert(index).cause = NO_CAUSE;
  }
}

/** Whether any alert is on. With a `setting`, only those that it silences count. */
export function anyAlertOn(setting: i32 = -1): bool {
  for (let index: u32 = 0; index < ALERT_COUNT; index++) {
    if (alert(index).state != INACTIVE && (setting < 0 || alert(index).statusSetting == setting)) return true;
  }
  return false;
}

/** Whether any alert is on, or waiting out its delay. */
export function isAnyAlertNear(): bool {
  for (let index: u32 = 0; index < ALERT_COUNT; index++) if (alert(index).violating) return true;
  return anyAlertOn();
}

/** Applies timers and acknowledgements. */
export function tendAlerts(): void {
  for (let index: u32 = 0; index < ALERT_COUNT; index++) {
    const it = alert(index);
    if (it.state == ACTIVE && it.escalateAfterMs && !it.aged) it.aged = isDue(it.since + it.escalateAfterMs);
    if (inactivationOf(it) == ACKNOWLEDGED) resetLatch(index);
  }
  reportAlerts();
  for (let index: u32 = 0; index < ALERT_COUNT; index++) {
    const it = alert(index);
    if (inactivationOf(it) == ACKNOWLEDGED && !anyAlertOn(it.statusSetting)) applySetting(it.statusSetting, ENABLED, LAPSED, 0);
    // An acknowledgement that lapsed for one alert has lapsed for those before it too.
    journalChange(index, 0, now, false);
  }
}

export function loudestPriority(): u32 {
  let loudest: u32 = 0;
  for (let index: u32 = 0; index < ALERT_COUNT; index++) {
    const word = stateWord(index);
    if (word & 3 && word >> 4 == ENABLED) loudest = max(loudest, word >> 2);
  }
  return loudest;
}
