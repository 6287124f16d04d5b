import { readFileSync } from 'node:fs';
import createWabt from 'wabt';
import { beforeAll, describe, expect, it } from 'vitest';
import { buildCore, type BuiltCore } from '../../../host/description/core-build.js';
import { loadDescription } from '../../../host/description/load.js';
import { boardNamed } from '../../../host/firmware/boards.js';
import { packageCore } from '../../../host/firmware/build.js';
import { replay } from '../../../host/firmware/replay.js';
import type { Capabilities } from '../../../host/model/capabilities.js';
import { parseKeyFile } from '../../../host/wire/key-file.js';
import { launchGateway, type TestGateway } from '../../support/gateway.js';
import { tempFolder } from '../../support/scratch.js';
import { hasTool } from '../../support/tools.js';
import { clockAt, example, feedOf, hasArmTools, hasRiscvTools, servedRows, transportTo } from './support.js';

/** What `record` does when handed each of these values. `top` is the first address that the board does not back. */
const faults = (top: number, flashErase: number) => ({
  1001: 'unreachable',
  1002: '(drop (i32.div_u (local.get 0) (local.get 1)))',
  1003: '(i32.store offset=4 (i32.sub (local.get 1) (i32.const 4)) (i32.const 1))',
  1004: `(call ${flashErase} (i32.const 0x40000000))`,
  1005: `(i32.store8 (i32.add (local.get 1) (i32.const ${top})) (i32.const 1))`,
  1006: '(i32.store (i32.add (local.get 1) (i32.const 2)) (i32.const 1))',
});
/** An interpreter backs the whole page and allows unaligned words, so the last two are no faults there. */
const TRAPPING = [
  ['microbit', 'wasm2c', 6],
  ['linux', 'wasm2c', 6],
  ['riscv-virt', 'wasm2c', 6],
  ['mps2-an386', 'wasm3', 4],
  ['mps2-an386', 'wamr', 4],
] as const;

/** The real core never traps, so this plants faults in it. */
async function withFaults({ wasm, memoryTop }: BuiltCore): Promise<BuiltCore> {
  const wabt = await createWabt();
  const text = wabt.readWasm(wasm, {}).toText({ inlineExport: false });
  const record = /\(export "record" \(func (\d+)\)/.exec(text)![1];
  const flashErase = Number(/"flashErase" \(func \(;(\d+)/.exec(text)![1]);
  const planted = Object.entries(faults(Math.ceil(memoryTop / 8) * 8, flashErase)).map(
    ([value, fault]) => `(if (i32.eq (local.get 2) (i32.const ${value})) (then ${fault}))`,
  );
  const head = new RegExp(`\\(func \\(;${record};\\).*\\n(?: *\\(local .*\\n)?`);
  const { buffer } = wabt.parseWat('core.wat', text.replace(head, `$&${planted.join('\n')}`)).toBinary({});
  return { wasm: new Uint8Array(buffer), memoryTop };
}

describe.runIf(hasArmTools() && hasRiscvTools() && hasTool('cc', 'cargo'))('a core that traps', () => {
  let gateway: TestGateway;
  let capabilities: Capabilities;
  let core: BuiltCore;

  beforeAll(async () => {
    gateway = await launchGateway();
    capabilities = await loadDescription(example('oximeter'));
    core = await withFaults(await buildCore(capabilities, { mtu: 256, hardwareAes: false }));
  });

  it.each(TRAPPING)('is reported and restarted from its journal on %s with %s', async (boardName, engine, traps) => {
    const [board, name] = [boardNamed(boardName), `${boardName}-${engine}`];
    const folder = tempFolder();
    const key = parseKeyFile(readFileSync(await gateway.provision(name, `Patient/${name}`), 'utf8'));
    await packageCore(capabilities, core, { board, engine, out: folder, key, mtu: 256 });

    // Each trap comes straight after a flush, before the core has had a chance to send.
    const rows = Array.from({ length: traps }, (_, second) => ({ second, spo2: 93 + second, pulse: 60 }));
    const feed = rows.flatMap((row) => {
      const at = row.second * 1000;
      return [
        ...feedOf([row]),
        { kind: 'flush' as const, at },
        { kind: 'reading' as const, at, column: 0, value: 1001 + row.second, status: 0 },
      ];
    });
    const diagnostics: string[] = [];
    const onDiagnostic = (text: string) => diagnostics.push(text);
    // The clock is given once: after each trap the sensor has to give it again, and declare the replay.
    await replay([clockAt(0), ...feed], {
      board,
      folder,
      gateway: { url: gateway.coapUrl, transport: await transportTo(gateway) },
      onDiagnostic,
    });

    expect(
      diagnostics.filter((text) => text.startsWith('the core trapped')),
      diagnostics.join(),
    ).toHaveLength(traps);
    expect(diagnostics.join()).toMatch(/unreachable.*divi.*memory access.*memory access/);
    expect(await servedRows(gateway, name)).toEqual(rows);
  });
});
