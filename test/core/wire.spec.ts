import { encryptBlock, useKey } from '../../assembly/crypto/aes';
import { echoLength, maxAgeSeconds, oscoreLength, readOptions } from '../../assembly/wire/coap';
import { getSigned, getUnsigned, malformed, readFrom, remaining } from '../../assembly/wire/reader';
import { cursor, putSigned, putWide, writeAt } from '../../assembly/wire/writer';
import { BUFFER, hexOf, putHex } from './hex';

function signedHex(value: i32): string {
  writeAt(BUFFER);
  putSigned(value);
  return hexOf(BUFFER, cursor - BUFFER);
}

function optionsAreValid(hex: string): bool {
  readFrom(BUFFER, putHex(BUFFER, hex));
  return readOptions();
}

describe('CBOR', () => {
  it('writes each integer in its shortest form', () => {
    expect(signedHex(23)).toBe('17');
    expect(signedHex(24)).toBe('1818');
    expect(signedHex(256)).toBe('190100');
    expect(signedHex(-65536)).toBe('39ffff');
    expect(signedHex(i32.MIN_VALUE)).toBe('3a7fffffff');
  });

  it('writes a tick past 32 bits', () => {
    writeAt(BUFFER);
    putWide(0x123456789a);
    expect(hexOf(BUFFER, cursor - BUFFER)).toBe('1b000000123456789a');
  });

  it('refuses an integer that is cut short, too large or of the wrong sign', () => {
    readFrom(BUFFER, putHex(BUFFER, '1a0102'));
    getUnsigned();
    expect(malformed).toBe(true);
    readFrom(BUFFER, putHex(BUFFER, '1a80000000'));
    getSigned();
    expect(malformed).toBe(true);
    readFrom(BUFFER, putHex(BUFFER, '20'));
    getUnsigned();
    expect(malformed).toBe(true);
  });
});

describe('CoAP options', () => {
  it('are read up to the payload, past unknown elective ones', () => {
    expect(optionsAreValid('4100' + '520100' + '5102' + 'd2e1aabb' + 'ff07')).toBe(true);
    expect(oscoreLength).toBe(2);
    expect(maxAgeSeconds).toBe(2);
    expect(echoLength).toBe(2);
    expect(remaining()).toBe(1);
  });

  it('are refused when critical and unknown, repeated, or malformed', () => {
    expect(optionsAreValid('b0')).toBe(false);
    expect(optionsAreValid('9000')).toBe(false);
    expect(optionsAreValid('ff')).toBe(false);
    expect(optionsAreValid('f0')).toBe(false);
    expect(optionsAreValid('4501')).toBe(false);
  });
});

describe('AES', () => {
  it('gives the example of FIPS 197', () => {
    putHex(BUFFER, '000102030405060708090a0b0c0d0e0f' + '00112233445566778899aabbccddeeff');
    useKey(BUFFER);
    encryptBlock(BUFFER + 16);
    expect(hexOf(BUFFER + 16, 16)).toBe('69c4e0d86a7b0430d8cdb78070b4c55a');
  });
});
