import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cli } from '../support/cli.js';
import { closeConsumers, fhirConsumer } from '../support/consumers.js';
import { launchGateway, type TestGateway } from '../support/gateway.js';
import { hasPostgres, TestPostgres } from '../support/postgres.js';
import { tempFolder } from '../support/scratch.js';
import { waitFor } from '../support/wait.js';

const START = Date.UTC(2026, 0, 1);
const SECONDS = 1200;
const PATIENTS = ['Patient/a', 'Patient/b', 'Patient/c'];

/** The harshest balancer: each datagram goes to the next gateway. It passes only as many as it is allowed. */
async function udpBalancer(gateways: TestGateway[]) {
  const front = createSocket('udp4').bind(0, '127.0.0.1');
  await once(front, 'listening');
  const backs = new Map<number, Socket>();
  onTestFinished(() => [front, ...backs.values()].forEach((socket) => socket.close()));
  const waiting: (() => void)[] = [];
  const balancer = {
    url: `coap://127.0.0.1:${front.address().port}`,
    gateways,
    passed: 0,
    allowed: 0,
    answeredBy: new Set<number>(),
    /** Resolves as the last of them is passed on, so that it is still in flight. */
    pass: (count: number) =>
      new Promise<void>((reached) => Object.assign(balancer, { allowed: balancer.passed + count, reached }).flush()),
    reached: () => {},
    flush() {
      while (waiting.length > 0 && balancer.passed < balancer.allowed) waiting.shift()!();
    },
  };
  front.on('message', (datagram, { port }) => {
    const reply = (answer: Buffer, from: { port: number }) => {
      balancer.answeredBy.add(from.port);
      front.send(answer, port, '127.0.0.1');
    };
    if (!backs.has(port)) backs.set(port, createSocket('udp4').on('message', reply));
    waiting.push(() => {
      const { coapPort } = balancer.gateways[balancer.passed++ % balancer.gateways.length]!;
      backs.get(port)!.send(datagram, coapPort, '127.0.0.1');
      if (balancer.passed === balancer.allowed) balancer.reached();
    });
    balancer.flush();
  });
  return balancer;
}

describe.runIf(hasPostgres())('two gateways on PostgreSQL', () => {
  it('lose and repeat nothing when one is killed and the database crashes', async () => {
    const postgres = await TestPostgres.launch();
    onTestFinished(() => postgres.remove());
    onTestFinished(closeConsumers);
    const ehr = await fhirConsumer(...PATIENTS);
    const setup = { data: await postgres.database(), args: ['--push', ehr.url] };
    const first = await launchGateway(setup);
    const second = await launchGateway(setup);
    const balancer = await udpBalancer([first, second]);

    const rows = Array.from({ length: SECONDS }, (_, second) => [
      second,
      91 + ((second * 7) % 9),
      50 + ((second * 13) % 61),
    ]);
    const recording = join(tempFolder(), 'synthetic.csv');
    writeFileSync(recording, `t,spo2,pulse\n${rows.join('\n')}`);
    const simulate = [
      'simulate',
      'examples/oximeter.yaml',
      '--gateway',
      balancer.url,
      '--replay',
      recording,
      '--mtu',
      '128',
    ];
    const playing = [];
    for (const [at, patient] of PATIENTS.entries()) {
      const key = await first.provision(`ox-${at}`, patient);
      playing.push(cli([...simulate, '--key', key, '--speed', 'max', '--start', new Date(START).toISOString()]));
    }

    while (balancer.answeredBy.size < 2 || ehr.held().length === 0) {
      await balancer.pass(4);
      await waitFor('a push', () => ehr.held().length, 300).catch(() => {});
    }
    await balancer.pass(10);
    await first.kill();
    balancer.gateways = [second];
    await balancer.pass(15);
    await postgres.crash();
    await balancer.pass(3);
    expect((await second.fetch('/healthz')).status).toBe(503);
    const pushedBefore = ehr.held().length;
    await postgres.start();
    void balancer.pass(Infinity);
    await Promise.all(playing);

    const expected = PATIENTS.flatMap((patient) =>
      rows.flatMap(([second, ...values]) => values.map((value) => `${patient} ${START + second! * 1000} ${value}`)),
    ).sort();
    const seen = (observations: any[]) =>
      observations
        .map((each) => `${each.subject.reference} ${Date.parse(each.effectiveDateTime)} ${each.valueQuantity.value}`)
        .sort();
    const isReading = (each: any) => each.valueQuantity && each.device.reference.startsWith('DeviceMetric/');
    expect(pushedBefore).toBeLessThan(expected.length);
    expect(seen((await second.search('/fhir/r4/Observation?_count=1000')).filter(isReading))).toEqual(expected);
    await waitFor('the push to catch up', () => ehr.held().filter(isReading).length >= expected.length);
    expect(seen(ehr.held().filter(isReading))).toEqual(expected);
    expect((await second.stop()).code).toBe(0);
  });
});
