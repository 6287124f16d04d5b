// What the load benchmarks share: a gateway process, an introduced fleet, and figures read from Linux's /proc.
import { readFileSync } from 'node:fs';
import { cpus, loadavg } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { launchGateway } from '../../support/gateway.js';
import { freePort, TestPostgres } from '../../support/postgres.js';
import type { Running } from '../../support/process.js';
import { tempFolder } from '../../support/scratch.js';
import { makeFleet, READINGS_PER_REPORT } from './fleet.js';
import { Generator } from './generator.js';

export const WINDOW = 256;

/** `--devices=N` and so on. Flags meant for other benchmarks are passed over. */
export function numberFlag(name: string, usual: number): number {
  const value = Number(parseArgs({ strict: false }).values[name] ?? usual);
  if (!(value > 0)) throw new Error(`Write --${name}=N, with a positive number.`);
  return value;
}

export const DEVICES = numberFlag('devices', 10_000);

/** All threads, user and system. */
export function cpuSeconds({ child }: Running): number {
  const fields = readFileSync(`/proc/${child.pid}/stat`, 'utf8').split(') ')[1]!.split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** VmRSS is the resident memory now, and VmHWM its peak. */
export function megabytes({ child }: Running, field: 'VmRSS' | 'VmHWM' = 'VmRSS'): number {
  const [, kibibytes] = new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))!;
  return Math.round((Number(kibibytes) * 1024) / 1e6);
}

export function verdict(value: number, must: number, aim: number): string {
  const meets = (bound: number): boolean => (aim > must ? value >= bound : value <= bound);
  return `must ${must}, aim ${aim}: ${meets(aim) ? 'aim met' : meets(must) ? 'must met' : 'MISSED'}`;
}

export async function openWard(reportsEach: number) {
  console.log(`${cpus().length} cores, ${cpus()[0]?.model}, Node ${process.version}, load average ${loadavg()[0]}`);
  console.log(`Recording ${reportsEach} reports from the core for each of ${DEVICES} synthetic oximeters...`);
  const postgres = process.argv.includes('--postgres') ? await TestPostgres.launch({ durable: true }) : undefined;
  const data = (await postgres?.database()) ?? join(tempFolder(), 'data');
  const fleet = await makeFleet(data, DEVICES, reportsEach);
  const relayPort = await freePort();
  const gateway = await launchGateway({ data, args: ['--relay-port', `${relayPort}`] });
  const generator = await Generator.open(fleet.tapes, gateway.coapPort);
  await generator.advanceTo(fleet.introduction, WINDOW);
  generator.acknowledged = 0;

  /** Ends the gateway with SIGKILL, and counts what a new one finds. */
  async function closeAndCount(): Promise<void> {
    generator.close();
    await gateway.restart();
    const { total } = await gateway.json('/fhir/r4/Observation?_summary=count');
    await gateway.stop();
    await postgres?.remove();
    const acknowledged = generator.acknowledged * READINGS_PER_REPORT;
    console.log(`\nReadings acknowledged: ${acknowledged}. Found after kill -9: ${total}.`);
    if (total !== acknowledged) process.exitCode = 1;
  }
  return { fleet, gateway, generator, relayPort, closeAndCount };
}
