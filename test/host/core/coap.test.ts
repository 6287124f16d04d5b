import { beforeAll, describe, expect, it } from 'vitest';
import { encodeAcknowledgement } from '../../../host/wire/ack.js';
import { encodeMessage, NO_BYTES, uintOption } from '../../../host/wire/coap.js';
import { firmwareOf, Rig, START, type Firmware } from '../../support/rig.js';

let oximeter: Firmware;
beforeAll(async () => void (oximeter = await firmwareOf('oximeter')));

/** A board whose one reading is in a request that nobody has answered. */
function waiting(seed = 1) {
  const rig = new Rig(oximeter, { seed }).boot().run();
  rig.online = false;
  rig.sent.length = 0;
  rig.record(0, 97).board.flush();
  const request = rig.run().sent[0]!.request!;
  const { messageId } = request.message;
  const tell = (type: any, id: number, body: any, token = NO_BYTES) => {
    rig.board.receive(encodeMessage({ type, messageId: id, token }, { options: [], payload: NO_BYTES, ...body }));
    rig.run();
  };
  const changed = () =>
    request.protect({ code: '2.04', options: [], payload: Buffer.from(encodeAcknowledgement({ time: START })) });
  return { rig, request, messageId, tell, changed };
}
const EMPTY = { code: '0.00' };

describe('the core as a CoAP client', () => {
  it('sends the same bytes five times, doubling a first timeout of 2 to 3 s', () => {
    const timeouts = [1, 2, 3, 4, 5].map((seed) => {
      const sent = waiting(seed).rig.run(50_000).sent;
      const first = sent[1]!.time - START;
      expect(sent.map(({ time }) => time - START)).toEqual([0, 1, 3, 7, 15].map((times) => times * first));
      expect(new Set(sent.map(({ bytes }) => bytes.toString('hex'))).size).toBe(1);
      return first;
    });
    expect(timeouts.every((ms) => ms >= 2000 && ms < 3000)).toBe(true);
    expect(new Set(timeouts).size).toBe(5);
  });

  it('probes a dead link with under a byte a second, and never waits past its cap', () => {
    const { rig } = waiting();
    rig.run(3_600_000).sent.length = 0;
    const sent = rig.run(86_400_000).sent;
    expect(sent.reduce((bytes, one) => bytes + one.bytes.length, 0)).toBeLessThan(86_400);
    const waits = sent.slice(1).map(({ time }, at) => time - sent[at]!.time);
    expect(Math.max(...waits)).toBeLessThanOrEqual(48_000 + 256_000);
    expect(new Set(waits.filter((wait) => wait > 100_000)).size).toBeGreaterThan(100);
  });

  it('frees nothing for a wrong id, a wrong token, a forged success or a protected error', () => {
    const { rig, request, messageId, tell, changed } = waiting();
    tell('ACK', messageId ^ 1, changed());
    tell('ACK', messageId, changed(), Buffer.of(1));
    tell('ACK', messageId, { code: '2.04' });
    tell('ACK', messageId, { ...changed(), payload: changed().payload.reverse() });
    expect(rig.board.pending).toBe(true);
    tell('ACK', messageId, request.protect({ code: '5.00', options: [], payload: NO_BYTES }));
    expect(rig.board.pending).toBe(true);
    expect(rig.drain().readings()).toHaveLength(1);
  });

  it('stops resending on an empty ACK, and acknowledges the separate response each time it comes', () => {
    const { rig, messageId, tell, changed } = waiting();
    tell('ACK', messageId, EMPTY);
    expect(rig.run(20_000).sent).toHaveLength(1);
    expect(rig.board.pending).toBe(true);
    const response = changed();
    tell('CON', 0x1234, response);
    tell('CON', 0x1234, response);
    expect(rig.sent.slice(1).map(({ bytes }) => bytes.toString('hex'))).toEqual(['60001234', '60001234']);
    expect(rig.board.pending).toBe(false);
  });

  it('tries again when the separate response never comes', () => {
    const { rig, messageId, tell } = waiting();
    tell('ACK', messageId, EMPTY);
    rig.online = true;
    expect(rig.run(40_000).board.pending).toBe(false);
  });

  it('resets a ping or a stray confirmable message, and still resends its own request whole', () => {
    const { rig, tell } = waiting();
    tell('CON', 1, EMPTY);
    tell('CON', 2, { code: '0.01' });
    tell('NON', 3, { code: '2.05' });
    const [request, ...rest] = rig.run(3000).sent.map(({ bytes }) => bytes.toString('hex'));
    expect(rest).toEqual(['70000001', '70000002', request]);
  });

  it('gives up an exchange on a reset, and opens again under a new id', () => {
    const { rig, messageId, tell } = waiting();
    tell('RST', messageId, EMPTY);
    const next = rig.run(2000).sent[1]!;
    expect(next.request!.message.messageId).not.toBe(messageId);
    expect(next.records).toEqual([]);
  });

  it('waits out the Max-Age of a 5.03', () => {
    const { rig, messageId, tell } = waiting();
    tell('ACK', messageId, { code: '5.03', options: [uintOption(14, 30)] });
    rig.online = true;
    expect(rig.run(29_999).sent).toHaveLength(1);
    expect(rig.run(30_001).board.pending).toBe(false);
  });

  it('repeats its records with the Echo of a protected 4.01', () => {
    const { rig, request, messageId, tell } = waiting();
    const options = [{ number: 252, value: Buffer.alloc(40, 9) }];
    tell('ACK', messageId, request.protect({ code: '4.01', options, payload: NO_BYTES }));
    expect(rig.sent[1]!.request!.inner.options).toEqual(options);
    expect(rig.sent[1]!.records).toEqual(rig.sent[0]!.records);
  });

  it('checks in when it has nothing to report', () => {
    const rig = new Rig(oximeter).boot().run();
    rig.sent.length = 0;
    expect(rig.run(900_000).sent.map(({ time }) => time - START)).toEqual([300_000, 600_000, 900_000]);
  });

  it('leaves out its capabilities when the gateway knows them, and sends them when asked', () => {
    const rig = new Rig(oximeter);
    rig.answer = { known: true };
    expect(rig.boot().drain().of('capabilities')).toEqual([]);
    rig.answer = { introduce: true };
    rig.record(0, 97).drain();
    expect(Buffer.concat(rig.of('capabilities').map(({ bytes }) => bytes))).toHaveLength(
      rig.of('capabilities')[0].size,
    );
    expect(rig.of('boot')).toHaveLength(2);
  });

  it('uses other keys after a reboot even if its random numbers repeat', () => {
    const rig = new Rig(oximeter, { random: (into) => void into.fill(4) });
    const openings = [1, 2, 3].map(() => rig.boot().board.poll()[0]!.subarray(-9).toString('hex'));
    expect(new Set(openings).size).toBe(3);
  });
});
