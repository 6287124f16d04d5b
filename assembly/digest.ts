// The digest of the settings and alerts, which the gateway works out too, from what it holds (docs/protocol.md).
import { ALERT_CELLS, cell, CELL_COUNT, SETTING_CELLS } from './journal/cells';

function mix(sum: u32, word: u32): u32 {
  return rotl<u32>((sum ^ word) * 0x9e3779b1, 15);
}

/** 24 bits. Of an alert that is inactive, only its count of episodes matters. */
export function stateDigest(): u32 {
  let sum: u32 = 1;
  for (let position = SETTING_CELLS; position < CELL_COUNT; position++) {
    let second = cell(position).second;
    if (position >= ALERT_CELLS) second &= second & 3 ? 0x7f : 0;
    sum = mix(mix(sum, cell(position).first), second);
  }
  return sum >> 8;
}
