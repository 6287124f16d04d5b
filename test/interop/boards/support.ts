import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { boardNamed } from '../../../host/firmware/boards.js';
import { cableTo } from '../../../host/firmware/cable.js';
import { Emulator, type EmulatorOptions } from '../../../host/firmware/emulator.js';
import type { FeedEntry } from '../../../host/firmware/feed.js';
import { packagePath } from '../../../host/package-root.js';
import { openUdpTransport } from '../../../host/simulator/transport.js';
import { cli } from '../../support/cli.js';
import type { TestGateway } from '../../support/gateway.js';
import { tempFolder } from '../../support/scratch.js';
import { sharedPath } from '../../support/shared.js';
import { hasTool } from '../../support/tools.js';

export const START = Date.parse('2026-03-01T08:00:00Z');
export const example = (name: string) => packagePath('examples', `${name}.yaml`);
export const hasArmTools = () => hasTool('arm-none-eabi-gcc', 'qemu-system-arm');
export const hasRiscvTools = () => hasTool('riscv64-unknown-elf-gcc', 'qemu-system-riscv32');
/** Room for an interrupt at the deepest point, which a run may not happen to meet. */
export const STACK_MARGIN_BYTES = 96;
/** Long enough that a loaded machine's gateway is never taken for a silent one. */
const TIMEOUT_MS = 60_000;

/** Runs `fhirwick build`, and gives the folder and what was printed. */
export async function build(device: string, board: string, ...flags: string[]) {
  const folder = tempFolder();
  return { folder, printed: await cli(['build', device, '--board', board, '--out', folder, ...flags]) };
}

export async function transportTo(gateway: TestGateway) {
  const transport = await openUdpTransport(gateway.coapUrl);
  onTestFinished(() => transport.close());
  return transport;
}

/** A board in QEMU, with the production image in `folder` and a key image of its own, for this test. */
export async function emulated(
  name: string,
  folder: string,
  gateway: TestGateway,
  id: string,
  more: Partial<EmulatorOptions> = {},
) {
  const keyImage = join(tempFolder(), 'key.hex');
  await cli(['key-image', await gateway.provision(id, `Patient/${id}`), '--board', name, '--out', keyImage]);
  const cable = more.cable ?? cableTo(await transportTo(gateway));
  const diagnostics: string[] = [];
  const onDiagnostic = (text: string) => diagnostics.push(text);
  const options = { board: boardNamed(name), folder, keyImage, cable, timeoutMs: TIMEOUT_MS, onDiagnostic };
  const emulator = await Emulator.start({ ...options, ...more });
  onTestFinished(async () => {
    await emulator.close();
    cable.destroy();
  });
  return Object.assign(emulator, { diagnostics });
}

export const microbit = emulated.bind(null, 'microbit');

export interface Row {
  second: number;
  spo2: number;
  pulse: number;
}

export const HYPOXIA = sharedPath('data', 'numerics', 'hypoxia_masimo.csv');

export function hypoxiaRows(): Row[] {
  const lines = readFileSync(HYPOXIA, 'utf8').trim().split('\n').slice(1);
  return lines
    .map((line) => line.split(',').map(Number))
    .map(([second, spo2, pulse]) => ({ second, spo2, pulse }) as Row);
}

/** The oximeter's feed, for a board that started at the recording's second `bootSecond`. */
export function feedOf(rows: Row[], bootSecond = 0): FeedEntry[] {
  return rows.flatMap(({ second, spo2, pulse }) =>
    [spo2, pulse].map((value, column) => ({
      kind: 'reading' as const,
      at: (second - bootSecond) * 1000,
      column,
      value,
      status: 0,
    })),
  );
}

export const clockAt = (second: number): FeedEntry => ({ kind: 'clock', at: 0, unixMs: START + second * 1000 });

const METRICS = { spo2: '150456', pulse: '149530' };

/** Rows rebuilt from R4 Observations. A reading served twice fails here. */
export async function servedRows(gateway: TestGateway, id: string): Promise<Row[]> {
  const rows = new Map<number, any>();
  for (const [key, code] of Object.entries(METRICS)) {
    for (const found of await gateway.search(`/fhir/r4/Observation?patient=Patient/${id}&code=${code}&_count=1000`)) {
      const second = (Date.parse(found.effectiveDateTime) - START) / 1000;
      if (rows.get(second)?.[key] !== undefined) throw new Error(`${key} at ${second} s is served twice.`);
      rows.set(second, { ...rows.get(second), second, [key]: found.valueQuantity.value });
    }
  }
  return [...rows.values()].sort((a, b) => a.second - b.second);
}
