import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createEndpoint, type Outcome } from '../../../host/link/endpoint.js';
import { LINK_LIMITS } from '../../../host/link/limits.js';
import { listenUdp } from '../../../host/link/udp.js';
import { FhirwickError } from '../../../host/model/errors.js';
import { LIMITS } from '../../../host/model/limits.js';
import type { Intake, Uplink } from '../../../host/model/services.js';
import { OPTION, parseMessage, uintOption } from '../../../host/wire/coap.js';
import { OscoreClient } from '../../support/oscore-client.js';
import { waitFor } from '../../support/wait.js';

const KEY = { deviceId: 'ox-1', keyId: Buffer.of(7), secret: Buffer.alloc(16, 1) };
const ACK = Buffer.from('831a6000000000', 'hex');
const RECORDS = Buffer.from('8400000001', 'hex');
const hex = (text: string) => Buffer.from(text, 'hex');
const parsed = (reply: Uint8Array | undefined) => parseMessage(Buffer.from(reply!))!;
const path = (...parts: string[]) => parts.map((part) => ({ number: OPTION.uriPath, value: Buffer.from(part) }));

/** An endpoint over an intake whose every answer the test controls. */
function rig() {
  const client = new OscoreClient(KEY);
  const seen = new Set<string>();
  const state = {
    now: 1_000_000,
    cached: [client.idContext],
    inStore: [client.idContext],
    refreshes: 0,
    commit: async () => {},
    stored: [] as Uplink[],
    outcomes: [] as Outcome[],
  };
  const intake: Intake = {
    async keyRing(keyId, fresh) {
      if (fresh) state.refreshes++;
      return KEY.keyId.equals(keyId) ? { ...KEY, idContexts: fresh ? state.inStore : state.cached } : undefined;
    },
    async accept(uplink) {
      await state.commit();
      const name = `${uplink.idContext.join()}/${uplink.sequenceNumber}`;
      if (seen.has(name)) return { outcome: 'replayed' };
      seen.add(name);
      state.stored.push(uplink);
      const counts = { stored: 1, duplicate: 0, setAside: 0 };
      return { outcome: 'committed', responseNumber: seen.size, payload: ACK, counts };
    },
  };
  const endpoint = createEndpoint({
    intake,
    now: () => state.now,
    observe: ({ outcome }) => state.outcomes.push(outcome),
  });
  const send = (datagram: Uint8Array, peer = 'a') => endpoint.receive(datagram, peer);
  /** Holds every commit until the function returned is called. */
  function stall() {
    let release!: () => void;
    const held = new Promise<void>((resolve) => (release = resolve));
    state.commit = () => held;
    return release;
  }
  return { client, state, endpoint, send, stall };
}

function expectComeBackLater(reply: Uint8Array | undefined) {
  const { code, options } = parsed(reply);
  expect([code, options.map(({ number }) => number)]).toEqual(['5.03', [OPTION.maxAge]]);
  expect(options[0]!.value[0]).toBeGreaterThan(0);
}

describe('a protected post', () => {
  test('is stored, and acknowledged under the number that the store gave', async () => {
    const { client, state, send } = rig();
    const request = client.request({ payload: RECORDS, messageId: 513, token: hex('abcd') });
    const reply = await send(request.datagram);
    expect(parsed(reply)).toMatchObject({ type: 'ACK', messageId: 513, token: hex('abcd') });
    expect(request.open(reply)).toEqual({ code: '2.04', options: [], payload: ACK, partialIv: hex('01') });
    expect(state.stored.map(({ payload, sequenceNumber }) => [payload, sequenceNumber])).toEqual([[RECORDS, 0]]);
  });

  test('sent again gets the same reply, and from elsewhere or much later is a replay', async () => {
    const { client, state, send } = rig();
    const { datagram } = client.request({ payload: RECORDS });
    const first = await send(datagram);
    expect(await send(datagram)).toEqual(first);
    expect(parsed(await send(datagram, 'b')).code).toBe('4.01');
    state.now += LINK_LIMITS.replyLifetimeMs + 1;
    expect(parsed(await send(datagram)).code).toBe('4.01');
    expect(state.outcomes).toEqual(['committed', 'repeated', 'replayed', 'replayed']);
  });

  test('under a Message ID that a reboot used again is no duplicate', async () => {
    const { client, state, send } = rig();
    await send(client.request({ messageId: 1 }).datagram);
    const rebooted = new OscoreClient(KEY).request({ messageId: 1, opening: true });
    expect(rebooted.open(await send(rebooted.datagram)).code).toBe('2.04');
    expect(state.stored).toHaveLength(2);
  });

  test('sent again before its commit is handled once, and not answered early', async () => {
    const { client, send, stall } = rig();
    const release = stall();
    const request = client.request();
    const first = send(request.datagram);
    expect(await send(request.datagram)).toBeUndefined();
    release();
    expect(request.open(await first).code).toBe('2.04');
  });

  test('as NON gets a NON, and its repeat nothing', async () => {
    const { client, send } = rig();
    const request = client.request({ type: 'NON', token: hex('01') });
    const reply = await send(request.datagram);
    expect(parsed(reply)).toMatchObject({ type: 'NON', token: hex('01') });
    expect(request.open(reply).code).toBe('2.04');
    expect(await send(request.datagram)).toBeUndefined();
  });

  test('fits a datagram at the size that a refusal offers, under the longest headers', async () => {
    const client = new OscoreClient({ ...KEY, keyId: Buffer.alloc(7) }, Buffer.alloc(LINK_LIMITS.maxIdContextBytes));
    client.sequenceNumber = 2 ** 39;
    const payload = Buffer.alloc(LINK_LIMITS.postBytes);
    const { datagram } = client.request({ payload, opening: true, token: Buffer.alloc(8) });
    expect(datagram.length).toBeLessThanOrEqual(LIMITS.datagramBytes);
  });
});

