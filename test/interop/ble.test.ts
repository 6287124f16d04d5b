// No radio: QEMU's Cortex-M4 runs the TrouBLE stack, Bumble stands for the controllers, and noble is the central.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFailed } from 'vitest';
import { boardNamed, regionOf } from '../../host/firmware/boards.js';
import { encodeEntry, type FeedEntry } from '../../host/firmware/feed.js';
import { packagePath } from '../../host/package-root.js';
import { cli, spawnCli } from '../support/cli.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { start, succeeded, type Running } from '../support/process.js';
import { tempFolder } from '../support/scratch.js';
import { hasShared } from '../support/shared.js';
import { AlertClient } from '../support/story.js';
import { hasPython, hasTool, python } from '../support/tools.js';
import { waitFor } from '../support/wait.js';
import { build, clockAt, example, feedOf, hasArmTools, hypoxiaRows, servedRows, START } from './boards/support.js';

const BOARD = 'mps2-an386';
const here = (...parts: string[]) => packagePath('test', 'interop', 'ble', ...parts);
const boards = (path: string) => packagePath('boards', path);

async function buildImage(): Promise<string> {
  const [stack, { folder }] = await Promise.all([
    succeeded(start(here('trouble', 'build.sh'), [])),
    build(example('oximeter'), 'wasm'),
  ]);
  const image = join(folder, 'ble.elf');
  const args = [
    ...['-std=c99', '-Wall', '-Wextra', '-Werror', '-mcpu=cortex-m4', '-mthumb', '-Os', '-o', image],
    ...['-nostartfiles', '--specs=nano.specs', '--specs=nosys.specs', '-Wl,--gc-sections,-z,noexecstack'],
    ...[folder, boards('example'), boards('cortex-m'), boards('bare-metal')].map((path) => `-I${path}`),
    ...['-T', boards(`${BOARD}/memory.ld`), '-T', boards('bare-metal/sections.ld')],
    ...['cortex-m/startup.c', 'bare-metal/ram-flash.c', `${BOARD}/an386.c`, 'example/feed.c'].map(boards),
    ...['', '_wasm2c', '_slipmux', '_ble'].map((part) => join(folder, `fhirwick${part}.c`)),
    ...[here('firmware.c'), stack.trim()],
  ];
  await succeeded(start('arm-none-eabi-gcc', args));
  return image;
}

async function startBoard(image: string, gateway: TestGateway, id: string, feed: FeedEntry[], airPort: string) {
  const [key, recording] = [join(tempFolder(), 'key.hex'), join(tempFolder(), 'feed.bin')];
  await cli(['key-image', await gateway.provision(id, `Patient/${id}`), '--board', BOARD, '--out', key]);
  writeFileSync(recording, Buffer.concat(feed.map(encodeEntry)));
  return start('qemu-system-arm', [
    ...['-machine', BOARD, '-nodefaults', '-display', 'none', '-kernel', image],
    ...['-semihosting-config', 'enable=on,target=native', '-device', `loader,file=${key}`],
    ...['-device', `loader,file=${recording},addr=${regionOf(boardNamed(BOARD), 'RECORDING').origin},force-raw=on`],
    ...['-chardev', `socket,id=hci,host=127.0.0.1,port=${airPort},nodelay=on`, '-serial', 'chardev:hci'],
  ]);
}

const count = ({ output }: Running, text: string) => output.stdout.split(text).length - 1;

it.runIf(hasArmTools() && hasTool('cargo') && hasPython('bumble') && hasShared())(
  'two Cortex-M4s send a real recording through BLE and `fhirwick relay`, whatever goes away',
  async () => {
    const [image, gateway] = await Promise.all([buildImage(), launchGateway({ args: ['--relay-port', '0'] })]);
    const relayUrl = (await gateway.process.printed(/"relay":"([^"]+)"/))[1]!;
    const pty = join(tempFolder(), 'hci');
    const air = start(python, [here('air.py'), pty]);
    const airPort = (await air.printed(/port (\d+)/))[1]!;
    const relay = await spawnCli(['relay', '--gateway', relayUrl, '--adapter', pty, '--log-level', 'debug']);
    const rows = hypoxiaRows();
    const feed: FeedEntry[] = [clockAt(0), ...feedOf(rows), { kind: 'flush', at: rows.at(-1)!.second * 1000 }];
    const ids = ['ox-1', 'ox-2'];
    const chips = await Promise.all(ids.map((id) => startBoard(image, gateway, id, feed, airPort)));
    onTestFailed(() =>
      [air, relay, ...chips].forEach(({ output }) =>
        console.log(output.stdout.replace(/.*"debug".*\n/g, ''), output.stderr),
      ),
    );

    // The adapter is missing at first, and later is unplugged. Then the gateway is killed.
    await relay.printed(/waiting for the adapter/);
    air.child.stdin.write('plug\n');
    await waitFor('some datagrams', () => count(relay, '"accepted"') >= 6);
    air.child.stdin.write('unplug\n');
    await waitFor('the adapter to be missed', () => count(relay, 'waiting for the adapter') >= 2);
    await gateway.kill();
    air.child.stdin.write('plug\n');
    await relay.printed(/waiting for the gateway/);
    await gateway.start(['--relay-port', new URL(relayUrl).port]);

    const last = `date=ge${new Date(START + rows.at(-1)!.second * 1000).toISOString()}`;
    for (const id of ids) {
      const latest = () => gateway.search(`/fhir/r4/Observation?patient=Patient/${id}&code=150456&${last}`);
      await waitFor(`the last reading of ${id}`, async () => (await latest()).length > 0, 180_000);
      expect(await servedRows(gateway, id)).toEqual(rows);
    }

    const client = new AlertClient(gateway, 'ox-1');
    const firstLow = rows.findIndex((_, at) => rows.slice(at, at + 11).every(({ spo2 }) => spo2 < 90));
    const [alert] = await client.alerts();
    expect([alert.phase, Date.parse(alert.instant)]).toEqual(['start', START + (rows[firstLow]!.second + 10) * 1000]);

    // The board is idle by now. It checks in on a new connection, and that fetches the setting.
    const changed = client.change(alert.wasTriggeredBy, { valueQuantity: { value: 80, unit: '%' } });
    await waitFor('the request', async () => (await client.follow(alert.wasTriggeredBy)).pending);
    air.child.stdin.write('unplug\nplug\n');
    await changed;

    expect([count(air, 'cut up'), count(air, 'cut down')]).toEqual([6, 4]);
    expect(air.output.stdout.match(/(?<=longest notification )\d+/g)!.at(-1)).toBe('23');
    expect(chips.map(({ output }) => output.stderr.includes('failed'))).toEqual([false, false]);
    expect((await relay.kill()).code).toBe(0);
  },
);
