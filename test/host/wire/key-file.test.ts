import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { packagePath } from '../../../host/package-root.js';
import { encodeKeyFile, parseKeyFile } from '../../../host/wire/key-file.js';

const golden = readFileSync(packagePath('test', 'golden', 'store', 'v1', 'ox.key'), 'utf8');
const { secret } = JSON.parse(golden);

it('reads and writes version 1, also as Windows saves it', () => {
  const key = parseKeyFile(`\ufeff${golden.replaceAll('\n', '\r\n')}`);
  expect(key).toEqual({ deviceId: 'ox', keyId: Buffer.of(1), secret: Buffer.from(secret, 'hex') });
  expect(encodeKeyFile(key)).toBe(golden);
});

it.each([
  [golden.slice(0, -4), 'is not a key file'],
  ['null', 'is not a key file'],
  [golden.replace('"version": 1', '"version": 2'), 'is not of version 1'],
  [golden.replace('"01"', '"1"'), '"keyId"'],
  [golden.replace(secret, `${secret}00`), '"secret"'],
])('names what is wrong, and never the secret (%#)', (text, cause) => {
  expect(() => parseKeyFile(text, 'ox.key')).toThrow(new RegExp(`^(?!.*${secret})ox.key .*${cause}`));
});
