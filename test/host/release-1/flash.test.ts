// The gateway has the old store, so it knows what each device had sent before its flash was copied.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Flash } from '../../../host/simulator/flash.js';
import { parseKeyFile } from '../../../host/wire/key-file.js';
import { UdpBoard } from '../../support/udp-board.js';
import { gatewaysAt, oldSqliteStore } from '../../support/release-1-store.js';
import { oldFirmware, oldJson, oldPath } from '../../support/release-1.js';
import { firmwareOf } from '../../support/rig.js';

const open = gatewaysAt(oldJson('stores', 'sqlite.json.gz'));
const HIGH = 3;
const DEFAULT_LIMIT = 90;

describe.each([
  ["today's core", () => firmwareOf('test/golden/release-1/cores/oximeter.yaml')],
  ['the old core', () => oldFirmware('oximeter')],
])('%s, on flash that the first release left', (_, firmware) => {
  it.each([
    // Its limit was lowered for an earlier wearer, so the gateway puts it back.
    ['ox-1', 'whose start the old gateway stored', DEFAULT_LIMIT],
    ['ox-4', 'whose start was never sent', undefined],
  ])('sends the backlog of %s once, keeps its setting, and ends the alert %s', async (id, _, reset) => {
    const { pageSize, spo2Low, from, backlog } = oldJson('flash', `${id}.json`);
    const { module } = await firmware();
    const gateway = await open(await oldSqliteStore());
    const bytes = readFileSync(oldPath('flash', `${id}.bin`));
    const flash = new Flash(pageSize, bytes.length / pageSize, bytes);
    const key = parseKeyFile(readFileSync(oldPath('flash', `${id}.key`), 'utf8'));
    const boot = (time: number) => new UdpBoard(gateway.coapPort, { module, key, flash, time });

    const first = boot(Date.now());
    expect([first.core.setting(0), first.core.sounding()]).toEqual([spo2Low, HIGH]);
    await first.drain();
    // What was acknowledged must stay so through another boot.
    const board = boot(first.time + 1000);
    const recoveredAt = board.time;
    const limit = reset ?? spo2Low;
    expect(board.core.setting(0)).toBe(limit);
    await board.measure([[limit + 1, 70]]);
    await board.drain();
    expect(board.core.sounding()).toBe(0);

    const since = `device=Device/${id}&date=ge${new Date(from).toISOString()}&_sort=date&_count=1000`;
    for (const [column, code] of ['150456', '149530'].entries()) {
      const found = await gateway.search(`/fhir/r4/Observation?code=${code}&${since}`);
      expect(found.map((each) => [Date.parse(each.effectiveDateTime), each.valueQuantity.value])).toEqual([
        ...backlog.map((values: number[], at: number) => [from + at * 1000, values[column]]),
        [recoveredAt, [limit + 1, 70][column]],
      ]);
    }

    const reports = await gateway.search(
      `/fhir/workflow/DeviceAlertReport?device=Device/${id}&key=low_spo2&_sort=date`,
    );
    const events = reports.map(({ alert }) => alert[0]).filter(({ phase }) => phase !== 'update');
    // ox-1 has an earlier episode too.
    expect(events.map(({ phase }) => phase).join()).toBe(id === 'ox-1' ? 'start,end,start,end' : 'start,end');
    const [start, end] = events.slice(-2);
    expect(end).toMatchObject({ episode: start.episode, threshold: { value: limit } });
    const setting = await gateway.json(`/fhir/workflow/${start.wasTriggeredBy}`);
    expect(setting.valueQuantity.value).toBe(limit);
  });
});
