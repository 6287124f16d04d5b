// The ABI (docs/core.md): checks each call's arguments, and passes it on.
import {
  hasLimit, judge, loudestPriority, raiseAlert, reportAlerts, resetLatch, startAlerts, stateWord, tendAlerts,
} from './alerts';
import { addToBatch, batchFits, closeBatch, closeBatchWhenDue, continuesSnapshot, isBatchOpen } from './batch';
import { random } from './board';
import { copy, fill } from './bytes';
import { clockAgrees, hasTakenTime, journalClocks, markReplay, setBoardClock } from './clock';
import {
  ALERT_COUNT, COLUMN_COUNT, COMPONENT_COUNT, INTRODUCTION_BYTES, SENSOR_BYTES, SETTING_COUNT, UPDATES, WAVEFORM_COUNT,
} from './config';
import { DATAGRAM } from './exchange';
import { capabilitiesAreNew, journalBoot, journalCapabilities } from './introduction';
import { cell, LIFE_CELL } from './journal/cells';
import { EVENT } from './journal/entries';
import { setGeometry } from './journal/flash';
import { beginRecord, bootNumber, commit, startJournal, takeFailure } from './journal/journal';
import { hasUnsent } from './journal/outbox';
import { eraseAllSpares } from './journal/spares';
import { beginCall, eraseForFirmware, isReadyToSend, tendJournal } from './journal/upkeep';
import { handleDatagram, nextDatagram, setLink, startReporter, urgency } from './reporter';
import { statusOf } from './sensor';
import { applySetting, endPauses, isAllowed, LOCAL, setLocked, settingValue, startSettings } from './settings';
import { advanceTo, forgetDeadlines, idleFor, sinceBoot, now as latestCount, startTicks, tickAt } from './ticks';
import { addSamples, closeWaveforms, closeWaveformsWhenDue, isWaveformOpen } from './waveforms';
import { column, NO_VALUE, STATUS_BITS } from './wire/column';
import { CONTEXT_BYTES, deriveKeys, ID_CONTEXT, MAX_ID_BYTES } from './wire/oscore';
import { STATUS_RECORD } from './wire/record-types';
import { putUnsigned } from './wire/writer';

const OK = 0;
const BAD_ARGUMENT = -1;
const NOT_STARTED = -2;
const FLASH_FAILED = -3;

// Why `start` gave BAD_ARGUMENT.
const ALREADY_STARTED: u32 = 1;
const BAD_PAGE_SIZE: u32 = 2;
const TOO_FEW_PAGES: u32 = 3;
const TOO_MANY_PAGES: u32 = 4;
const NO_ROOM_FOR_INTRODUCTION: u32 = 5;
const BAD_KEY_ID_LENGTH: u32 = 6;

const INPUT_BYTES: u32 = 128;
const INPUT: usize = memory.data(INPUT_BYTES, 4);
const SECRET_BYTES: u32 = 16;
const OPERATIONAL_STATUSES: u32 = 6;
const YEAR_2000: u32 = 946_684_800;

let started = false;
let refusedBecause: u32 = 0;

function admit(now: u32, valid: bool): i32 {
  if (!started) return NOT_STARTED;
  if (!valid) return BAD_ARGUMENT;
  advanceTo(now);
  return OK;
}

/** Begins a call that gives the time. Returns OK if it may go on. */
function enter(now: u32, valid: bool): i32 {
  beginCall();
  return admit(now, valid);
}

/** As `enter`, for a call that ends the snapshot being handed in. */
function enterBetweenSnapshots(now: u32, valid: bool): i32 {
  beginCall();
  if (ALERT_COUNT > 0 && started) reportAlerts();
  return admit(now, valid);
}

function outcome(): i32 {
  return takeFailure() ? FLASH_FAILED : OK;
}

function closeAll(): void {
  if (COLUMN_COUNT) closeBatch(false);
  if (WAVEFORM_COUNT) closeWaveforms();
}

export function abiVersion(): u32 {
  return 1;
}

export function memoryTop(): usize {
  return __data_end;
}

export function input(): usize {
  return INPUT;
}

export function output(): usize {
  return DATAGRAM;
}

