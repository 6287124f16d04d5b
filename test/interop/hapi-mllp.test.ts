// HAPI's HL7 v2 library as the consumer of `--mllp`, with the Gazelle conformance profiles.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { patientSegments } from '../../host/hl7v2/header.js';
import { packagePath } from '../../host/package-root.js';
import { cli } from '../support/cli.js';
import { closeConsumers, framed, mllpConsumer } from '../support/consumers.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { startJavaConsumer } from '../support/java-consumer.js';
import type { Running } from '../support/process.js';
import { hasShared, sharedPath } from '../support/shared.js';
import { hasTool } from '../support/tools.js';
import { readSnapshots, readWaveform, START } from '../support/uplink.js';
import { waitFor } from '../support/wait.js';
import { closeWards, dip, Ward } from '../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

/** Where the profiles differ from HL7 2.6 or from today's framework. docs/hl7v2.md lists the same. */
const DIFFERENCES = [
  /^HL7 datatype DTM doesn't match profile datatype TS at /,
  /^A field has type primitive \S+\.DTM but the profile defines components at (OBR-7|OBR-8|OBX-14)/,
  /^The type Value Type has length 3 which exceeds max of 2 at OBX-2/,
];
/** There is no profile of PCD-04, so it is held to PCD-01's in all but its name. */
const NAMES_OF_PCD_04 = [
  /^Event type R40 /,
  /^Message structure ORU_R40 /,
  /^'1.3.6.1.4.1.19376.1.6.1.4.1' doesn't equal .* MSH-21/,
];
const WRITTEN_FOR_2_5 = /^HL7 datatype C[WN]E doesn't match profile datatype CE at (MSH-12|QPD-1|RCP-3)/;

const unexplained = (faults: string[]): string[] =>
  [...new Set(faults)].filter(
    (fault) => ![...DIFFERENCES, ...NAMES_OF_PCD_04, WRITTEN_FOR_2_5].some((known) => known.test(fault)),
  );

