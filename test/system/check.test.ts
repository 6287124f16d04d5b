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
    expect(stderr).toMatch(/^fhirwick: \S+ox\.yaml:15: "beats" is not a UCUM unit.*\n$/);
  });
});
