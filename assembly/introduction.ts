// The records that let a gateway read the rest: which boot this is, under which capabilities.
import { restateAlerts } from './alerts';
import { journalClocks } from './clock';
import { ALERT_COUNT, CAPABILITIES_BYTES, CAPABILITIES_DOCUMENT, CAPABILITIES_HASH, SETTING_COUNT } from './config';
import { BOOT_CELL, CAPABILITIES_CELL, cell } from './journal/cells';
import { BOOT, CAPABILITIES } from './journal/entries';
import { beginRecord, bootNumber, changeCell, commit } from './journal/journal';
import { lastOrder } from './journal/mount';
import { announceSettings } from './settings';
import { sinceBoot } from './ticks';
import { KEY_PRINT, KEY_PRINT_BYTES } from './wire/oscore';
import { BOOT_RECORD, CAPABILITIES_RECORD } from './wire/record-types';
import { putBytes, putUnsigned } from './wire/writer';

export const WIRE_VERSION: u32 = 2;
const HASH_BYTES: u32 = 8;
/** Fits the smallest MTU, so that any later firmware can still send it. */
const BLOCK_BYTES: u32 = 56;

export function journalBoot(): void {
  beginRecord(BOOT_RECORD, 5, sinceBoot);
  putUnsigned(WIRE_VERSION);
  putBytes(CAPABILITIES_HASH, HASH_BYTES);
  putBytes(KEY_PRINT, KEY_PRINT_BYTES);
  putUnsigned(u32(lastOrder >> 32));
  putUnsigned(u32(lastOrder));
  changeCell(BOOT_CELL, bootNumber + 1, 0);
  commit(BOOT);
}

export function capabilitiesAreNew(): bool {
  const known = cell(CAPABILITIES_CELL);
  return known.first != load<u32>(CAPABILITIES_HASH) || known.second != load<u32>(CAPABILITIES_HASH, 4);
}

/** They go into the journal because a later firmware may have to send them, for the records written now. */
export function journalCapabilities(): void {
  for (let offset: u32 = 0; offset < CAPABILITIES_BYTES; offset += BLOCK_BYTES) {
    const left = CAPABILITIES_BYTES - offset;
    beginRecord(CAPABILITIES_RECORD, 4, sinceBoot);
    putBytes(CAPABILITIES_HASH, HASH_BYTES);
    putUnsigned(CAPABILITIES_BYTES);
    putUnsigned(offset);
    putBytes(CAPABILITIES_DOCUMENT + offset, min(left, BLOCK_BYTES));
    if (left <= BLOCK_BYTES) changeCell(CAPABILITIES_CELL, load<u32>(CAPABILITIES_HASH), load<u32>(CAPABILITIES_HASH, 4));
    commit(CAPABILITIES);
  }
}

/** Says all of the state again, for a gateway that has lost some of it, as one restored from a backup has. */
export function restate(): void {
  journalBoot();
  journalClocks();
  if (SETTING_COUNT) announceSettings();
  if (ALERT_COUNT) restateAlerts();
}
