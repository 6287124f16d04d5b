import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { cli, runCli } from '../support/cli.js';
import { fileWith } from '../support/replay.js';

describe('fhirwick check', () => {
  it("prints the tree, and a cost that is within the snapshot's budget", async () => {
    const output = await cli(['check', 'examples/oximeter.yaml']);
    expect(output).toMatch(
      /└─ vd1 .*\n {3}└─ ch1 .*\n {6}├─ spo2 {2}Oxygen saturation \(150456\), %, every 1s, vital sign/,
    );
    expect(output).toContain('low_spo2  spo2 below spo2_low for 10s');
    const bytes = (row: string): number => Number(new RegExp(`${row} +(\\d+) B`).exec(output)?.[1]);
    expect(bytes('a lone snapshot')).toBeLessThanOrEqual(38);
    expect(bytes('a report')).toBeGreaterThan(bytes('a lone snapshot'));
    expect(output).toMatch(/for 120 readings.*\n.*\n.*in 1,440 datagrams/);
  });

  it('warns that the ECG patch outruns its journal, and gives battery life as a calculation', async () => {
    const output = await cli(['check', 'examples/ecg-patch.yaml']);
    expect(output).toMatch(/Warning: A journal of 128 KiB lasts only about [\d.]+ minutes with no phone/);
    expect(output).toMatch(
      /a calculation, not a measurement.*\n.*500 mAh.*\n {2}ble +[\d,]+ to [\d,]+ days\n.*µA asleep/,
    );
  });

  it("works out battery life for the description's link", async () => {
    const path = fileWith(
      `${readFileSync('examples/oximeter.yaml', 'utf8').replace(/^link:.*/m, '')}link: nb-iot\n`,
      'ox.yaml',
    );
    const { notes, cost, battery } = JSON.parse(await cli(['check', path, '--json', '--battery', '1000']));
    expect([notes.join().includes('journal'), cost.dayWakeUps]).toEqual([false, 1440]);
    const [{ link, days, alertHourPercent }, ...others] = battery.estimates;
    expect([link, others]).toEqual(['nb-iot', []]);
    // 2,960 mWh, against 1.24 asleep and 1,440 wake-ups at 0.07, or 3.55 and 0.35. The bytes take 2 % more.
    expect(days[1]).toBeCloseTo(2960 / (1.24 + 100.8) / 1.02, 0);
    expect(days[0]).toBeCloseTo(2960 / (3.55 + 504) / 1.02, 1);
    expect(alertHourPercent[1]).toBeCloseTo((100 * 60 * 0.35) / 2960);
  });

  it('gives the capabilities as JSON', async () => {
    const { capabilities, cost } = JSON.parse(
      await cli(['check', 'examples/ward-monitor.yaml', '--json', '--no-cost']),
    );
    expect([capabilities.model, capabilities.alerts.length, cost]).toEqual(['WM-1', 6, undefined]);
  });

  it('exits 2 with one line for a wrong description', async () => {
    const path = fileWith(readFileSync('examples/oximeter.yaml', 'utf8').replace('/min', 'beats'), 'ox.yaml');
    const { code, stdout, stderr } = await runCli(['check', path]);
    expect([code, stdout]).toEqual([2, '']);
    const line = readFileSync(path, 'utf8').split('beats')[0]!.split('\n').length;
    expect(stderr).toMatch(new RegExp(`^fhirwick: \\S+ox\\.yaml:${line}: "beats" is not a UCUM unit.*\\n$`));
  });
});