function faultIn(pageSize: u32, pageCount: u32, idLength: u32): u32 {
  if (started) return ALREADY_STARTED;
  if (pageSize < 1024 || pageSize > 0x40000 || pageSize & (pageSize - 1)) return BAD_PAGE_SIZE;
  if (pageCount < 6) return TOO_FEW_PAGES;
  if (pageCount > 4096) return TOO_MANY_PAGES;
  // Beside the introduction there are two spare pages, and the newest of each queue.
  if ((pageCount - 5) * pageSize < INTRODUCTION_BYTES) return NO_ROOM_FOR_INTRODUCTION;
  return idLength - 1 < MAX_ID_BYTES ? 0 : BAD_KEY_ID_LENGTH;
}

function boot(now: u32, pageSize: u32, pageCount: u32): i32 {
  const idLength: u32 = load<u8>(INPUT + SECRET_BYTES);
  refusedBecause = faultIn(pageSize, pageCount, idLength);
  if (refusedBecause) return BAD_ARGUMENT;
  if (UPDATES && hasTakenTime) advanceTo(now);
  else startTicks(now);
  setGeometry(pageSize, pageCount);
  startJournal();
  copy(ID_CONTEXT, changetype<usize>(cell(LIFE_CELL)) + 4, 8);
  store<u32>(ID_CONTEXT + 8, bootNumber);
  random(ID_CONTEXT + 12, 4);
  deriveKeys(INPUT, 0, 0, INPUT + SECRET_BYTES + 1, idLength, CONTEXT_BYTES);
  journalBoot();
  // Without a boot number of its own in flash, this boot's records could be taken for another's.
  if (takeFailure()) return FLASH_FAILED;

  if (UPDATES) journalClocks();
  // The capabilities go last: their cell says that all of this was written.
  if (SETTING_COUNT) startSettings(capabilitiesAreNew());
  if (capabilitiesAreNew()) journalCapabilities();
  if (ALERT_COUNT) startAlerts();
  eraseAllSpares();
  startReporter();
  started = true;
  return OK;
}

export function start(now: u32, pageSize: u32, pageCount: u32): i32 {
  const result = boot(now, pageSize, pageCount);
  // A text reading is taken from here, and firmware that forgot to write one would send the key.
  fill(INPUT, 0, INPUT_BYTES);
  return result;
}

export function startRefusal(): u32 {
  return refusedBecause;
}

export function eraseAhead(): i32 {
  return started ? i32(eraseForFirmware()) : NOT_STARTED;
}

export function setClock(now: u32, seconds: u32, millis: u32): i32 {
  const refusal = enterBetweenSnapshots(now, seconds >= YEAR_2000 && millis < 1000);
  if (refusal) return refusal;
  // A later call may have come since the clock was read, and the tie is made at the latest tick.
  millis += latestCount - now;
  seconds += millis / 1000;
  millis %= 1000;
  if (clockAgrees(seconds, millis)) return OK;
  // No record spans a step of the clock.
  closeAll();
  setBoardClock(seconds, millis);
  return outcome();
}

export function declareReplay(now: u32): i32 {
  const refusal = enterBetweenSnapshots(now, true);
  if (refusal) return refusal;
  markReplay();
  return outcome();
}

export function record(at: u32, index: u32, value: i32, status: u32): i32 {
  if (COLUMN_COUNT == 0 || index >= COLUMN_COUNT) return BAD_ARGUMENT;
  const fitsColumn = (status & NO_VALUE) != 0 || u32(value) <= u32(column(index).max);
  const refusal = enter(at, fitsColumn && status >> STATUS_BITS == 0 && tickAt(at) >= 0);
  if (refusal) return refusal;
  if (SENSOR_BYTES && !(status & NO_VALUE)) status |= statusOf(index, value);
  if (ALERT_COUNT > 0 && !(continuesSnapshot(at, index) && batchFits(at, index))) reportAlerts();
  if (!batchFits(at, index)) closeBatch(false);
  addToBatch(at, index, value, status, INPUT);
  if (ALERT_COUNT) judge(index, at, value, status);
  return outcome();
}

