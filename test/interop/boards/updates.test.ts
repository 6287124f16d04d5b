// Updates on the image that `build --trust` gives, in QEMU, against a gateway's process.
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { cableTo, type Datagrams } from '../../../host/firmware/cable.js';
import { drained } from '../../../host/firmware/replay.js';
import { seededRandom } from '../../../host/simulator/random.js';
import { cli } from '../../support/cli.js';
import { launchGateway, type TestGateway } from '../../support/gateway.js';
import { start, succeeded } from '../../support/process.js';
import { tempFolder } from '../../support/scratch.js';
import { hasShared } from '../../support/shared.js';
import { hasPython, hasTool, python, toolsPath } from '../../support/tools.js';
import { makerFiles, oximeterAt } from '../../support/updates/releases.js';
import { build, clockAt, emulated, feedOf, hasArmTools, hypoxiaRows, servedRows, transportTo } from './support.js';

const { sign, trust } = makerFiles();
const [OLD, NEW] = [oximeterAt('1.0.0'), oximeterAt('1.1.0')];
const HEAP_BYTES = 256 * 1024;
/** A response that is nobody's. The core ignores it, and it tells the emulator to stop waiting. */
const IN_PLACE_OF_SILENCE = Uint8Array.of(0x50, 0x44, 0, 0);
const imgtool = (...args: string[]) => succeeded(start(toolsPath('venv', 'bin', 'imgtool'), args));
const figure = (printed: string, name: string) =>
  Number(new RegExp(`${name} +([\\d,]+) B`).exec(printed)![1]!.replaceAll(',', ''));

/** Loses this share of datagrams each way, and counts the bytes that are sent. */
function lossy(link: Datagrams, share: number) {
  const random = seededRandom(17);
  const counts = { up: 0, down: 0, lost: 0 };
  const isLost = () => random() < share && ++counts.lost > 0;
  let unanswered = 0;
  const datagrams: Datagrams = {
    send(datagram) {
      counts.up += datagram.length;
      if (isLost()) unanswered++;
      else link.send(datagram);
    },
    async receive() {
      const answers = await link.receive(2);
      for (const { length } of answers) counts.down += length;
      const silences = Array<Uint8Array>(unanswered).fill(IN_PLACE_OF_SILENCE);
      unanswered = 0;
      return [...silences, ...answers.map((answer) => (isLost() ? IN_PLACE_OF_SILENCE : answer))];
    },
  };
  return { cable: cableTo(datagrams), counts };
}

