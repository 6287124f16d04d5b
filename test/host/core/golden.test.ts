// The files in test/golden/core and test/golden/journal are synthetic, and must always open.
// acknowledgements.txt was encoded apart from our code, by docs/protocol.md.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import type { Entry } from '../../../host/model/timeline.js';
import { packagePath } from '../../../host/package-root.js';
import { BenchPeer } from '../../../host/simulator/bench-peer.js';
import { syntheticSignal } from '../../../host/simulator/synthetic.js';
import { openTimeline } from '../../../host/gateway/open-timeline.js';
import { encodeAcknowledgement } from '../../../host/wire/ack.js';
import { restarted, usedJournal } from '../../support/decay.js';
import { firmwareOf, KEY, Rig, START, type Firmware } from '../../support/rig.js';

const FOLDER = packagePath('test', 'golden', 'core', 'v1');
const PAGES = 11;
const read = (name: string) => readFileSync(join(FOLDER, name));

function lineOf(entry: Entry): string {
  const { id, source, version, lastUpdated, when, kind, ...rest } = entry as any;
  // A reading's limit is worked out on reading, and version 1 did not serve it.
  const { metric, alert, setting, episode, cause, pastLimit, phase, ...others } = rest;
  const said = { phase, ...others };
  return `${new Date(when.at).toISOString()} ${kind} ${(metric ?? alert ?? setting)?.key ?? ''} ${JSON.stringify(said)}`;
}

/** What a new gateway makes of these datagrams, as sorted lines. */
async function entriesFrom(datagrams: Uint8Array[]): Promise<string[]> {
  const timeline = await openTimeline(':memory:', { now: () => START + 86_400_000 });
  const [{ keyId }] = (await timeline.registry.provision([{ id: 'golden' }])) as any;
  const peer = new BenchPeer(KEY);
  for (const [sequenceNumber, datagram] of datagrams.entries()) {
    const { payload } = peer.open(datagram)!.inner;
    await timeline.intake.accept({ keyId, idContext: Buffer.alloc(16), sequenceNumber, payload });
  }
  const lines: string[] = [];
  for await (const entries of timeline.entries.scan({})) lines.push(...entries.map(lineOf));
  expect(await timeline.upkeep.setAside(1)).toEqual([]);
  await timeline.close();
  return lines.sort();
}

function drained(firmware: Firmware, flash: Uint8Array, pages = PAGES): Rig {
  const rig = new Rig(firmware, { pages });
  rig.flash.bytes.set(flash);
  return rig.boot(START + 3_600_000).drain();
}

/** For a new version of the wire: point FOLDER at a new folder, and run this file once. */
async function writeGoldenFiles(firmware: Firmware): Promise<void> {
  const rig = new Rig(firmware, { pages: PAGES }).boot();
  rig.online = false;
  for (const event of syntheticSignal(firmware.capabilities, { start: START, end: START + 70_000 })) {
    rig.run(event.time - rig.board.time).board.feed(event);
  }
  rig.record(2, 120).record(3, 80).record(4, 0, 1).record(8, 'Übung');
  rig.core.changeSetting(rig.now, 1, 885);
  rig.core.reportStatus(rig.now, 2, 4);
  rig.series(0, [null, ...new Array(11).fill(850)]).board.flush();
  const datagrams = drained(firmware, rig.flash.bytes).sent.map(({ bytes }) => bytes);
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, 'flash.bin'), rig.flash.bytes);
  writeFileSync(join(FOLDER, 'datagrams.txt'), datagrams.map((bytes) => `${bytes.toString('hex')}\n`).join(''));
  writeFileSync(join(FOLDER, 'entries.txt'), `${(await entriesFrom(datagrams)).join('\n')}\n`);
}

describe('version 1', () => {
  let ward: Firmware;
  let expected: string[];
  beforeAll(async () => {
    ward = await firmwareOf('ward-monitor', 128);
    if (!existsSync(FOLDER) && process.env.CI !== 'true') await writeGoldenFiles(ward);
    expected = read('entries.txt').toString().trim().split('\n');
  });

  it('of the wire protocol gives the same entries, of every kind', async () => {
    const datagrams = read('datagrams.txt').toString().trim().split('\n');
    expect(await entriesFrom(datagrams.map((hex) => Buffer.from(hex, 'hex')))).toEqual(expected);
    const kinds = new Set(expected.map((line) => line.split(' ')[1]));
    expect([...kinds].sort()).toEqual(['alert', 'gap', 'reading', 'setting', 'status', 'waveform']);
  });

  it('of the acknowledgement is what the gateway still writes, and the core obeys', () => {
    const rig = drained(ward, read('flash.bin'));
    for (const line of read('acknowledgements.txt').toString().trim().split('\n')) {
      const [hex, meaning] = line.split(' ');
      const acknowledgement = JSON.parse(meaning!);
      expect(Buffer.from(encodeAcknowledgement(acknowledgement)).toString('hex')).toBe(hex);
      rig.record(0, 970).board.flush();
      rig.board.receive(rig.peer.open(rig.board.poll()[0]!)!.acknowledge(acknowledgement));
      rig.drain();
    }
    expect(rig.core.setting(1)).toBe(870);
  });

  it.each([4, 16] as const)('of the flash keeps its backlog, setting and alert under a unit of %i', async (unit) => {
    // A wider unit needs more pages for the introduction, and cannot add to those that are there.
    const rig =
      unit === 4
        ? drained(ward, read('flash.bin'))
        : drained(await firmwareOf('ward-monitor', 128, unit), read('flash.bin'), 24);
    expect([rig.core.setting(1), rig.core.sounding()]).toEqual([885, 2]);
    const lines = await entriesFrom(rig.sent.map(({ bytes }) => bytes));
    expect(lines).toEqual(expect.arrayContaining(expected));
  });
});

describe('version 2 of the flash', () => {
  it.each([4, 16] as const)(
    'with a unit of %i gives the records that it was left with, and its setting',
    async (unit) => {
      const oximeter = await firmwareOf('oximeter', 1024, unit);
      const path = (name: string) => packagePath('test', 'golden', 'journal', 'v2', `unit-${unit}.${name}`);
      /** As bytes, since this holds the flash's format and not the wire's. */
      function sentFrom(flash: Uint8Array) {
        const { board, peer } = restarted(oximeter, flash);
        const records: string[] = [];
        for (let datagram; (datagram = board.poll()[0]);) {
          const request = peer.open(datagram)!;
          // The boot is the first item, or the second after a negative type.
          const old = request.records.filter((record) => record[record[1]! >> 5 === 1 ? 2 : 1] === 0);
          records.push(...old.map((record) => Buffer.from(record).toString('hex')));
          board.receive(request.acknowledge({ time: board.time }));
        }
        return { records: records.sort(), threshold: board.core.setting(0) };
      }
      if (!existsSync(path('bin')) && process.env.CI !== 'true') {
        const { bytes } = usedJournal(oximeter).flash;
        mkdirSync(dirname(path('bin')), { recursive: true });
        writeFileSync(path('bin'), bytes);
        writeFileSync(path('txt'), `${sentFrom(bytes).records.join('\n')}\n`);
      }
      const records = readFileSync(path('txt'), 'utf8').trim().split('\n');
      expect(records.length).toBeGreaterThan(15);
      expect(sentFrom(readFileSync(path('bin')))).toEqual({ records, threshold: 85 });
    },
  );
});