describe('finding the context', () => {
  test('tries each of the ring', async () => {
    const { client, state, send } = rig();
    state.cached = [Buffer.alloc(16, 2), Buffer.alloc(16, 3), client.idContext];
    const request = client.request();
    expect(request.open(await send(request.datagram)).code).toBe('2.04');
    expect([Buffer.from(state.stored[0]!.idContext), state.refreshes]).toEqual([client.idContext, 0]);
  });

  test('asks the store for one that another gateway opened, but not for every forgery', async () => {
    const { client, state, send } = rig();
    state.cached = [];
    const forger = new OscoreClient({ ...KEY, secret: Buffer.alloc(16) });
    for (let count = 0; count < 20; count++) expect(parsed(await send(forger.request().datagram)).code).toBe('4.01');
    expect(state.refreshes).toBe(1);
    state.now += LINK_LIMITS.refreshEveryMs;
    const request = client.request();
    expect(request.open(await send(request.datagram)).code).toBe('2.04');
  });

  test.each([
    ['an unknown key', new OscoreClient({ ...KEY, keyId: Buffer.of(8) }), '4.01'],
    ['a wrong secret', new OscoreClient({ ...KEY, secret: Buffer.alloc(16) }), '4.00'],
    ['a short ID Context', new OscoreClient(KEY, Buffer.alloc(7)), '4.01'],
    ['a long ID Context', new OscoreClient(KEY, Buffer.alloc(33)), '4.01'],
  ])('refuses an opening with %s', async (_, stranger, code) => {
    const { state, send } = rig();
    expect(parsed(await send(stranger.request({ opening: true, payload: RECORDS }).datagram)).code).toBe(code);
    expect(state.stored).toEqual([]);
  });
});

test.each([
  ['a CBOR sequence', { options: [uintOption(OPTION.contentFormat, 63)] }, '2.04'],
  ['an unknown elective option', { options: [uintOption(252, 1), uintOption(6, 0)] }, '2.04'],
  ['JSON', { options: [uintOption(OPTION.contentFormat, 50)] }, '4.15'],
  ['another path', { options: path('v2') }, '4.04'],
  ['PUT', { code: '0.03' }, '4.05'],
  ['FETCH', { code: '0.05' }, '4.05'],
  ['an unknown method', { code: '0.31' }, '4.05'],
  ['discovery', { code: '0.01', options: path('.well-known', 'core') }, '2.05'],
  ['an unknown critical option', { options: [uintOption(2049, 1)] }, '4.02'],
  ['Block1', { options: [uintOption(OPTION.block1, 0xfffff6)] }, '4.13'],
  ['a response code', { code: '2.04' }, '4.00'],
])('inside OSCORE, %s gets a protected answer', async (_, shape, code) => {
  const { client, state, send } = rig();
  const request = client.request({ payload: RECORDS, ...shape });
  expect(request.open(await send(request.datagram)).code).toBe(code);
  expect(state.stored.map(({ payload }) => payload.length)).toEqual([code === '2.04' ? RECORDS.length : 0]);
});

