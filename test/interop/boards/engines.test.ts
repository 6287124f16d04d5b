import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { loadDescription } from '../../../host/description/load.js';
import { columnsOf } from '../../../host/model/capabilities.js';
import { parseKeyFile } from '../../../host/wire/key-file.js';
import { launchGateway } from '../../support/gateway.js';
import { start, succeeded } from '../../support/process.js';
import { hasPython, hasTool, python } from '../../support/tools.js';
import { answersOf, DROP_IN, makeScriptPlayer, ScriptedBoard } from './script.js';
import { answersInQemu } from './semihosted.js';
import { build, example, hasArmTools, hasRiscvTools, START } from './support.js';

const DEVICE = example('ward-monitor');
const PICOLIBC_HEADERS = '/usr/lib/picolibc/riscv64-unknown-elf/include';
const SECONDS = 240;
/** The millisecond counter wraps during the run. */
const FIRST_TICK = 2 ** 32 - 30_000;

/** Four minutes of a ward monitor that use every export, with an outage and a reboot. */
async function recordScript(folder: string): Promise<ScriptedBoard> {
  const gateway = await launchGateway();
  const key = parseKeyFile(readFileSync(await gateway.provision('wm-1'), 'utf8'));
  const capabilities = await loadDescription(DEVICE);
  const position = (list: { key: string }[], name: string) => list.findIndex(({ key }) => key === name);
  const board = new ScriptedBoard(new Uint8Array(readFileSync(join(folder, 'core.wasm'))), gateway.coapPort);
  const must = (name: string, args: number[], input?: Uint8Array) =>
    expect(board.call(name, args, input), name).toBe(0);
  const [pulseAlert, sensorOff] = ['high_pulse', 'sensor_off'].map((name) => position(capabilities.alerts, name));
  const [nightMode, pulseHigh] = ['night_mode', 'pulse_high'].map((name) => position(capabilities.settings, name));

  for (let second = 0; second <= SECONDS; second++) {
    const now = (FIRST_TICK + second * 1000) >>> 0;
    const record = (name: string, value: number, status = 0, text?: Uint8Array) =>
      must('record', [now, position(columnsOf(capabilities), name), value, status], text);
    if (second === 0 || second === 130) {
      expect(board.boot(now, key)).toBe(0);
      must('setClock', [now, START / 1000 + second, 0]);
    }
    record('spo2', 900 + Math.round(70 * Math.cos(second / 20)), second % 37 === 0 ? 1 : 0);
    record('pulse', second > 40 && second < 55 ? 150 : 70 + (second % 5));
    if (second % 50 === 0)
      ['sys', 'dia', 'mean'].forEach((facet, at) => record(`bp.${facet}`, 190 - 40 * at - second / 5));
    if (second % 70 === 0) record('note', 5, 0, Buffer.from('café'));
    const counts = Int32Array.from({ length: 25 }, (_, at) => 500 + 300 * Math.sin((second * 25 + at) / 9));
    must('samples', [now, 0, counts.length], new Uint8Array(counts.buffer));
    if (second === 20 || second === 30) must('raise', [now, sensorOff!, second === 20 ? 2 : 0]);
    if (second === 60) must('resetAlert', [now, pulseAlert!]);
    if (second === 70) must('changeSetting', [now, pulseHigh!, 120]);
    if (second === 75) must('lockSetting', [nightMode!, 1]);
    if (second === 80) must('reportStatus', [now, 1, 2]);
    if (second === SECONDS) must('flush', [now]);
    await board.settle(now, second < 90 || second > 150);
    for (const query of ['sounding', 'pending']) board.call(query);
    board.call('alertState', [pulseAlert!]);
    board.call('setting', [pulseHigh!]);
  }
  await gateway.stop();
  return board;
}

