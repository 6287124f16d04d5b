import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { compileAssembly } from '../../../host/description/core-build.js';
import { decodeCbor, encodeCbor } from '../../../host/wire/cbor.js';
import { hasShared, sharedPath } from '../../support/shared.js';

const vectors = (name: string) => JSON.parse(readFileSync(sharedPath('vectors', `${name}.json`), 'utf8'));
const [SECRET, SALT, ID, DATA] = [0x8000, 0x8100, 0x8200, 0x8300];

describe.runIf(hasShared())('published vectors', () => {
  let core: any;
  let memory: Buffer;
  const put = (at: number, hex: string | null) => memory.write(hex ?? '', at, 'hex');
  const get = (at: number, length: number) => memory.toString('hex', at, at + length);

  beforeAll(async () => {
    core = (await WebAssembly.instantiate(await compileAssembly('test/core/probe/probe.ts'))).instance.exports;
    memory = Buffer.from(core.memory.buffer);
  });

  function useContext(id: string) {
    const context = vectors('oscore').contexts.find((other: any) => other.id === id);
    put(SECRET, context.masterSecret);
    const contextLength = put(core.ID_CONTEXT.value, context.idContext);
    core.deriveKeys(SECRET, SALT, put(SALT, context.masterSalt), ID, put(ID, context.senderId), contextLength);
    // The product's recipient id is empty, and the vectors' is not always.
    core.derive(core.RECIPIENT_KEY.value, 16, ID, put(ID, context.recipientId));
    return context;
  }

  it.each(['C.1.1', 'C.1.2', 'C.2.1', 'C.2.2', 'C.3.1', 'C.3.2'])('the core derives context %s of RFC 8613', (id) => {
    const { senderKey, recipientKey, commonIv } = useContext(id);
    expect(get(core.SENDER_KEY.value, 16)).toBe(senderKey);
    expect(get(core.RECIPIENT_KEY.value, 16)).toBe(recipientKey);
    expect(get(core.COMMON_IV.value, 13)).toBe(commonIv);
  });

  const message = (id: string) => vectors('oscore').messages.find((other: any) => other.id === id);

  function protect(id: string) {
    const request = message(id);
    useContext(request.senderContext);
    core.writeAt(DATA);
    core.putOscoreOption(request.senderSequenceNumber, request.kidContext !== null);
    const optionValue = get(DATA + 1, memory[DATA]! & 15);
    const length = put(DATA, request.plaintext);
    core.sealRequest(DATA, length);
    return { optionValue, ciphertext: get(DATA, length + 8) };
  }

  it.each(['C.4', 'C.5', 'C.6'])('the core protects request %s', (id) => {
    expect(message(id)).toMatchObject(protect(id));
  });

  it('the core opens response C.7, and refuses it with any bit changed', () => {
    const { ciphertext, plaintext } = message('C.7');
    protect('C.4');
    const length = ciphertext.length / 2;
    for (let bit = 0; bit < length * 8; bit++) {
      put(DATA, ciphertext);
      memory[DATA + (bit >> 3)]! ^= 1 << (bit & 7);
      expect(core.openResponse(ID, 0, DATA, length)).toBe(0);
    }
    expect(core.openResponse(ID, 0, DATA, put(DATA, ciphertext))).toBe(1);
    expect(get(DATA, length - 8)).toBe(plaintext);
  });

  it("the core's cipher opens response C.8, whose sender id no gateway of ours has", () => {
    const { key, nonce, aad, ciphertext, plaintext } = message('C.8');
    put(SECRET, key);
    put(core.NONCE.value, nonce);
    expect(core.unseal(SECRET, DATA, put(DATA, ciphertext) - 8, put(core.ADDITIONAL_DATA.value, aad))).toBe(1);
    expect(get(DATA, plaintext.length / 2)).toBe(plaintext);
  });

  it('the core writes and reads the CBOR integers that it has a type for', () => {
    const integers = vectors('cbor').filter(({ hex, decoded }: any) => hex < '40' && Number.isSafeInteger(decoded));
    expect(integers.length).toBeGreaterThan(10);
    for (const { hex, decoded } of integers) {
      core.writeAt(DATA);
      if (decoded < 0) core.putSigned(decoded);
      else core.putWide(BigInt(decoded));
      expect(get(DATA, hex.length / 2)).toBe(hex);
      core.readFrom(DATA, hex.length / 2);
      expect(decoded < 0 ? core.getSigned() : Number(core.getWide())).toBe(decoded);
    }
  });

  it('the gateway reads the CBOR of the protocol exactly, and refuses the rest', () => {
    const plain = (value: any): any =>
      value instanceof Map
        ? Object.fromEntries([...value].map(([key, item]) => [key, plain(item)]))
        : Array.isArray(value)
          ? value.map(plain)
          : value;
    // Floats, tags, other simple values, indefinite lengths, and integers past 2^53.
    const outside = /^(f[078-9a-f]|[cd]|[1-3]bffff)/;
    let read = 0;
    for (const { hex, decoded, roundtrip } of vectors('cbor')) {
      const bytes = Buffer.from(hex, 'hex');
      if (outside.test(hex) || !roundtrip) {
        expect(() => decodeCbor(bytes), hex).toThrow(/^CBOR /);
        continue;
      }
      if (decoded !== undefined) expect(plain(decodeCbor(bytes)), hex).toEqual(decoded);
      expect(Buffer.from(encodeCbor(decodeCbor(bytes))).toString('hex')).toBe(hex);
      read++;
    }
    expect(read).toBeGreaterThan(30);
  });
});
