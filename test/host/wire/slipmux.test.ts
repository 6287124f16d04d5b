import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { encodeFrame, frameReader } from '../../../host/wire/slipmux.js';

const hex = (text: string) => Buffer.from(text, 'hex');
const PING = hex('40000001');
const PING_FRAME = hex('c0a940000001e973c0');

describe('slipmux', () => {
  it('frames a ping as the draft does', () => {
    expect(encodeFrame(PING)).toEqual(PING_FRAME);
  });

  it('finds every datagram between noise, wherever the bytes are split', () => {
    const byte = fc.oneof(fc.constantFrom(0xc0, 0xdb, 0xdc, 0xdd), fc.nat(255));
    const bytes = (minLength: number) => fc.array(byte, { minLength, maxLength: 200 }).map((list) => Buffer.from(list));
    const exchanges = fc.array(fc.record({ noise: bytes(0), datagram: bytes(1) }));
    const property = fc.property(exchanges, fc.integer({ min: 1, max: 50 }), (sent, step) => {
      const line = Buffer.concat(sent.flatMap(({ noise, datagram }) => [noise, encodeFrame(datagram)]));
      const read = frameReader();
      const frames = [];
      for (let at = 0; at < line.length; at += step) frames.push(...read(line.subarray(at, at + step)));
      expect(frames.filter(({ type }) => type === 'coap')).toEqual(
        sent.map(({ datagram }) => ({ type: 'coap', datagram })),
      );
    });
    fc.assert(property, { seed: 1 });
  });

  it('passes no frame with a flipped bit', () => {
    for (let bit = 8; bit < 8 * (PING_FRAME.length - 1); bit++) {
      const damaged = Buffer.from(PING_FRAME);
      damaged[bit >> 3]! ^= 1 << (bit & 7);
      expect(frameReader()(damaged).map(({ type }) => type)).not.toContain('coap');
    }
  });

  it('drops an aborted frame and an endless one, and reads the next', () => {
    const line = Buffer.concat([PING_FRAME.subarray(0, -1), hex('dbc0'), Buffer.alloc(1e6, 0xa9), PING_FRAME]);
    expect(frameReader()(line)).toEqual([{ type: 'noise' }, { type: 'coap', datagram: PING }]);
  });

  it('gives diagnostics as text, unless they could drive a terminal', () => {
    const diagnostic = (text: string) => frameReader()(Buffer.concat([hex('c00a'), Buffer.from(text), hex('c0')]));
    expect(diagnostic('bereit für 5 V\r\n')).toEqual([{ type: 'diagnostic', text: 'bereit für 5 V' }]);
    expect(diagnostic('\x1b[2J')).toEqual([{ type: 'noise' }]);
  });
});
