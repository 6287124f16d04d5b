import { describe, expect, test } from 'vitest';
import { buildCore } from '../../host/description/core-build.js';
import { loadDescription } from '../../host/description/load.js';
import { BenchPeer } from '../../host/simulator/bench-peer.js';
import { Board } from '../../host/simulator/board.js';
import type { UpdatableCore } from '../../host/simulator/core-abi.js';
import { Flash } from '../../host/simulator/flash.js';
import { syntheticSignal } from '../../host/simulator/synthetic.js';
import { encodeAcknowledgement } from '../../host/wire/ack.js';
import { decodeCbor, encodeCbor, type Cbor } from '../../host/wire/cbor.js';
import { decodeRecord } from '../../host/wire/records.js';
import { encodeUpdateAnswer, isUpdateRequest } from '../../host/wire/update.js';
import { start, succeeded } from '../support/process.js';
import { hasPython, python } from '../support/tools.js';
import { twoCores } from '../support/updates/releases.js';

const START = Date.UTC(2026, 2, 1);

async function verdicts(rule: string, items: Uint8Array[]): Promise<boolean[]> {
  const input = items.map((item) => `${rule} ${Buffer.from(item).toString('hex')}\n`).join('');
  return JSON.parse(await succeeded(start(python, ['test/interop/python/cddl.py', 'docs/protocol.cddl'], { input })));
}

/** What the core of a ward monitor sends through alerts, a change of status, and an outage that fills its flash. */
async function coreRecords(): Promise<Uint8Array[]> {
  const capabilities = await loadDescription('examples/ward-monitor.yaml');
  const key = { keyId: Uint8Array.of(1), secret: new Uint8Array(16) };
  const module = await WebAssembly.compile((await buildCore(capabilities, { mtu: 256 })).wasm);
  const board = new Board({ module, key, flash: new Flash(1024, 10), time: START });
  const peer = new BenchPeer(key);
  const records: Uint8Array[] = [];
  board.core.reportStatus(board.count(), 1, 2);
  board.core.raise(
    board.count(),
    capabilities.alerts.findIndex(({ limit }) => !limit),
    2,
  );
  for (const event of syntheticSignal(capabilities, { start: START, end: START + 600_000 })) {
    const seconds = ((board.time = event.time) - START) / 1000;
    board.feed('column' in event && event.column === 0 && seconds < 30 ? { ...event, value: 750 } : event);
    for (let datagram; (datagram = board.poll()[0]) && (seconds < 60 || seconds > 300);) {
      const request = peer.open(datagram)!;
      records.push(...request.records);
      board.receive(request.acknowledge({ time: board.time }));
    }
  }
  // zcbor is slow, so one of each shape stands for the rest.
  const shapeOf = (items: Cbor[]) =>
    [Math.min(0, Number(items[0])), ...items.map((item) => item === null || typeof item)].join();
  return [...new Map(records.map((record) => [shapeOf(decodeCbor(record) as Cbor[]), record])).values()];
}

describe.runIf(hasPython('zcbor'))('docs/protocol.cddl, read by zcbor', () => {
  test('admits every kind of record that the core sends', async () => {
    const records = await coreRecords();
    const kinds = new Set(records.map((record) => Math.max(0, -(decodeCbor(record) as number[])[0]!)));
    expect([...kinds].sort((a, b) => a - b)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    expect(await verdicts('record', records)).toEqual(records.map(() => true));
  });

  test("admits the gateway's acknowledgements", async () => {
    const change = { request: 1, tag: 2 ** 32 - 1, revision: 3, value: -5 };
    const acknowledgements = [
      { time: START, restate: true, digest: 2 ** 24 - 1 },
      { time: 2 ** 31 * 1000 + 999, known: true, introduce: true, change },
    ];
    const items = [...acknowledgements.map(encodeAcknowledgement), encodeCbor([1, 1000, 0])];
    expect(await verdicts('acknowledgement', items)).toEqual([true, true, false]);
  });

  test("admits the core's update request, and the gateway's answers", async () => {
    const [{ wasm }] = await twoCores();
    const key = { keyId: Uint8Array.of(1), secret: new Uint8Array(16) };
    const board = new Board({ module: new WebAssembly.Module(wasm), key, flash: new Flash(1024, 10), time: START });
    (board.core as UpdatableCore).askUpdate(-1, 1, 70_000, 96);
    const peer = new BenchPeer(key);
    let request = peer.open(board.poll()[0]!)!;
    for (; !isUpdateRequest(request.inner); request = peer.open(board.poll()[0]!)!) {
      board.receive(request.acknowledge({ time: START }));
    }
    expect(await verdicts('update-request', [request.inner.payload, encodeCbor([1, 2, 3])])).toEqual([true, false]);
    const answers = [{ image: 2 ** 32 - 1, bytes: 19_000 }, new Uint8Array(96), new Uint8Array()];
    expect(await verdicts('update-answer', answers.map(encodeUpdateAnswer))).toEqual([true, true, false]);
  });

  test('refuses what the gateway refuses', async () => {
    const wrong: Cbor[] = [
      [0, 1],
      [-1, 0, 0, 0, 2, Buffer.alloc(8)],
      [-1, 0, 0, 0, 1, Buffer.alloc(7)],
      [-2, 0, 0, 0, 5, 1000],
      [-2, 0, 0, 0, 5, 5, 3, 3],
      [-3, 0, 0, 0, Buffer.alloc(8), 8193, 0, Buffer.alloc(1)],
      [-5, 0, 0, 0, 0, 0, 8, 0, 0, 0],
      [-5, 0, 0, 0, 0, 0, 0, 0, 0, 0, 90, 85],
      [-7, 0, 0, 0, 1, 6],
      [-10, 0, 0, 0],
      [-11, 0, 0, 0],
    ];
    const items = wrong.map(encodeCbor);
    for (const item of items) expect(() => decodeRecord(item)).toThrow();
    expect(await verdicts('record', items)).toEqual(items.map(() => false));
  });
});
