import { readFileSync } from 'node:fs';
import { generate, parse } from 'coap-packet';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  encodeMessage,
  encodePlaintext,
  MESSAGE_TYPES,
  OPTION,
  parseMessage,
  parsePlaintext,
} from '../../../host/wire/coap.js';
import {
  encodeOscoreOption,
  parseOscoreOption,
  partialIvOf,
  sequenceNumberOf,
  type RequestOption,
} from '../../../host/wire/oscore-option.js';
import { SecurityContext } from '../../../host/wire/oscore.js';
import { hasShared, sharedPath } from '../../support/shared.js';

const hex = (text: string) => Buffer.from(text, 'hex');
const bytes = (minLength: number, maxLength: number) =>
  fc.uint8Array({ minLength, maxLength }).map((b) => Buffer.from(b));
const SEEDED = { seed: 8613, numRuns: 1000 };

describe.runIf(hasShared())('the vectors of RFC 8613', () => {
  function vector(id: string) {
    const { contexts, messages } = JSON.parse(readFileSync(sharedPath('vectors', 'oscore.json'), 'utf8'));
    const message = messages.find((each: any) => each.id === id);
    const request = messages.find((each: any) => each.id === (message.answers ?? id));
    const client = contexts.find((each: any) => each.id === request.senderContext);
    const context = new SecurityContext({
      secret: hex(client.masterSecret),
      salt: hex(client.masterSalt),
      idContext: client.idContext === null ? undefined : hex(client.idContext),
      clientId: hex(client.senderId),
      serverId: hex(client.recipientId),
    });
    const option = parseOscoreOption(hex(request.optionValue)) as RequestOption;
    return { message, context, option, outer: parseMessage(hex(message.protected))! };
  }

  test.each(['C.4', 'C.5', 'C.6'])('request %s opens, and is made again byte for byte', (id) => {
    const { message, context, option, outer } = vector(id);
    expect(sequenceNumberOf(option.partialIv)).toBe(message.senderSequenceNumber);
    expect(context.openRequest(outer.payload, option)).toEqual(hex(message.plaintext));
    const made = context.protectRequest(parsePlaintext(hex(message.plaintext))!, option);
    made.options.unshift(outer.options.find(({ number }) => number === OPTION.uriHost)!);
    expect(encodeMessage(outer, made).toString('hex')).toBe(message.protected);
  });

  test.each(['C.7', 'C.8'])('response %s opens', (id) => {
    const { message, context, option, outer } = vector(id);
    const { partialIv } = parseOscoreOption(outer.options[0]!.value)!;
    expect(context.openResponse(outer.payload, option, partialIv)).toEqual(hex(message.plaintext));
  });

  test('response C.8 is made again byte for byte', () => {
    const { message, context, option, outer } = vector('C.8');
    const made = context.protectResponse(parsePlaintext(hex(message.plaintext))!, option, 0);
    expect(encodeMessage(outer, made).toString('hex')).toBe(message.protected);
  });

  test('no single flipped bit of a ciphertext opens', () => {
    const { context, option, outer } = vector('C.6');
    for (let bit = 0; bit < outer.payload.length * 8; bit++) {
      const flipped = Buffer.from(outer.payload);
      flipped[bit >> 3]! ^= 1 << (bit & 7);
      expect(context.openRequest(flipped, option)).toBeUndefined();
    }
  });
});

describe('the OSCORE option', () => {
  test('a Partial IV is minimal, and holds 40 bits', () => {
    const numbers = [0, 255, 256, 2 ** 32, 2 ** 40 - 1];
    expect(numbers.map((n) => partialIvOf(n).toString('hex'))).toEqual([
      '00',
      'ff',
      '0100',
      '0100000000',
      'ffffffffff',
    ]);
    expect(numbers.map((n) => sequenceNumberOf(partialIvOf(n)))).toEqual(numbers);
    expect(() => partialIvOf(2 ** 40)).toThrow(RangeError);
  });

  test.each(['00', '2901', '0e000000000000', '0a01', '1901', '19010501', '010102'])('%s is malformed', (value) => {
    expect(parseOscoreOption(hex(value))).toBeUndefined();
  });

  test('whatever parses encodes to the same bytes', () => {
    const value = fc
      .tuple(fc.nat(40), fc.array(fc.nat(6), { maxLength: 12 }))
      .map(([flags, rest]) => Buffer.of(flags, ...rest));
    fc.assert(
      fc.property(value, (given) => {
        const option = parseOscoreOption(given);
        if (option) expect(encodeOscoreOption(option)).toEqual(given);
      }),
      SEEDED,
    );
  });
});

describe('the CoAP parser', () => {
  test.each(
    Object.entries({
      'another version': '80020001',
      'a short header': '400200',
      'a token of 9 bytes': `49020001${'00'.repeat(9)}`,
      'a truncated token': '44020001aa',
      'delta 15': '40020001f100',
      'length 15': '400200011f',
      'a missing extension': '40020001d0',
      'an option past the end': '4002000193aa',
      'an option number past 65535': '40020001e0ffff',
      'a marker with no payload': '40020001ff',
      'an empty message with more': '41000001aa',
    }),
  )('refuses %s', (_, datagram) => {
    expect(parseMessage(hex(datagram))).toBeUndefined();
  });

  test('writes what coap-packet writes, and reads it back', () => {
    const message = fc.record({
      type: fc.constantFrom(...MESSAGE_TYPES),
      messageId: fc.nat(0xffff),
      token: bytes(0, 8),
      code: fc.constantFrom('0.01', '0.02', '2.04', '4.13', '7.31'),
      options: fc
        .array(
          fc.record({ number: fc.oneof(fc.nat(30), fc.nat(0xffff)), value: fc.oneof(bytes(0, 14), bytes(268, 270)) }),
          { maxLength: 4 },
        )
        .map((options) => options.sort((one, other) => one.number - other.number)),
      payload: bytes(0, 20),
    });
    fc.assert(
      fc.property(message, (given) => {
        const { code, options, payload } = given;
        const flags = { confirmable: given.type === 'CON', ack: given.type === 'ACK', reset: given.type === 'RST' };
        const theirs = generate({
          ...given,
          ...flags,
          options: options.map(({ number, value }) => ({ name: number, value })),
        });
        expect(encodeMessage(given, given)).toEqual(theirs);
        expect(parseMessage(theirs)).toEqual(given);
        expect(parsePlaintext(encodePlaintext(given))).toEqual({ code, options, payload });
      }),
      { ...SEEDED, numRuns: 200 },
    );
  });

  test('accepts junk only where coap-packet reads every byte of it the same way', () => {
    fc.assert(
      fc.property(fc.nat(0x3f), bytes(3, 12), (first, rest) => {
        const datagram = Buffer.of(0x40 | first, ...rest);
        const message = parseMessage(datagram);
        if (!message) return;
        expect(encodeMessage(message, message)).toEqual(datagram);
        expect(generate(parse(datagram))).toEqual(datagram);
      }),
      { ...SEEDED, numRuns: 5000 },
    );
  });
});
