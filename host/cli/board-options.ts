// What `build`, `key-image` and `emulate` share.
import { Option } from 'commander';
import { BOARDS } from '../firmware/boards.js';
import { textOf } from '../input/encoding.js';
import type { DeviceKey } from '../model/access.js';
import { LIMITS } from '../model/limits.js';
import { parseKeyFile } from '../wire/key-file.js';
import { readInput } from './input.js';
import { integer } from './options.js';

export function boardOption(boards = BOARDS): Option {
  return new Option('--board <name>', 'the board').choices(boards.map(({ name }) => name)).makeOptionMandatory();
}

export function mtuOption(): Option {
  return new Option('--mtu <bytes>', "the longest datagram to send (default: the board's)").argParser(
    integer(LIMITS.minMtuBytes, LIMITS.datagramBytes),
  );
}

export async function readKey(path: string): Promise<DeviceKey> {
  return parseKeyFile(textOf(await readInput(path)), path);
}
