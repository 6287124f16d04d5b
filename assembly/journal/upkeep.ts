// What the journal does between records, in `poll`: a bounded part of its searching, dropping and erasing.
import { isDue, now } from '../ticks';
import { maySearch, renewReads } from './flash';
import { keepSparePages, lastEntry, repeatCheckpoint, rewriteLastEntry } from './journal';
import { findUnsent, hasUnsent } from './outbox';
import { erasedInThisCall, eraseSpare, forgetErase, hasSpareToErase } from './spares';

export let firmwareErases = false;

export function leaveErasesToFirmware(): void {
  firmwareErases = true;
}

export function beginCall(): void {
  renewReads();
  forgetErase();
}

/** Whether a request can be made up now. */
export function isReadyToSend(): bool {
  if (!findUnsent()) return false;
  if (lastEntry && !hasUnsent()) rewriteLastEntry();
  return true;
}

/** Comes after the sending, and asks for another poll if it leaves anything undone. */
export function tendJournal(): void {
  keepSparePages();
  repeatCheckpoint();
  const erases = !firmwareErases && hasSpareToErase();
  if (erases && !erasedInThisCall) eraseSpare();
  if (!maySearch() || (erases && hasSpareToErase())) isDue(now + 1);
}

/** From its first call on, `tendJournal` leaves the erasing to it. */
export function eraseForFirmware(): bool {
  firmwareErases = true;
  const erases = hasSpareToErase();
  if (erases) eraseSpare();
  return erases;
}