describe.runIf(hasArmTools() && hasTool('cargo') && hasPython('imgtool', 'cyclonedx') && hasShared())('updates', () => {
  const image = join(tempFolder(), 'ox.img');
  let gateway: TestGateway;
  let trusting: Awaited<ReturnType<typeof build>>;
  const rollout = (file: string, id: string) => cli(['rollout', file, '--data', gateway.data, '--device', id]);
  const statusOf = async (id: string) =>
    (await gateway.json('/admin/updates')).devices.find(({ device }: any) => device === id);

  beforeAll(async () => {
    [gateway, trusting] = await Promise.all([launchGateway(), build(OLD, 'mps2-an386', '--trust', trust)]);
    await cli(['release', NEW, '--sign', sign, '--after', join(trusting.folder, 'core.wasm'), '--out', image]);
  });

  it('reach the Cortex-M4 in the middle of a real recording, over a link that loses a tenth each way', async () => {
    const { cable, counts } = lossy(await transportTo(gateway), 0.1);
    const board = await emulated('mps2-an386', trusting.folder, gateway, 'worn', { cable });
    const rows = hypoxiaRows();
    const [before, after] = [rows.slice(0, 100), rows.slice(100)];
    await board.play([clockAt(0), ...feedOf(before)]);
    await rollout(image, 'worn');
    const states: string[] = [];
    for (let at = 0; at < after.length; at += 20) {
      await board.play(feedOf(after.slice(at, at + 20)));
      const { state } = (await statusOf('worn')).offer;
      if (state !== states.at(-1)) states.push(state);
    }
    await board.play(drained([{ kind: 'flush', at: rows.at(-1)!.second * 1000 }]));
    console.log(`Cortex-M4, ${counts.lost} datagrams lost: ${states.join(', ')}`);

    expect(states).toEqual(expect.arrayContaining(['fetching', 'trial', 'installed']));
    expect(await servedRows(gateway, 'worn')).toEqual(rows);
    expect((await gateway.json('/fhir/r4/Device/worn')).version).toMatchObject([{ value: '1.1.0' }]);
    expect(counts.lost).toBeGreaterThan(30);
    expect(board.diagnostics).toEqual([]);
  });

  it("cost what the docs say, and the board takes imgtool's image too", async () => {
    const plain = await build(OLD, 'mps2-an386');
    const { cable, counts } = lossy(await transportTo(gateway), 0);
    const board = await emulated('mps2-an386', trusting.folder, gateway, 'costs', { cable });
    const snapshot = (second: number) => drained(feedOf([{ second, spo2: 97, pulse: 60 }]));
    const idleUntil = (second: number) => board.play([{ kind: 'more', at: second * 1000 }]);
    await board.play([clockAt(0), ...snapshot(1)]);
    await idleUntil(5);
    const heapBefore = await board.heapHighWater();
    await rollout(image, 'costs');
    Object.assign(counts, { up: 0, down: 0 });
    const steps: number[] = [];
    let last = await board.instructions();
    board.onSent = async () => void steps.push(-last + (last = await board.instructions()));
    await board.play(snapshot(6));
    await idleUntil(200);
    board.onSent = undefined;
    expect(await statusOf('costs')).toMatchObject({ running: '1.1.0', offer: { state: 'installed' } });

    const { up, down } = counts;
    const { size } = statSync(image);
    // The step with the last block verifies, and the next one switches.
    const verifying = steps.findIndex((count) => count > 5e6);
    const block = steps.toSorted((a, b) => a - b)[steps.length >> 1]!;
    const more = (name: string) => figure(trusting.printed, name) - figure(plain.printed, name);
    console.log(
      `Cortex-M4 with --trust: flash +${more('flash')} B, of which core.wasm ${more('core.wasm')} B, static RAM +${more('RAM')} B\n` +
        `an image of ${size} B: ${down} B down (${(down / size).toFixed(3)}), ${up} B up, in ${steps.length} exchanges\n` +
        `instructions: ${block} a block, ${steps[verifying]! - block} to verify, ${steps[verifying + 1]} to switch`,
    );
    expect(down / size).toBeLessThanOrEqual(1.5);
    expect(more('flash')).toBeLessThanOrEqual(24 * 1024);
    expect(steps[verifying]).toBeLessThanOrEqual(40e6);

    const theirs = join(tempFolder(), 'theirs.img');
    const terms = ['--version', '1.2.0', '--security-counter', 'auto', '--vid', 'Example Medical', '--cid', 'OX-1'];
    const layout = ['--header-size', '0x200', '--pad-header', '--slot-size', '0x10000', '--align', '4'];
    await imgtool('sign', '--key', sign, ...terms, ...layout, join(trusting.folder, 'core.wasm'), theirs);
    await rollout(theirs, 'costs');
    await board.play(snapshot(201));
    await idleUntil(400);
    // It holds the first core again, which names itself.
    expect(await statusOf('costs')).toMatchObject({ running: '1.0.0', summary: '1.2.0 installed' });
    const [heap, stack] = [await board.heapHighWater(), await board.stackHighWater()];
    console.log(`heap ${heapBefore} B before an update, and ${heap} B after two; stack ${stack} B`);
    expect(heap).toBeLessThanOrEqual(HEAP_BYTES * 0.9);
    // Verifying takes a little. A second core's memory would take 64 KiB.
    expect(heap - heapBefore).toBeLessThan(16 * 1024);
    expect(board.diagnostics).toEqual([]);
  });

  it('are verified by imgtool, with the key and only with it', async () => {
    expect(await imgtool('verify', '--key', trust, image)).toMatch(/correctly validated\nImage version: 1\.1\.0\+0/);
    const other = join(tempFolder(), 'other.pem');
    await imgtool('keygen', '--type', 'ecdsa-p256', '--key', other);
    await expect(imgtool('verify', '--key', other, image)).rejects.toThrow(/No signature found/);
  });

  it("have SBOMs that CycloneDX's schema admits, which name what is in the image", async () => {
    const others = await Promise.all([
      build(OLD, 'mps2-an386', '--trust', trust, '--engine', 'wamr'),
      ...['wasm', 'linux', 'microbit'].map((board) => build('examples/oximeter.yaml', board)),
    ]);
    const files = [`${image}.cdx.json`, ...[trusting, ...others].map(({ folder }) => join(folder, 'sbom.cdx.json'))];
    const faults = await succeeded(start(python, ['test/interop/python/sbom.py', ...files, 'package.json']));
    expect(JSON.parse(faults)).toEqual([...files.map(() => null), expect.any(String)]);

    const sboms = files.map((file) => JSON.parse(readFileSync(file, 'utf8')));
    expect(sboms.map(({ components }) => components.slice(2).map(({ name }: any) => name))).toEqual([
      [],
      ['wasm3', 'Mbed TLS', 'newlib', 'libgcc'],
      ['WAMR', 'Mbed TLS', 'newlib', 'libgcc'],
      [],
      ['glibc', 'libgcc'],
      ['newlib', 'libgcc'],
    ]);
    const [hash] = (await succeeded(start('sha256sum', [image]))).split(' ');
    expect(sboms[0].metadata.component).toMatchObject({ name: 'OX-1', version: '1.1.0', hashes: [{ content: hash }] });
  });
});
