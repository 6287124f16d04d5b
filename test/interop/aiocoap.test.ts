import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildCore } from '../../host/description/core-build.js';
import { loadDescription } from '../../host/description/load.js';
import { columnsOf } from '../../host/model/capabilities.js';
import { Board } from '../../host/simulator/board.js';
import { drive } from '../../host/simulator/drive.js';
import { Flash } from '../../host/simulator/flash.js';
import { openUdpTransport } from '../../host/simulator/transport.js';
import { splitCborSequence } from '../../host/wire/cbor.js';
import { parseMessage } from '../../host/wire/coap.js';
import { decodeColumns } from '../../host/wire/columns.js';
import { parseOscoreOption } from '../../host/wire/oscore-option.js';
import { decodeRecord } from '../../host/wire/records.js';
import { cli } from '../support/cli.js';
import { launchGateway } from '../support/gateway.js';
import { start, succeeded } from '../support/process.js';
import { tempFolder } from '../support/scratch.js';
import { hasPython, python } from '../support/tools.js';
import { fileOf, signed } from '../support/updates/releases.js';

const START = Date.UTC(2026, 2, 1, 8);

describe.runIf(hasPython('aiocoap', 'cbor2'))('aiocoap', () => {
  test('as a device written from the docs, posts readings that come out as FHIR, and fetches an update', async () => {
    const gateway = await launchGateway();
    const keyFile = await gateway.provision('py-1', 'Patient/7');
    const [image, state] = [signed(randomBytes(9000)), tempFolder()];
    await cli(['rollout', fileOf('py.img', image), '--data', gateway.data, '--device', 'py-1']);
    const args = ['test/interop/python/device.py', keyFile, gateway.coapUrl, state, `${START / 1000}`];
    const responses = (await succeeded(start(python, args))).trim().split('\n');
    expect(responses.length).toBeGreaterThan(3);
    expect(new Set(responses.map((line) => JSON.parse(line).code))).toEqual(new Set(['2.04']));

    const served = async (code: number) =>
      (await gateway.search(`/fhir/r4/Observation?patient=Patient/7&code=${code}&_sort=date`)).map((observation) => [
        Date.parse(observation.effectiveDateTime) - START,
        observation.valueQuantity.value,
      ]);
    expect(await served(150456)).toEqual(
      [97, 96.5, 96.5, 96.5, 96.6, 90, 90].map((value, at) => [1250 + at * 1000, value]),
    );
    expect(await served(149530)).toEqual([[1250, 61]]);
    expect(image.equals(readFileSync(join(state, 'image')))).toBe(true);
    expect((await gateway.json('/admin/updates')).devices).toMatchObject([{ offer: { state: 'ready' } }]);
    await gateway.stop();
  });

  test('as a server, decrypts what the core sends, and the core takes its acknowledgements', async () => {
    const capabilities = await loadDescription('examples/oximeter.yaml');
    const key = { keyId: Buffer.from('2a01', 'hex'), secret: Buffer.from('synthetic secret') };
    const module = await WebAssembly.compile((await buildCore(capabilities, { mtu: 128 })).wasm);
    const board = new Board({ module, key, flash: new Flash(1024, 16), time: START });
    let opening: Buffer | undefined;
    while (!(opening = board.poll()[0])) board.time = board.wakeAt;
    const { idContext } = parseOscoreOption(parseMessage(opening)!.options[0]!.value)!;

    const hexes = [key.secret, key.keyId, idContext!].map((bytes) => bytes.toString('hex'));
    const server = start(python, ['test/interop/python/gateway.py', tempFolder(), ...hexes]);
    const transport = await openUdpTransport(`coap://127.0.0.1:${(await server.printed(/port (\d+)/))[1]}`);
    const values = Array.from({ length: 300 }, (_, at) => 90 + ((at * 7) % 10));
    const signal = values.map((value, at) => ({ time: board.time + at * 1000, column: 0, value, status: 0 }));
    const traffic = await drive({ board, signal, transport, speed: Infinity, stop: AbortSignal.timeout(30_000) });
    transport.close();
    expect(traffic.acknowledged).toBe(true);

    const payloads = [...(await server.kill()).stdout.matchAll(/^payload (\w+)$/gm)].map(([, hex]) =>
      Buffer.from(hex!, 'hex'),
    );
    const records = new Map(
      payloads
        .flatMap(splitCborSequence)
        .map(decodeRecord)
        .map((record) => [record.seq, record]),
    );
    const readings = [...records.values()]
      .sort((one, other) => one.seq - other.seq)
      .flatMap((record) =>
        record.kind === 'readings' ? decodeColumns(record.columns, columnsOf(capabilities))[0]! : [],
      );
    expect(readings.map(({ value }) => value)).toEqual(values);
  });
});
