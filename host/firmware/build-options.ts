import type { KeyObject } from 'node:crypto';
import type { WriteUnit } from '../description/core-config.js';
import { waveformsOf, type Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { type Board, BOARDS, type Engine } from './boards.js';
import type { UnitKey } from './key-image.js';
import type { Project } from './project.js';

export interface BuildOptions {
  board: Board;
  out: string;
  /** This and the engine are the board's own by default. */
  mtu?: number;
  engine?: Engine;
  writeUnit?: WriteUnit;
  hardwareAes?: boolean;
  debug?: boolean;
  /** Merged into the image, which is then for one unit only. */
  key?: UnitKey;
  /** The maker's public key. The firmware then takes updates that are signed with it. */
  trust?: KeyObject;
  /** In place of the example's loop and sensor. */
  project?: Project;
  /** Whether a project's image is for `emulate`, which has to pace it and end it. */
  paced?: boolean;
  onWarnings?: (text: string) => void;
}

export type SettledOptions = BuildOptions &
  Required<Pick<BuildOptions, 'mtu' | 'engine' | 'writeUnit' | 'hardwareAes'>>;

function defaultMtu({ mtu, waveformMtu = mtu }: Board, capabilities: Capabilities): number {
  return waveformsOf(capabilities).length > 0 ? waveformMtu : mtu;
}

/** Fills in the defaults, and refuses what the board cannot do. */
export function settle(capabilities: Capabilities, options: BuildOptions): SettledOptions {
  const { board, project, writeUnit = 4, hardwareAes = false } = options;
  const { mtu = defaultMtu(board, capabilities), engine = board.engines[0] } = options;
  if (hardwareAes && !board.hardwareAes)
    throw new FhirwickError('input', `The ${board.name} port has no hardware AES.`);
  if (!board.engines.includes(engine)) {
    const others = BOARDS.filter(({ engines }) => engines.includes(engine)).map(({ name }) => name);
    throw new FhirwickError('input', `--engine ${engine} is for --board ${others.join(' or ')}, not ${board.name}.`);
  }
  if (options.trust && board.firmware && !board.firmware.slotSources) {
    const remedy =
      'Use --board mps2-an386, or --board wasm for firmware with an interpreter or a bootloader of its own.';
    throw new FhirwickError(
      'input',
      `The ${board.name} image has its core compiled in, and no bootloader, so it takes no --trust. ${remedy}`,
    );
  }
  if (project && !board.firmware)
    throw new FhirwickError('input', `--board ${board.name} compiles no C, so give it the project's device.yaml.`);
  return { ...options, mtu, engine, writeUnit, hardwareAes };
}