export function samples(at: u32, waveform: u32, count: u32): i32 {
  if (WAVEFORM_COUNT == 0) return BAD_ARGUMENT;
  const refusal = enter(at, waveform < WAVEFORM_COUNT && count <= INPUT_BYTES / 4 && tickAt(at) >= 0);
  if (refusal) return refusal;
  return addSamples(waveform, at, INPUT, count) ? outcome() : BAD_ARGUMENT;
}

export function raise(now: u32, alert: u32, priority: u32): i32 {
  if (ALERT_COUNT == 0) return BAD_ARGUMENT;
  const refusal = enterBetweenSnapshots(now, alert < ALERT_COUNT && priority <= 3 && !hasLimit(alert));
  if (refusal) return refusal;
  raiseAlert(alert, priority);
  reportAlerts();
  return outcome();
}

export function resetAlert(now: u32, alert: u32): i32 {
  if (ALERT_COUNT == 0) return BAD_ARGUMENT;
  const refusal = enterBetweenSnapshots(now, alert < ALERT_COUNT);
  if (refusal) return refusal;
  resetLatch(alert);
  reportAlerts();
  return outcome();
}

export function sounding(): u32 {
  return ALERT_COUNT ? loudestPriority() : 0;
}

export function alertState(alert: u32): i32 {
  return ALERT_COUNT > 0 && alert < ALERT_COUNT ? stateWord(alert) : BAD_ARGUMENT;
}

export function setting(index: u32): i32 {
  return SETTING_COUNT > 0 && index < SETTING_COUNT ? settingValue(index) : BAD_ARGUMENT;
}

export function changeSetting(now: u32, index: u32, value: i32): i32 {
  if (SETTING_COUNT == 0) return BAD_ARGUMENT;
  const refusal = enterBetweenSnapshots(now, index < SETTING_COUNT && isAllowed(index, value));
  if (refusal) return refusal;
  applySetting(index, value, LOCAL, 0);
  return outcome();
}

export function lockSetting(index: u32, locked: u32): i32 {
  if (SETTING_COUNT == 0 || index >= SETTING_COUNT) return BAD_ARGUMENT;
  setLocked(index, locked != 0);
  return OK;
}

export function reportStatus(now: u32, component: u32, status: u32): i32 {
  const refusal = enter(now, component < COMPONENT_COUNT && status < OPERATIONAL_STATUSES);
  if (refusal) return refusal;
  beginRecord(STATUS_RECORD, 2, sinceBoot);
  putUnsigned(component);
  putUnsigned(status);
  commit(EVENT);
  return outcome();
}

export function flush(now: u32): i32 {
  const refusal = enterBetweenSnapshots(now, true);
  if (refusal) return refusal;
  closeAll();
  return outcome();
}

export function receive(now: u32, length: u32): i32 {
  const refusal = enterBetweenSnapshots(now, length <= INPUT_BYTES);
  if (refusal) return refusal;
  handleDatagram(INPUT, length);
  return outcome();
}

export function poll(now: u32): u32 {
  forgetDeadlines();
  if (enterBetweenSnapshots(now, true)) return 0;
  if (SETTING_COUNT) endPauses();
  if (ALERT_COUNT) tendAlerts();
  if (COLUMN_COUNT) closeBatchWhenDue();
  if (WAVEFORM_COUNT) closeWaveformsWhenDue();
  const length = isReadyToSend() ? nextDatagram() : 0;
  if (!length) tendJournal();
  return length;
}

function changeLink(now: u32, isUp: bool): i32 {
  const refusal = enter(now, true);
  if (!refusal) setLink(isUp);
  return refusal;
}

export function linkUp(now: u32): i32 {
  return changeLink(now, true);
}

export function linkDown(now: u32): i32 {
  return changeLink(now, false);
}

export function wantsLink(): u32 {
  beginCall();
  return started ? urgency() : 0;
}

export function sleepFor(): u32 {
  return idleFor;
}

export function pending(): bool {
  beginCall();
  return started && (isBatchOpen() || (WAVEFORM_COUNT > 0 && isWaveformOpen()) || hasUnsent());
}
