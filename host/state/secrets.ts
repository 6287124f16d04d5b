// Devices' secrets on their way into and out of the store, which holds them plain or encrypted.
import { FhirwickError } from '../model/errors.js';
import type { Database, Sql, Transaction } from '../store/database.js';
import * as devices from '../store/devices.js';
import * as documents from '../store/documents.js';
import { decrypt, encrypterFor, isEnvelope, labelOf, type SecretsKey } from '../store/secret-envelope.js';
import { keyPrintOf } from '../wire/oscore.js';

const PUBLIC_KEY = { collection: 'secrets', id: 'public-key' };
/** There until the secrets as they were before are gone from the files. */
const TO_WIPE = { collection: 'secrets', id: 'to-wipe' };
const KEYS_PER_STEP = 256;
const NO_KEY = "The devices' secrets in this store are encrypted. Give its key with --secrets-key.";

const publicKeyIn = (sql: Sql): Promise<string | undefined> =>
  documents.get<string>(sql, PUBLIC_KEY.collection, PUBLIC_KEY.id);

export const printOf = (stored: Uint8Array): string =>
  isEnvelope(stored) ? labelOf(stored).print : keyPrintOf(stored);

async function encrypted(keys: devices.KeyRow[], publicKey: string): Promise<devices.KeyRow[]> {
  const encrypt = await encrypterFor(publicKey);
  return Promise.all(
    keys.map(async ({ number, device, secret }) => ({
      ...{ number, device },
      secret: await encrypt(secret, { number, print: keyPrintOf(secret) }),
    })),
  );
}

/** The transaction holds `nextNumbers`, so the store's key cannot change under it. */
export async function addKeys(sql: Transaction, keys: devices.KeyRow[]): Promise<void> {
  const publicKey = await publicKeyIn(sql);
  if (!publicKey) return devices.addKeys(sql, keys);
  for (let at = 0; at < keys.length; at += KEYS_PER_STEP) {
    await devices.addKeys(sql, await encrypted(keys.slice(at, at + KEYS_PER_STEP), publicKey));
  }
}

export async function secretOf({ number, secret }: devices.KeyRow, key: SecretsKey | undefined): Promise<Uint8Array> {
  const plain = isEnvelope(secret) ? key && (await decrypt(secret, number, key)) : secret;
  if (plain) return plain;
  if (!key) throw new FhirwickError('input', NO_KEY);
  const causes = "the store's secrets key has been changed, or the secret is damaged";
  throw new FhirwickError('failed', `The secret of key ${number} cannot be decrypted: ${causes}.`);
}

async function encryptAll(sql: Transaction, key: SecretsKey, oldKey: SecretsKey | undefined): Promise<void> {
  for (let rows, after = 0; (rows = await devices.lockKeys(sql, after, KEYS_PER_STEP)).length > 0;) {
    const plain = await Promise.all(rows.map(async (row) => ({ ...row, secret: await secretOf(row, oldKey) })));
    await devices.replaceSecrets(sql, await encrypted(plain, key.publicKey));
    after = rows.at(-1)!.number;
  }
  await documents.write(sql, { ...PUBLIC_KEY, body: key.publicKey });
  await documents.write(sql, { ...TO_WIPE, body: true });
}

/** A store whose devices are all revoked takes any key, which is the way on after one is lost. */
async function changeKey(sql: Transaction, key: SecretsKey, oldKey: SecretsKey | undefined): Promise<void> {
  await devices.nextNumbers(sql);
  const current = await publicKeyIn(sql);
  if (current === key.publicKey) return;
  if (current && current !== oldKey?.publicKey && (await devices.lockKeys(sql, 0, 1)).length > 0) {
    const [wrong, advice] = oldKey
      ? ['Neither --secrets-key nor --old-secrets-key is', '']
      : ['--secrets-key is not', ' To change the key, also give the present one as --old-secrets-key.'];
    throw new FhirwickError('input', `${wrong} the key that this store's secrets are encrypted with.${advice}`);
  }
  await encryptAll(sql, key, oldKey);
}

/** Checks that `key` is the store's, or makes it so, for all of its secrets or none. */
export async function adoptSecretsKey(database: Database, key?: SecretsKey, oldKey?: SecretsKey): Promise<void> {
  if ((await publicKeyIn(database)) !== key?.publicKey) {
    if (!key) throw new FhirwickError('input', NO_KEY);
    await database.transaction((sql) => changeKey(sql, key, oldKey));
  }
  if (!key || !(await documents.get(database, TO_WIPE.collection, TO_WIPE.id))) return;
  await database.scrub('keys');
  await documents.write(database, { ...TO_WIPE, body: undefined });
}
