// What one core tells the next when the firmware switches between them: all that the journal does not keep.
import { handTime, takeTime, TIME_BYTES } from './clock';
import { SETTING_COUNT } from './config';
import { firmwareErases, leaveErasesToFirmware } from './journal/upkeep';
import { linkIsDown, setLink } from './reporter';
import { isLocked, setLocked } from './settings';

const LINK_DOWN: u32 = 1 << 30;
const FIRMWARE_ERASES: u32 = 1 << 31;
/** The low bits of the same word are the settings' locks. */
const FLAGS_AT: u32 = TIME_BYTES;

/** Returns the length. */
export function writeSuccession(to: usize): u32 {
  handTime(to);
  let flags = (linkIsDown ? LINK_DOWN : 0) | (firmwareErases ? FIRMWARE_ERASES : 0);
  for (let index: u32 = 0; index < SETTING_COUNT; index++) flags |= u32(isLocked(index)) << index;
  store<u32>(to + FLAGS_AT, flags);
  return FLAGS_AT + 4;
}

export function readSuccession(from: usize): void {
  takeTime(from);
  const flags = load<u32>(from + FLAGS_AT);
  setLink(!(flags & LINK_DOWN));
  if (flags & FIRMWARE_ERASES) leaveErasesToFirmware();
  for (let index: u32 = 0; index < SETTING_COUNT; index++) setLocked(index, bool((flags >> index) & 1));
}