describe.runIf(hasTool('cc', 'make', 'cmake') && hasPython('wasm3', 'wasmtime'))('one script, as V8 ran it', () => {
  let folder: string;
  let v8: ScriptedBoard;

  beforeAll(async () => {
    ({ folder } = await build(DEVICE, 'wasm', '--mtu', '256'));
    v8 = await recordScript(folder);
  });

  it('sends many datagrams, sounds and latches alerts, and is all acknowledged', () => {
    expect(v8.datagrams.length).toBeGreaterThan(40);
    expect(v8.answers).toEqual(expect.arrayContaining(['sounding 3 ', 'alertState 2 ', 'setting 120 ']));
    expect(v8.answers.findLast((line) => line.startsWith('pending'))).toBe('pending 0 ');
  });

  it.each(['wasm3', 'wasmtime'])('gives the same bytes under %s', async (engine) => {
    const args = [join(DROP_IN, '..', 'script.py'), engine, join(folder, 'core.wasm')];
    expect(await answersOf(python, args, v8.script)).toEqual(v8.answers);
  });

  it('gives the same bytes through wasm2c and the C API, in a Make project under sanitizers', async () => {
    expect(await answersOf(await makeScriptPlayer(folder), [], v8.script)).toEqual(v8.answers);
  });

  it.runIf(hasTool('clang'))('gives the same bytes when Clang compiles it, with no warning', async () => {
    const player = await makeScriptPlayer(folder, 'CC=clang', 'CFLAGS=-std=c99 -O2 -Wall -Wextra -Wpedantic -Werror');
    expect(await answersOf(player, [], v8.script)).toEqual(v8.answers);
  });

  it.runIf(hasRiscvTools())('gives the same bytes on RV32, from GCC', async () => {
    expect(await answersInQemu('riscv-virt', 'wasm2c', folder, v8.script)).toEqual(v8.answers);
  });

  it.runIf(hasRiscvTools() && hasTool('clang'))('gives the same bytes on RV32, from Clang', async () => {
    const target = ['--target=riscv32-unknown-elf', '-march=rv32imac', '-isystem', PICOLIBC_HEADERS];
    await succeeded(start('clang', [...target, '-Os', '-c', 'fhirwick.c', 'fhirwick_wasm2c.c'], { cwd: folder }));
    const objects = ['fhirwick.o', 'fhirwick_wasm2c.o'];
    expect(await answersInQemu('riscv-virt', 'wasm2c', folder, v8.script, objects)).toEqual(v8.answers);
  });

  it.runIf(hasArmTools() && hasTool('cargo'))('gives the same bytes under WAMR, on the Cortex-M4', async () => {
    const { folder: sources } = await build(DEVICE, 'wasm', '--mtu', '256', '--engine', 'wamr');
    expect(readFileSync(join(sources, 'fhirwick.cmake'), 'utf8')).toContain('/fhirwick_wamr.c');
    expect(await answersInQemu('mps2-an386', 'wamr', sources, v8.script)).toEqual(v8.answers);
  });

  it("gives the same bytes with OpenSSL as the port's AES block, in a CMake project", async () => {
    const { folder: sources } = await build(DEVICE, 'wasm', '--mtu', '256', '--hardware-aes');
    const imports = WebAssembly.Module.imports(new WebAssembly.Module(readFileSync(join(sources, 'core.wasm'))));
    expect(imports.map(({ name }) => name)).toContain('aes');
    const tree = join(sources, 'cmake');
    await succeeded(start('cmake', ['-S', DROP_IN, '-B', tree, `-DFHIRWICK=${sources}`, '-DCMAKE_BUILD_TYPE=Debug']));
    const commands = await succeeded(start('cmake', ['--build', tree, '--verbose']));
    expect(commands).toMatch(/ -Os .* -c \S*fhirwick_wasm2c\.c$/m);
    expect(commands).not.toMatch(/ -Os .* -c \S*script\.c$/m);
    expect(await answersOf(join(tree, 'script'), [], v8.script)).toEqual(v8.answers);
  });
});
