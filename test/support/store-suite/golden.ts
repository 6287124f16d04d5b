// The golden stores hold a synthetic script that has one of everything. They are never written again.
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { packagePath } from '../../../host/package-root.js';
import { openTimeline } from '../../../host/gateway/open-timeline.js';
import type { Timeline } from '../../../host/model/services.js';
import { parseKeyFile } from '../../../host/wire/key-file.js';
import { ScriptedDevice } from '../scripted-device.js';
import { BOB, DAY, HOUR, MINUTE, OXIMETER, T0 } from './bench.js';

const golden = (name: string) => readFileSync(packagePath('test', 'golden', 'store', 'v1', name), 'utf8');

/** What a store shows, with a description's parts cut down to their names. */
export async function contentsOf({
  entries,
  registry,
  settings,
  tokens,
  documents,
  upkeep,
}: Timeline): Promise<unknown> {
  const contents = {
    entries: (await entries.search({ limit: 1000, sort: { by: 'time', descending: false } })).items,
    activeAlerts: (await entries.activeAlerts()).map(({ id }) => id),
    devices: await registry.devices({ limit: 10 }),
    settings: await settings.history('ox', 'spo2_low'),
    tokens: await tokens.list(),
    documents: await documents.list('notes'),
    setAside: (await upkeep.setAside(10)).map(({ reason }) => reason),
  };
  // A reading's limit is worked out on reading, and version 1 did not serve it.
  const shown = (name: string, value: any) => (name === 'pastLimit' ? undefined : (value?.hash ?? value?.key ?? value));
  return JSON.parse(JSON.stringify(contents, shown));
}

/** It must read as it did, and still take its device's records. */
export async function expectGoldenStore(data: string): Promise<void> {
  const timeline = await openTimeline(data, { now: () => T0 + DAY + MINUTE });
  expect(await contentsOf(timeline)).toEqual(JSON.parse(golden('contents.json')));
  const ox = Object.assign(new ScriptedDevice(timeline, parseKeyFile(golden('ox.key')), OXIMETER), {
    boot: 2,
    seq: 50,
  });
  await expect(ox.post()).rejects.toThrow('replayed');
  ox.sequenceNumber = 20;
  const cursor = await timeline.entries.head();
  expect((await ox.post(ox.record(0, HOUR, 93))).change.at(-1)).toBe(85);
  expect((await timeline.entries.changes('routine', cursor, 9)).entries).toMatchObject([
    { patient: BOB, value: { value: '93' } },
  ]);
  await timeline.close();
}