test.each([
  ['a ping', '40001234', '70001234'],
  ['an empty NON', '50001234', undefined],
  ['an ACK', '60001234', undefined],
  ['an ACK with a request code', '60021234', undefined],
  ['a reset', '70001234', undefined],
  ['another version', '80021234', undefined],
  ['a malformed CON', '40021234ff', '70001234'],
  ['a malformed NON', '50021234ff', undefined],
  ['a CON response', '41451234aa', '70001234'],
  ['a CON of class 7', '40e11234', '70001234'],
  ['an unprotected post', '41021234aaff00', '61811234aa'],
  ['an unknown critical option', '40021234d00c', '60821234'],
  ['the same in a NON', '50021234d00c', undefined],
  ['a repeated OSCORE option', `400212349309000703090007ff${'00'.repeat(9)}`, '60821234'],
  ['an OSCORE option with no kid', `40021234920100ff${'00'.repeat(9)}`, '60821234'],
  ['an OSCORE option with no payload', '4002123493090007', '60821234'],
  ['a proxy request', '40011234d11661', '60a51234'],
  ['the Block1 of a gigabyte', '41020001aad30efffff6ff01', '618d0001aad22f04b0'],
  ['an oversized datagram', `40021234ff${'00'.repeat(LIMITS.datagramBytes)}`, '608d1234d22f04b0'],
])('outside OSCORE, %s is answered as RFC 7252 says', async (_, datagram, reply) => {
  expect(await rig().send(hex(datagram))).toEqual(reply && hex(reply));
});

test('no damaged request stores anything new, fails, or gets back three times its size', async () => {
  const { client, state, send } = rig();
  const originals = [client.request({ payload: RECORDS, opening: true }), client.request()].map(
    ({ datagram }) => datagram,
  );
  for (const datagram of originals) await send(datagram);
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...originals), edits, fc.nat(80), async (original, changes, length) => {
      const datagram = Buffer.from(original.subarray(0, length));
      for (const [at, byte] of changes) datagram[at % original.length] = byte;
      expect((await send(datagram))?.length ?? 0).toBeLessThanOrEqual(3 * datagram.length);
    }),
    { seed: 7252, numRuns: 5000 },
  );
  expect(state.stored).toHaveLength(2);
  expect(state.outcomes).not.toContain('failed');
  expect(state.outcomes).toEqual(expect.arrayContaining(['malformed', 'undecryptable', 'replayed', 'unknown-key']));
});

describe('5.03 with Max-Age', () => {
  test('while the store cannot commit, and the same datagram succeeds afterwards', async () => {
    const { client, state, send } = rig();
    const request = client.request({ payload: RECORDS });
    state.commit = () => Promise.reject(new FhirwickError('unavailable', 'The disk is full.'));
    expectComeBackLater(await send(request.datagram));
    state.commit = async () => {};
    expect(request.open(await send(request.datagram)).code).toBe('2.04');
    expect(state.outcomes).toEqual(['store-down', 'committed']);
  });

  test('when too many requests wait for the store', async () => {
    const { client, state, send, stall } = rig();
    const release = stall();
    const waiting = Array.from({ length: LINK_LIMITS.inFlight }, () => send(client.request().datagram));
    expectComeBackLater(await send(client.request().datagram));
    release();
    await Promise.all(waiting);
    expect(state.stored).toHaveLength(LINK_LIMITS.inFlight);
  });

  test('past the rate of one device, until the next second', async () => {
    const { client, state, send } = rig();
    for (let count = 0; count < LINK_LIMITS.requestsPerDevicePerSecond; count++) await send(client.request().datagram);
    const request = client.request();
    expectComeBackLater(await send(request.datagram));
    state.now += 1000;
    expect(request.open(await send(request.datagram)).code).toBe('2.04');
    expect(state.stored).toHaveLength(LINK_LIMITS.requestsPerDevicePerSecond + 1);
  });
});

describe.each([
  ['udp4', '127.0.0.1'],
  ['udp6', '::1'],
] as const)('over %s', (type, address) => {
  test('closing waits for the commit in progress, and sends later requests away', async ({ skip }) => {
    const { client, state, endpoint, stall } = rig();
    const link = await listenUdp(endpoint, { address, port: 0 }).catch((error) =>
      type === 'udp6' && /EADDRNOTAVAIL|EAFNOSUPPORT/.test(error.code)
        ? skip('This machine has no IPv6.')
        : Promise.reject(error),
    );
    const socket = createSocket(type);
    onTestFinished(() => void socket.close());
    const release = stall();
    const [early, late] = [client.request(), client.request()];
    // The second copy is noticed once the first waits for the store.
    for (let copy = 0; copy < 2; copy++) socket.send(early.datagram, link.port, address);
    await waitFor('the request', () => state.outcomes.includes('repeated'));
    const closed = link.close();
    socket.send(late.datagram, link.port, address);
    expectComeBackLater((await once(socket, 'message'))[0]);
    release();
    expect(early.open((await once(socket, 'message'))[0]).code).toBe('2.04');
    await closed;
  });
});
