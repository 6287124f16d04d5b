import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { afterAll, describe, expect, it } from 'vitest';
import { selfSigned } from '../../support/certificate.js';
import {
  ack,
  closeConsumers,
  controlIdOf,
  framed,
  mllpConsumer,
  named,
  onMessages,
  type Segments,
} from '../../support/consumers.js';
import { hasTool } from '../../support/tools.js';
import { waitFor } from '../../support/wait.js';
import { closeWards, dip, START, steady, Ward } from '../../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

const typeOf = (message: Segments) => message[0]![8]!;
const isReadings = (message: Segments) => typeOf(message) === 'ORU^R01^ORU_R01';
const valueRows = (messages: Segments[]) =>
  messages.filter(isReadings).flatMap((message) => named(message, 'OBX').filter((row) => row[2]));

async function setUp(more: object = {}) {
  const engine = await mllpConsumer();
  return { engine, ward: await Ward.open({ destinations: [{ name: 'engine', mllp: engine.address, ...more }] }) };
}

describe.concurrent('MLLP', () => {
  it('sends readings as PCD-01 of bounded size, and each alert as a PCD-04', async () => {
    const { engine, ward } = await setUp({ batch: 10, hl7: { receivingApplication: 'EHR^1.2.3^ISO' } });
    await ward.feed(dip());
    await ward.settled();
    const alerts = engine.accepted.filter((message) => !isReadings(message));
    expect(
      alerts.map((message) =>
        named(message, 'OBX')
          .slice(1, 3)
          .map((row) => row[5]),
      ),
    ).toEqual([
      ['85', 'start'],
      ['98', 'end'],
    ]);
    const spo2 = valueRows(engine.accepted).filter((row) => row[3]!.startsWith('150456^'));
    expect(spo2.sort((a, b) => a[14]!.localeCompare(b[14]!)).map((row) => Number(row[5]))).toEqual(
      dip().map(([value]) => value),
    );
    expect(Math.max(...engine.accepted.map((message) => named(message, 'OBR').length))).toBe(10);
    expect(engine.accepted[0]![0]![4]).toBe('EHR^1.2.3^ISO');
  });

  it("finds its acknowledgement when that is cut up, and joined to another message's", async () => {
    const { engine, ward } = await setUp({ batch: 2 });
    engine.script = (message, socket) => {
      const bytes = ack('other', 'AE') + ack(controlIdOf(message), 'CA');
      socket.write(bytes.slice(0, -20), () =>
        setTimeout(() => socket.write(bytes.slice(-20, -1), () => socket.write('\r')), 5),
      );
      return true;
    };
    await ward.feed(steady(6));
    expect((await ward.settled())[0]).toMatchObject({ delivered: 12, refused: 0, lastError: undefined });
    expect(engine.heard).toHaveLength(3);
  });

  it.each<[string, (message: Segments, socket: Socket) => unknown, RegExp]>([
    ['silence', () => true, /^No acknowledgement within 1 s$/],
    ["another message's AA", (_, socket) => socket.write(ack('other')), /One came for the control id "other"/],
    ['a closed connection', (_, socket) => socket.end(), /closed the connection/],
    ['AR', (message, socket) => socket.write(ack(controlIdOf(message), 'AR', 'ERR|||207^Busy|E')), /^AR: Busy$/],
  ])('sends the same message again after %s', async (_, script, error) => {
    const { engine, ward } = await setUp({ timeout: /control id|within/.test(error.source) ? '1s' : '30s' });
    engine.script = (message, socket) => engine.heard.length === 1 && (script(message, socket), true);
    await ward.feed(steady(5));
    const [status] = await ward.settled();
    expect(status).toMatchObject({ refused: 0, lastError: { message: expect.stringMatching(error) } });
    expect(new Set(engine.heard.map(controlIdOf)).size).toBe(1);
    expect(valueRows(engine.accepted.slice(-1))).toHaveLength(10);
  });

  it.each([
    ['AE', 1],
    ['AR', 5],
  ])('sets a message aside after %s, %i times, and goes on', async (code, times) => {
    const { engine, ward } = await setUp();
    const isStranger = (message: Segments) => named(message, 'PID')[0]![3]!.startsWith('9^');
    engine.script = (message, socket) =>
      isStranger(message) && (socket.write(ack(controlIdOf(message), code, 'ERR|||204|E||||No such patient')), true);
    await ward.feed(steady(5), { id: 'stranger', patient: 'Patient/9' });
    await ward.feed(steady(5));
    expect(await ward.settled()).toMatchObject([
      { refused: 1, lastError: { message: `Refused: ${code}: 204: No such patient` } },
    ]);
    const controlIds = () => engine.heard.filter(isStranger).map(controlIdOf);
    expect(controlIds().filter((id) => id === controlIds()[0])).toHaveLength(times);
    expect(valueRows(engine.accepted)).toHaveLength(10);

    engine.script = () => false;
    await ward.fetch('/admin/deliveries/engine/retry', 'POST');
    expect(await ward.settled()).toMatchObject([{ refused: 0 }]);
    expect(valueRows(engine.accepted)).toHaveLength(20);
    expect(controlIds().at(-1)).not.toBe(controlIds()[0]);
  });

  it('voids readings under the wrong patient before it sends them under the right one', async () => {
    const { engine, ward } = await setUp();
    await ward.feed(steady(5));
    await ward.settled();
    await ward.gateway.timeline.registry.assign('ox-1', 'Patient/2', START + 4000);
    await ward.settled();
    const summary = engine.accepted.map((message) => [
      named(message, 'PID')[0]![3]![0],
      valueRows([message])
        .map((row) => row[11])
        .join(''),
    ]);
    expect(summary).toEqual([
      ['1', 'RRRRRRRRRR'],
      ['1', 'WW'],
      ['2', 'CC'],
    ]);
  });

  it.runIf(hasTool('openssl'))('speaks TLS both ways, and only to a receiver that it trusts', async () => {
    const [server, client] = [await selfSigned(), await selfSigned()];
    const engine = await mllpConsumer({
      cert: readFileSync(server.cert),
      key: readFileSync(server.key),
      ca: readFileSync(client.cert),
      requestCert: true,
    });
    const file = (tls: unknown) => ({ destinations: [{ name: 'engine', mllp: engine.address, tls }] });
    const ward = await Ward.open(file(true));
    await ward.feed(steady(5));
    expect((await ward.until(({ state }) => state === 'failing')).lastError!.message).toMatch(
      /self.signed certificate/,
    );
    await ward.restart(file({ ...client, ca: server.cert }));
    await ward.settled();
    expect(valueRows(engine.accepted)).toHaveLength(10);
  });
});

