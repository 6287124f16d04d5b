// Cuts the power at each flash operation of one update, the journal's among them.
import { expect } from 'vitest';
import { columnsOf } from '../../../host/model/capabilities.js';
import { stateNumber } from '../../../host/model/updates.js';
import { BenchPeer } from '../../../host/simulator/bench-peer.js';
import { Flash } from '../../../host/simulator/flash.js';
import { seededRandom } from '../../../host/simulator/random.js';
import { asBuffer, CODE, encodeMessage } from '../../../host/wire/coap.js';
import { decodeColumns } from '../../../host/wire/columns.js';
import { decodeRecord } from '../../../host/wire/records.js';
import { decodeUpdateReport, encodeUpdateAnswer, isUpdateRequest } from '../../../host/wire/update.js';
import { KEY } from '../rig.js';
import { EccFlash, PowerCut, TearingFlash } from '../tearing-flash.js';
import { Bench } from './bench.js';
import { signed, twoCores, type TestCore } from './releases.js';
import { JOURNAL, SLOTS, type TestBoard } from './test-board.js';

const IMAGE_ID = 1;
const LIMIT = { setting: 0, value: 85 };

/** A gateway that can be started at any point: it offers one image, and notes the readings and boots that it is sent. */
function offering(image: Buffer, { capabilities }: TestCore, bench: () => Bench) {
  const peer = new BenchPeer(KEY);
  const heard = { readings: new Set<string>(), lastBoot: { boot: -1, hash: '' } };
  async function serve(datagram: Buffer) {
    const request = peer.open(datagram)!;
    if (isUpdateRequest(request.inner)) {
      const { state, offset, room } = decodeUpdateReport(request.inner.payload)!;
      const offer = { image: state < stateNumber('installed') ? IMAGE_ID : 0, bytes: image.length };
      const payload = asBuffer(encodeUpdateAnswer(room ? image.subarray(offset, offset + room) : offer));
      return encodeMessage(
        { ...request.message, type: 'ACK' },
        request.protect({ code: CODE.changed, options: [], payload }),
      );
    }
    for (const record of request.records.map(decodeRecord)) {
      if (record.kind === 'boot' && record.boot > heard.lastBoot.boot) heard.lastBoot = record;
      if (record.kind !== 'readings') continue;
      const [spo2] = decodeColumns(record.columns, columnsOf(capabilities));
      for (const { offsetMs } of spo2!) heard.readings.add(`${record.boot} ${record.tick + offsetMs}`);
    }
    return request.acknowledge({ time: bench().time, update: true });
  }
  return { heard, serve };
}

interface Operation {
  region: 'journal' | 'slots';
  apply(flash: Flash): void;
  time: number;
  /** How many readings had been flushed before it, and which the gateway had. */
  flushed: number;
  delivered: string[];
}

/** One whole update, with a backlog in its middle and across the start of its trial. */
async function recordUpdate(board: TestBoard, image: Buffer, core: TestCore) {
  const operations: Operation[] = [];
  const { heard, serve } = offering(image, core, () => bench);
  const bench = new Bench(board, KEY, serve);
  let flushed = 0;
  for (const region of ['journal', 'slots'] as const) {
    const flash = bench[region];
    const note = (apply: Operation['apply']) => {
      operations.push({ region, apply, time: bench.time, flushed, delivered: [...heard.readings] });
    };
    const { write, erase } = Flash.prototype;
    flash.write = (address, data) => {
      const copy = Uint8Array.from(data);
      note((other) => other.write(address, copy));
      write.call(flash, address, data);
    };
    flash.erase = (address) => {
      note((other) => other.erase(address));
      erase.call(flash, address);
    };
  }
  const offline = async (ms: number) => {
    bench.loses = () => true;
    await bench.run(ms);
    await bench.call('flush');
    flushed = bench.recorded.length;
    await bench.run(2000);
    bench.loses = () => false;
  };
  await bench.powerOn();
  await bench.call('change', LIMIT.setting, LIMIT.value);
  const first = operations.length;
  await bench.run(5000);
  await offline(3000);
  await bench.untilPhase('trial');
  // The switch has flushed.
  flushed = bench.recorded.length;
  await offline(6000);
  bench.spo2 = undefined;
  await bench.untilPhase('installed');
  return { operations, first };
}

/** `finishEvery`: after so many cuts in turn, the update is also run to its end. Gives the number of cuts. */
export async function cutEachOperation(board: TestBoard, finishEvery: number): Promise<number> {
  const [old, next] = await twoCores();
  const image = signed(next.wasm);
  const { operations, first } = await recordUpdate(board, image, old);
  const booted = new Set<string>();
  for (let cut = first; cut < operations.length; cut++) {
    const { region, apply, time, flushed, delivered } = operations[cut]!;
    const { heard, serve } = offering(image, old, () => bench);
    const bench = new Bench(board, KEY, serve);
    const random = seededRandom(cut);
    const flashes = {
      journal: new TearingFlash(JOURNAL.pageSize, JOURNAL.pages, random),
      slots:
        random() < 0.5
          ? new EccFlash(SLOTS.pageSize, SLOTS.pages, random, 32)
          : new TearingFlash(SLOTS.pageSize, SLOTS.pages, random),
    };
    for (const earlier of operations.slice(0, cut)) earlier.apply(flashes[earlier.region]);
    flashes[region].cutAt = flashes[region].operations;
    expect(() => apply(flashes[region])).toThrow(PowerCut);

    Object.assign(bench, flashes, { time: time + 1000, spo2: undefined, roundTripMs: 10 });
    await bench.powerOn();
    await bench.drain();
    const where = `operation ${cut}, on the ${region}`;
    expect(new Set([...delivered, ...heard.readings]).size, where).toBeGreaterThanOrEqual(flushed);
    expect(await bench.call('setting', LIMIT.setting), where).toBe(LIMIT.value);
    const phase = await bench.phase();
    expect(['idle', 'fetching', 'ready', 'trial', 'installed'], where).toContain(phase);
    const { hash } = (phase === 'trial' || phase === 'installed' ? next : old).capabilities;
    expect(heard.lastBoot.hash, where).toBe(hash);
    booted.add(hash);

    // Where a block was torn the fetch must get past it. Elsewhere than in the fetch, it is never far to the end.
    if (cut % finishEvery === 0 || phase !== 'fetching')
      await bench.untilPhase(phase === 'trial' || phase === 'installed' ? 'installed' : 'trial');
  }
  expect(booted.size).toBe(2);
  return operations.length - first;
}
