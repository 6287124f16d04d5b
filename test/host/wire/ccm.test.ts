import { createCipheriv } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { open, seal, TAG_BYTES, type CcmInputs } from '../../../host/wire/ccm.js';

const SEEDED = { seed: 3610, numRuns: 500 };
const bytes = (minLength: number, maxLength = minLength) => fc.uint8Array({ minLength, maxLength, size: 'max' });
const anyInputs = fc.record({ keys: bytes(32), keyAt: fc.nat(16), nonce: bytes(13), additionalData: bytes(1, 50) });

function sealedByOpenSsl({ keys, keyAt, nonce, additionalData }: CcmInputs, plaintext: Uint8Array): Buffer {
  const cipher = createCipheriv('aes-128-ccm', keys.subarray(keyAt, keyAt + 16), nonce, { authTagLength: TAG_BYTES });
  cipher.setAAD(additionalData, { plaintextLength: plaintext.length });
  return Buffer.concat([cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

describe('AES-CCM', () => {
  test('agrees with node:crypto at every length of a datagram, and at the greatest', () => {
    const lengths = [...Array.from({ length: 1300 }, (_, at) => at + 1), 0xffff];
    fc.sample(anyInputs, { ...SEEDED, numRuns: lengths.length }).forEach((inputs, at) => {
      const plaintext = Buffer.alloc(lengths[at]!, inputs.additionalData);
      const expected = sealedByOpenSsl(inputs, plaintext);
      expect(seal(inputs, plaintext).toString('hex')).toBe(expected.toString('hex'));
      expect(open(inputs, expected)?.toString('hex')).toBe(plaintext.toString('hex'));
    });
  });

  test('refuses a message once any bit of it, its nonce or its additional data has changed', () => {
    fc.assert(
      fc.property(anyInputs, bytes(1, 40), fc.nat(7), (inputs, plaintext, bit) => {
        const sealed = seal(inputs, plaintext);
        for (const part of [sealed, inputs.nonce, inputs.additionalData]) {
          for (let at = 0; at < part.length; at++) {
            part[at]! ^= 1 << bit;
            expect(open(inputs, sealed)).toBeUndefined();
            part[at]! ^= 1 << bit;
          }
        }
      }),
      { ...SEEDED, numRuns: 50 },
    );
  });

  test('refuses what is too short to open, or too long to seal', () => {
    const inputs = fc.sample(anyInputs, SEEDED)[0]!;
    for (const length of [0, 1, TAG_BYTES]) expect(open(inputs, Buffer.alloc(length))).toBeUndefined();
    expect(() => seal(inputs, Buffer.alloc(0x10000))).toThrow(RangeError);
  });
});