const header = (type: string, id: string) => `MSH|^~\\&|DOC||||20260101000000+0000||${type}|${id}|P|2.6`;
const subscribe = (parameters: string) =>
  framed(header('QSB^Z02^QSB_Q16', 'Q1'), `QPD|Z02^PCD-02-Subscription|tag|${parameters}`, 'RCP|I||R');
const cancel = framed(header('QSX^J02^QCN_J01', 'Q2'), 'QID|tag|Z02^PCD-02-Subscription');

function subscriber(ward: Ward, open = (port: number): Socket => connect(port, '127.0.0.1')) {
  const socket = open(ward.pcd02Port).on('error', () => {});
  const answers: Segments[] = [];
  const data: Segments[] = [];
  onMessages(socket, (message) => {
    if (typeOf(message).startsWith('ACK')) return answers.push(message);
    data.push(message);
    socket.write(ack(controlIdOf(message)));
  });
  async function ask(query: string) {
    socket.write(query);
    const answer = await waitFor('an answer', () => answers.shift());
    return answer.slice(1).map((segment) => segment.join('|'));
  }
  return { socket, data, ask };
}

describe.concurrent('PCD-02', () => {
  const listening = { pcd02: { port: 0, peers: ['127.0.0.0/8'] } };

  it('sends what was subscribed to, resumes after a restart, and stops on a cancellation', async () => {
    const ward = await Ward.open(listening);
    await ward.feed(steady(5));
    const first = subscriber(ward);
    const query = subscribe('1^^^fhirwick^PI|||150456^MDC_PULS_OXIM_SAT_O2^MDC|10');
    expect(await first.ask(query)).toEqual(['MSA|AA|Q1']);
    await ward.feed(steady(30), { from: 10 });
    await ward.feed(steady(30), { id: 'ox-2', patient: 'Patient/2' });
    await ward.settled();
    expect(valueRows(first.data).map((row) => row[14]!.slice(12, 14))).toEqual(['10', '20', '30']);

    await ward.restart(listening);
    await ward.feed(steady(15), { from: 40 });
    const second = subscriber(ward);
    await second.ask(query);
    await ward.settled();
    expect(valueRows(second.data).map((row) => row[14]!.slice(12, 14))).toEqual(['40', '50']);

    expect(await second.ask(cancel)).toEqual(['MSA|AA|Q2']);
    expect(await ward.statuses()).toEqual([]);
    expect((await second.ask(cancel))[0]).toBe('MSA|AE|Q2');
  });

  it('sends alerts only when asked to', async () => {
    const ward = await Ward.open(listening);
    const [plain, alerted] = [subscriber(ward), subscriber(ward)];
    await plain.ask(subscribe('*'));
    await alerted.ask(subscribe('*|||||Y').replace('|tag|', '|other|'));
    await ward.feed(dip());
    await ward.settled();
    expect([plain, alerted].map(({ data }) => data.filter((message) => !isReadings(message)).length)).toEqual([0, 2]);
  });

  it('answers a bad query with its fault, and subscribes to nothing', async () => {
    const ward = await Ward.open(listening);
    const { ask } = subscriber(ward);
    expect(await ask(subscribe('1^^^OTHER^PI'))).toEqual([
      'MSA|AE|Q1',
      expect.stringContaining('unknown assigning authority'),
    ]);
    expect(await ask(subscribe('*||||soon'))).toEqual(['MSA|AE|Q1', expect.stringContaining('QPD-7')]);
    expect((await ask(framed(header('ADT^A01^ADT_A01', 'Q3'))))[0]).toBe('MSA|AR|Q3');
    expect((await ask(framed('not HL7')))[0]).toBe('MSA|AR');
    expect(await ward.statuses()).toEqual([]);
  });

  it('answers a frame that is too long with a NAK, and then closes', async () => {
    const { ask, socket } = subscriber(await Ward.open(listening));
    const closed = once(socket, 'end');
    expect(await ask(subscribe('x'.repeat(3_000_000)))).toEqual([
      'MSA|AE|Q1',
      expect.stringContaining('more than 65536 bytes'),
    ]);
    await closed;
  });

  it('is off unless asked for, and closed to a peer that is not listed', async () => {
    const ward = await Ward.open();
    expect(ward.pcd02Port).toBeUndefined();
    await ward.restart({ pcd02: { port: 0, peers: ['127.0.0.2'] } });
    const { socket } = subscriber(ward);
    socket.write(subscribe('*'));
    await new Promise((resolve) => socket.on('close', resolve));
    expect(socket.bytesRead).toBe(0);
    expect(await ward.statuses()).toEqual([]);
  });

  it.runIf(hasTool('openssl'))('listens with TLS, to listed peers alone', async () => {
    const tls = await selfSigned();
    const open = (port: number) => connectTls({ port, host: '127.0.0.1', ca: readFileSync(tls.cert) });
    const ward = await Ward.open({ pcd02: { ...listening.pcd02, tls } });
    expect(await subscriber(ward, open).ask(subscribe('*'))).toEqual(['MSA|AA|Q1']);
    await ward.restart({ pcd02: { port: 0, peers: ['127.0.0.2'], tls } });
    await expect(once(subscriber(ward, open).socket, 'secureConnect')).rejects.toThrow();
  });
});