describe.runIf(hasShared() && hasTool('java', 'mvn'))('IHE PCD to HAPI', () => {
  let hapi: Running;
  let gateway: TestGateway;

  beforeAll(async () => {
    const { process, port } = await startJavaConsumer('Hl7Receiver', sharedPath('fhir', 'pcd', 'profiles'));
    hapi = process;
    gateway = await launchGateway({ args: ['--mllp', `127.0.0.1:${port}`] });
  });

  const printed = (): any[] => (hapi.output.stdout.match(/^\{.*\}\n/gm) ?? []).map((line) => JSON.parse(line));
  const faultsOf = (messages: any[]) => unexplained(messages.flatMap(({ faults }) => faults));

  /** What HAPI read of one device. */
  async function replay(id: string, description: string, recording: string): Promise<any[]> {
    const flags = [
      '--key',
      await gateway.provision(id, `Patient/${id}`),
      '--gateway',
      gateway.coapUrl,
      '--replay',
      recording,
    ];
    await cli([
      'simulate',
      `examples/${description}.yaml`,
      ...flags,
      '--start',
      new Date(START).toISOString(),
      '--speed',
      'max',
    ]);
    const isCurrent = ({ state }: any) => state === 'current';
    const status = await waitFor(
      'delivery',
      async () => (await gateway.json('/admin/deliveries')).destinations.find(isCurrent),
      300_000,
    );
    expect(status.lastError).toBeUndefined();
    return printed().filter(({ patient }) => patient === id);
  }

  async function faultsUnder(profile: string, message: string): Promise<string[]> {
    const checked = () => printed().filter((line) => line.profile);
    const before = checked().length;
    hapi.child.stdin.write(`${profile} ${Buffer.from(message).toString('base64')}\n`);
    return unexplained((await waitFor(profile, () => checked()[before])).faults);
  }

  it("finds the recording's values in PCD-01, and its alerts in PCD-04", async () => {
    const messages = await replay('ox-1', 'oximeter', sharedPath('data', 'numerics', 'hypoxia_masimo.csv'));
    const [readings, alerts] = ['R01', 'R40'].map((event) => messages.filter((message) => message.event === event)) as [
      any[],
      any[],
    ];
    const snapshots = readSnapshots('hypoxia_masimo');
    for (const [column, code] of ['MDC_PULS_OXIM_SAT_O2', 'MDC_PULS_OXIM_PULS_RATE'].entries()) {
      const rows = readings.flatMap(({ rows }) => rows).filter((row) => row.code === code);
      expect(rows.sort((a, b) => a.time - b.time).map(({ time, value }) => [time, value])).toEqual(
        snapshots.map(({ second, values }) => [START + second * 1000, `${values[column]}`]),
      );
    }

    const expected = [];
    let [lowSince, active] = [Infinity, false];
    for (const {
      second,
      values: [spo2],
    } of snapshots) {
      lowSince = spo2! < 90 ? Math.min(lowSince, second) : Infinity;
      if (active === second - lowSince >= 10) continue;
      active = !active;
      expected.push([START + second * 1000, `${spo2}`, active ? 'start' : 'end']);
    }
    expect(expected.length).toBeGreaterThan(1);
    expect(alerts.map(({ rows }) => [rows[0].time, rows[1].value, rows[2].value])).toEqual(expected);
    expect(alerts[1].rows[0].parent).toBe(alerts[0].rows[0].order);
    expect(faultsOf(messages)).toEqual([]);
  });

  it("finds a waveform's samples", async () => {
    const messages = await replay('ecg-1', 'ecg-patch', `ecg=${sharedPath('data', 'waveforms', 'ecg_mitdb100.csv')}`);
    const blocks = messages.flatMap(({ rows }) => rows).filter(({ type }) => type === 'NA');
    const samples = blocks.sort((a, b) => a.time - b.time).flatMap(({ encoded }) => encoded.split('^'));
    expect(samples.join()).toBe(
      readWaveform('ecg_mitdb100')
        .counts.map((count) => ((count * 5 - 5120) / 1000).toFixed(3))
        .join(),
    );
    expect(faultsOf(messages)).toEqual([]);
  });

  it.each(['pcd01-ORU_R01-reporter.xml', 'pcd01-ORU_R01-filter.xml'])(
    'holds every kind of row to %s',
    async (profile) => {
      const golden = (name: string) => readFileSync(packagePath('test', 'golden', 'hl7v2', name), 'utf8').split('\n\n');
      const messages = [...golden('pcd01.hl7'), ...golden('pcd04.hl7')].map((text) => text.replaceAll('\n', '\r'));
      const faults = [];
      for (const message of messages) faults.push(...(await faultsUnder(profile, message)));
      expect(faults).toEqual([]);
      expect(await faultsUnder(profile, messages[0]!.replace('|1.1.1.1|', '||'))).toContainEqual(
        expect.stringContaining('Sub-ID'),
      );
    },
  );

  it("takes a bed, a visit, a local time and a processing id, and the place of an alarm that is nobody's", async () => {
    const engine = await mllpConsumer();
    const hl7 = { processingId: 'T', locations: { 5: 'W5^12^B' } };
    const ward = await Ward.open({
      destinations: [{ name: 'engine', mllp: engine.address, zone: 'Europe/Oslo', hl7 }],
    });
    await ward.feed(dip(), { location: 'Location/5' });
    await ward.feed(dip(), { id: 'spare', patient: undefined, location: 'Location/5' });
    await ward.settled();
    const [, visit] = patientSegments(
      'Patient/1',
      ['W5', '12', 'B'],
      {},
      { number: 'V9', authority: ['H', '1.2.4', 'ISO'] },
    );
    const placed = engine.accepted
      .map((message) => `${message.map((fields) => fields.join('|')).join('\r')}\r`)
      .filter((text) => text.includes('\rPV1|'));
    const faults: Record<string, string[]> = { worn: [], unworn: [] };
    for (const text of placed) {
      const isWorn = text.includes('\rPID|||1');
      faults[isWorn ? 'worn' : 'unworn']!.push(
        ...(await faultsUnder('pcd01-ORU_R01-reporter.xml', isWorn ? text.replace(/PV1\|[^\r]*/, visit!) : text)),
      );
    }
    expect(placed.filter((text) => !text.includes('\rPID|||1'))).toHaveLength(2);
    expect(faults.worn).toEqual([]);
    expect([...new Set(faults.unworn)]).toEqual([expect.stringMatching(/Patient Identifier List|PID-3/)]);
  });

  it('answers a PCD-02 query that meets its profile, within its profile', async () => {
    const ward = await Ward.open({ pcd02: { port: 0, peers: ['127.0.0.1'] } });
    const query = [
      'MSH|^~\\&|DOC||||20260101000000+0000||QSB^Z02^QSB_Q16|Q1|P|2.5|||AL|NE|||||^^1.3.6.1.4.1.19376.1.6.1.2.1^ISO',
      'QPD|Z02^PCD-02-Subscription|tag|123^^^fhirwick^PI',
      'RCP|I||R^Real Time',
    ];
    const socket = connect(ward.pcd02Port, '127.0.0.1');
    socket.write(framed(...query));
    const answer = `${(await once(socket, 'data'))[0]}`.slice(1, -2);
    socket.destroy();
    expect(answer).toContain('MSA|AA|Q1');
    expect(await faultsUnder('pcd02-QSB_Z02.xml', query.join('\r'))).toEqual([]);
    expect(await faultsUnder('pcd02-ACK_Z02.xml', answer)).toEqual([]);
  });
});
