import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startGateway } from '../../../host/gateway/gateway.js';
import { secretsKeysOf } from '../../../host/gateway/secrets-key-file.js';
import { packagePath } from '../../../host/package-root.js';
import { printOf, secretOf } from '../../../host/state/secrets.js';
import { Bedside } from '../../support/bedside.js';
import { bytesIn } from '../../support/files.js';
import { tempFolder } from '../../support/scratch.js';
import { secretsSuite } from '../../support/store-suite/at-rest.js';
import { OXIMETER } from '../../support/store-suite/bench.js';

secretsSuite(
  async () => join(tempFolder(), 'data'),
  async (data) => bytesIn(data),
);

function keyFile(content: string | Buffer, folder = tempFolder()): string {
  writeFileSync(join(folder, 'secrets.key'), content);
  return join(folder, 'secrets.key');
}

describe('a secrets key file', () => {
  const material = Buffer.from(Array.from({ length: 64 }, (_, at) => (at * 73 + 200) % 256));
  const [hex, base64] = [material.toString('hex'), material.toString('base64')];
  const read = (content: string | Buffer) =>
    secretsKeysOf({ data: 'postgres://db/fhirwick', secretsKey: keyFile(content) }).secretsKey!.publicKey;

  it('gives the same key however it is spelt or saved', () => {
    const spellings = [
      `${hex}\n`,
      `\ufeff${hex.toUpperCase()} \r\n`,
      Buffer.from(`\ufeff${hex}\r\n`, 'utf16le'),
      `${base64.slice(0, 64)}\n${base64.slice(64)}\n`,
      material.toString('base64url'),
    ];
    expect(spellings.map(read)).toEqual(spellings.map(() => read(material)));
  });

  it.each([
    '',
    hex.slice(0, 62),
    `${hex}0`,
    'a long passphrase that somebody could well guess in time',
    'pässphräse'.repeat(9),
  ])('refuses %j', (content) => expect(() => read(content)).toThrow('is no secrets key'));

  it('is refused inside the data folder, and an old one without a new', () => {
    const data = tempFolder();
    expect(() => secretsKeysOf({ data, secretsKey: keyFile(hex, data) })).toThrow('Keep it elsewhere');
    expect(() => secretsKeysOf({ data, oldSecretsKey: keyFile(hex) })).toThrow('needs the new one');
  });
});

it('opens an envelope of version 1', async () => {
  const golden = JSON.parse(readFileSync(packagePath('test', 'golden', 'secrets', 'envelope-1.json'), 'utf8'));
  const { secretsKey } = secretsKeysOf({ data: 'data', secretsKey: keyFile(golden.key) });
  const envelope = Buffer.from(golden.envelope);
  const secret = Buffer.from(await secretOf({ number: 7, device: 1, secret: envelope }, secretsKey));
  expect([secret.toString('hex'), secretsKey!.publicKey]).toEqual([golden.secret, golden.publicKey]);
  expect(printOf(envelope)).toBe(printOf(secret));
});

it('serves a real core whose secret is encrypted, and still knows its journal after a new key', async () => {
  const options = { data: join(tempFolder(), 'data'), secretsKey: keyFile(randomBytes(32).toString('hex')) };
  const { timeline, coapUrl, close } = await startGateway({ ...options, coapPort: 0, httpPort: 0, logLevel: 'silent' });
  onTestFinished(close);
  const [key] = await timeline.registry.provision([{ id: 'ox', patient: 'Patient/1' }]);
  const ox = await Bedside.switchOn({ capabilities: OXIMETER, key: key!, coapUrl, time: Date.now() - 20_000 });
  await ox.drain();
  ox.inRange = false;
  await ox.run(5, () => ({ spo2: 97, pulse: 70 }));
  await (await ox.reboot({ key: await timeline.registry.rekey('ox') })).drain();
  expect(await timeline.entries.count({ patients: ['Patient/1'], kinds: ['reading'] })).toBe(10);
});
