// The commands that put an image on a board. Each erases only the pages that it writes, so the journal stays.
import { join } from 'node:path';
import type { Board, Chip } from './boards.js';
import { shellLine } from './shell-text.js';

/** OpenOCD's commands are Tcl. */
const tclWord = (text: string): string => text.replace(/[\s"$;[\\\]{}]/g, '\\$&');

/** One for pyOCD and one for OpenOCD. */
function flashingCommands({ pyocdTarget, openocdScripts }: NonNullable<Chip['probe']>, hex: string): string[] {
  const path = hex.startsWith('-') ? `./${hex}` : hex;
  return [
    ['pyocd', 'flash', '--target', pyocdTarget, '--erase', 'sector', path],
    ['openocd', ...openocdScripts.flatMap((name) => ['-f', name]), '-c', `program ${tclWord(path)} verify reset exit`],
  ].map(shellLine);
}

/** For the image in the folder `out`. */
export function flashingAdvice(board: Board, out: string, holdsKey: boolean): string {
  const probe = board.firmware?.chip?.probe;
  if (!probe) return `The ${board.name} has no flash to write. Run the image with: fhirwick emulate`;
  const commands = (hex: string): string[] => flashingCommands(probe, hex).map((line) => `  ${line}`);
  return [
    holdsKey
      ? 'To write the image and its key, and keep the journal, run either:'
      : 'To write the image, and keep the key and the journal, run either:',
    ...commands(join(out, 'firmware.hex')),
    ...(holdsKey ? [] : ["And to write a unit's key:", ...commands('FILE.hex')]),
    "Do not drag the file onto the board's USB drive: that erases all of its flash, backlog and key too.",
  ].join('\n');
}
