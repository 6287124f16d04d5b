// What `build`, `key-image`, `emulate` and `new` share.
import type { KeyObject } from 'node:crypto';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { WRITE_UNITS, type WriteUnit } from '../description/core-config.js';
import { BOARDS, INTERPRETERS, type Interpreter } from '../firmware/boards.js';
import { textOf } from '../input/encoding.js';
import type { DeviceKey } from '../model/access.js';
import { LIMITS } from '../model/limits.js';
import { parseKeyFile } from '../wire/key-file.js';
import { readTrustedKey } from '../wire/signing-key.js';
import { readInput } from './input.js';
import { integer } from './options.js';

export function boardOption(boards = BOARDS): Option {
  return new Option('--board <name>', 'the board').choices(boards.map(({ name }) => name)).makeOptionMandatory();
}

/** What `addImageOptions` gives. */
export interface ImageFlags {
  mtu?: number;
  engine?: Interpreter;
  writeUnit?: WriteUnit;
  debug?: boolean;
  trust?: KeyObject;
}

function writeUnit(text: string): WriteUnit {
  const unit = WRITE_UNITS.find((bytes) => `${bytes}` === text);
  if (unit) return unit;
  throw new InvalidArgumentError(`Expected one of ${WRITE_UNITS.join(', ')}.`);
}

export function addCoreOptions(command: Command, defaultMtu: string): Command {
  const mtu = integer(LIMITS.minMtuBytes, LIMITS.datagramBytes);
  return command
    .option('--mtu <bytes>', `the longest datagram to send (default: ${defaultMtu})`, mtu)
    .option('--write-unit <bytes>', 'the least that the flash can write: 4, 8, 16 or 32 (default: 4)', writeUnit);
}

export function trustOption(): Option {
  const description = "take updates that are signed with this key: the maker's public one, P-256 in PEM";
  return new Option('--trust <file>', description).argParser(readTrustedKey);
}

export function addImageOptions(command: Command): Command {
  return addCoreOptions(command, "the board's")
    .addOption(trustOption())
    .addOption(new Option('--engine <name>', "the interpreter (default: the board's engine)").choices(INTERPRETERS))
    .option('--debug', 'compile at -O0, all but the core');
}

export const DEVICE_ARGUMENT = [
  '<device.yaml>',
  'the description, or the folder of a project from `fhirwick new`',
] as const;

export async function readKey(path: string): Promise<DeviceKey> {
  return parseKeyFile(textOf(await readInput(path)), path);
}
