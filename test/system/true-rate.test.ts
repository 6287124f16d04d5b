import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { csvRows } from '../../host/fhir/export/csv.js';
import { ordersOf, renderPcd01 } from '../../host/hl7v2/pcd01.js';
import { parseKeyFile, simulate } from '../../host/index.js';
import type { Entry } from '../../host/model/timeline.js';
import { OfflineLog } from '../../host/timeline/offline.js';
import { named, segmentsOf } from '../support/consumers.js';
import { launchGateway } from '../support/gateway.js';
import { AXES, mixedDevice, timesAt, wave } from '../support/signals.js';
import { leadsSignal, START, uplinkOf } from '../support/uplink.js';

const TRUE_RATE = AXES.rate * 0.97;
const PERIOD_MS = 1000 / TRUE_RATE;
const LENGTH = 1500;
const KEYS = ['x', 'y', 'z'];

const capabilities = mixedDevice();
const leads = KEYS.map((_, at) => wave(LENGTH, 300 * (at + 1)));
const signal = () => leadsSignal({ ...AXES, leads, times: timesAt(TRUE_RATE, LENGTH) }, AXES.first);

function expectTrueTimes(times: number[]): void {
  expect(times).toHaveLength(LENGTH);
  expect(Math.max(...times.map((at, index) => Math.abs(at - START - index * PERIOD_MS)))).toBeLessThan(3);
}

describe('three axes whose clock is 3 % slow', () => {
  let entries: Entry[];
  beforeAll(async () => {
    const log = new OfflineLog(capabilities, { deviceId: 'band', patient: 'Patient/1', start: START });
    for (const { records } of await uplinkOf(capabilities, signal())) records.forEach(({ bytes }) => log.add(bytes));
    entries = log.entries();
  });

  it('are one Observation a lead and a report, at their true times, and so in the strips', async () => {
    const gateway = await launchGateway();
    const key = parseKeyFile(readFileSync(await gateway.provision('band', 'Patient/1'), 'utf8'));
    await simulate({ capabilities, key, gateway: gateway.coapUrl, start: START, signal: signal(), speed: Infinity });
    const served = await gateway.search('/fhir/r4/Observation?patient=Patient/1&_sort=date&_count=2');
    const strips = await gateway.json('/fleet/band/strips');
    expect(new Set(served.map(({ id }) => id)).size).toBe(9);

    KEYS.forEach((name, lead) => {
      const { code } = capabilities.metrics.find((metric) => metric.key === name)!.code;
      const own = served
        .filter((found) => found.code.coding[0].code === code)
        .map(({ effectivePeriod, valueSampledData: { period, data } }) => {
          return {
            at: Date.parse(effectivePeriod.start),
            periodMs: period,
            values: (data as string).split(' ').map(Number),
          };
        });
      expect(own.flatMap(({ values }) => values)).toEqual(leads[lead]);
      for (const runs of [own, strips.find((strip: any) => strip.key === name).runs as typeof own]) {
        expectTrueTimes(runs.flatMap(({ at, periodMs, values }) => values.map((_, index) => at + index * periodMs)));
      }
    });
    const one = await gateway.search(`/fhir/r4/Observation?patient=Patient/1&code=${served[4].code.coding[0].code}`);
    expect(one).toHaveLength(3);
    await gateway.stop();
  });

  it('have their true times in the CSV', () => {
    const rows = csvRows(entries)
      .trim()
      .split('\r\n')
      .map((row) => row.split(','));
    expectTrueTimes(rows.filter((row) => row[4] === 'z').map(([time]) => Date.parse(time!)));
  });

  it('have their true period in HL7 v2', () => {
    const envelope = { controlId: 'C1', now: START, sendingApplication: 'fhirwick' };
    const message = renderPcd01(ordersOf([{ entry: entries.at(-1)! }] as any) as any, undefined, envelope);
    const period = named(segmentsOf(message), 'OBX').find((row) => row[3]!.includes('MDC_ATTR_TIME_PD_SAMP'))!;
    expect(Number(period[5])).toBeCloseTo(PERIOD_MS, 2);
  });
});
