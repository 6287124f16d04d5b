import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { encodeCbor, type Cbor } from '../../../host/wire/cbor.js';
import {
  asBuffer,
  CODE,
  encodeMessage,
  NO_BYTES,
  OPTION,
  parseMessage,
  parsePlaintext,
} from '../../../host/wire/coap.js';
import { DatagramDecoder } from '../../../host/wire/explain.js';
import { parseOscoreOption, partialIvOf } from '../../../host/wire/oscore-option.js';
import { SecurityContext } from '../../../host/wire/oscore.js';
import { signed, twoCores } from '../../support/updates/releases.js';
import { simulatedBoard } from '../../support/updates/test-board.js';
import { ID, OPERATOR, wear } from '../../support/updates/worn.js';

async function setUp() {
  const [old, next] = await twoCores();
  return { ox: await wear(simulatedBoard(old)), image: signed(next.wasm), wasm: next.wasm };
}

it('refuses a malformed update request, and believes none from a context that is unproven', async () => {
  const { ox, image } = await setUp();
  const { id } = await ox.timeline.updates.add(image);
  await ox.timeline.updates.offer(id, [ID], OPERATOR);
  const idContext = randomBytes(16);
  const context = SecurityContext.ofDevice(ox.deviceKey, idContext);
  let sequence = 0;
  async function ask(report: Cbor) {
    const option = { kid: asBuffer(ox.deviceKey.keyId), idContext, partialIv: partialIvOf(++sequence) };
    const inner = {
      code: CODE.post,
      options: [{ number: OPTION.uriPath, value: Buffer.from('u') }],
      payload: asBuffer(encodeCbor(report)),
    };
    const request = encodeMessage(
      { type: 'CON', messageId: sequence, token: NO_BYTES },
      context.protectRequest(inner, option),
    );
    const { options, payload } = parseMessage(asBuffer((await ox.endpoint.receive(request, 'other'))!))!;
    return parsePlaintext(context.openResponse(payload, option, parseOscoreOption(options[0]!.value)!.partialIv)!)!;
  }
  for (const report of [[1, 2, 3], [1, 2, -3, 4], [1, 2, 2 ** 32, 4], 'text'])
    expect((await ask(report)).code).toBe(CODE.badRequest);
  expect(await ask([parseInt(id, 16), 4, 0, 0])).toMatchObject({ code: CODE.changed, payload: NO_BYTES });
  expect((await ox.status()).offer!.state).toBe('offered');
});

it('takes no update request for contact, which would hide a device whose reports are lost', async () => {
  const { ox, image } = await setUp();
  await ox.offer(image);
  await ox.run(1000);
  const { lastContact } = (await ox.timeline.registry.device(ID))!;
  await ox.run(10_000);
  expect((await ox.status()).offer!.received).toBeGreaterThan(5000);
  expect((await ox.timeline.registry.device(ID))!.lastContact).toBe(lastContact);
});

it('turns a device to a newer offer in the middle of a fetch, and records the end of a trial that was overtaken', async () => {
  const { ox, image, wasm } = await setUp();
  await ox.offer(signed(wasm, { version: '1.0.1' }), '1.0.1');
  await ox.run(8000);
  const overtaken = await ox.offer(image);
  await ox.untilOffer('trial');
  expect(await ox.timeline.updates.withdraw(overtaken, [ID], OPERATOR)).toEqual([]);
  await ox.offer(signed(wasm, { version: '1.2.0' }), '1.2.0');
  await ox.untilOffer('installed');
  const outcomes = (await ox.trail()).filter(({ by }) => by.via === 'device').map(({ note }) => note!.slice(16));
  expect(outcomes).toEqual(['version 1.1.0: installed', 'version 1.2.0: installed']);
});

it('offers to all of a model only, and to none that runs that version', async () => {
  const { ox, wasm } = await setUp();
  const { updates } = ox.timeline;
  const toAll = async (terms: Parameters<typeof signed>[1]) =>
    updates.offer((await updates.add(signed(wasm, terms))).id, 'all', OPERATOR);
  expect(await toAll({ model: 'OX-2' })).toEqual([]);
  expect(await toAll({ version: '1.0.0' })).toEqual([]);
  await ox.reset();
  await ox.run(5000);
  expect((await ox.status()).offer).toBeUndefined();
  expect(await toAll({})).toEqual([ID]);
});

it('has its exchanges explained by `decode`', async () => {
  const { ox, image } = await setUp();
  const decoder = new DatagramDecoder([ox.deviceKey]);
  let explained = '';
  ox.loses = (datagram) => !(explained += JSON.stringify(decoder.explain(datagram)));
  await ox.reset();
  const id = await ox.offer(image);
  await ox.run(1000);
  const meanings = [
    ', update"',
    'no image, idle',
    `image ${id} is offered`,
    'fetching, wants 96 B from 96',
    'a block of 96 B',
  ];
  for (const meaning of meanings) expect(explained).toContain(meaning);
});
