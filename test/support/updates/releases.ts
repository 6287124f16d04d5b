// A maker, two versions of the example oximeter, and images of the second: sound, and faulty in each way.
import { generateKeyPairSync, type KeyObject } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import createWabt from 'wabt';
import { buildCore } from '../../../host/description/core-build.js';
import { loadDescription } from '../../../host/description/load.js';
import { packagePath } from '../../../host/package-root.js';
import { factsOf, withFacts, type CoreFacts } from '../../../host/wire/core-facts.js';
import { parseVersion, signImage, versionWord } from '../../../host/wire/mcuboot.js';
import { tempFolder } from '../scratch.js';

export const newKeys = () => generateKeyPairSync('ec', { namedCurve: 'P-256' });
export const MAKER = newKeys();
/** The SpO2 at which the core of `trapping` traps. */
export const FATAL_VALUE = 99;

export function fileOf(name: string, content: string | Uint8Array): string {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  return path;
}

export const makerFiles = () => ({
  sign: fileOf('maker.pem', MAKER.privateKey.export({ type: 'pkcs8', format: 'pem' })),
  trust: fileOf('maker.pub.pem', MAKER.publicKey.export({ type: 'spki', format: 'pem' })),
});

/** The path of the example's description, with this version. */
export function oximeterAt(version: string, edit = (text: string) => text): string {
  const text = readFileSync(packagePath('examples', 'oximeter.yaml'), 'utf8');
  return fileOf('oximeter.yaml', `${edit(text)}versions: { firmware: "${version}" }\n`);
}

export const withMetricsSwapped = (text: string) => text.replace(/(.*key: spo2,.*\n)(.*key: pulse,.*\n)/, '$2$1');

export async function coreAt(version: string, edit?: (text: string) => string) {
  const path = oximeterAt(version, edit);
  const capabilities = await loadDescription(path);
  return { path, capabilities, ...(await buildCore(capabilities, { mtu: 1024, updates: true })) };
}

export type TestCore = Awaited<ReturnType<typeof coreAt>>;
let cores: Promise<[TestCore, TestCore]> | undefined;
/** 1.0.0 and 1.1.0. */
export const twoCores = () => (cores ??= Promise.all([coreAt('1.0.0'), coreAt('1.1.0')]));

export function signed(
  body: Uint8Array,
  { version = '1.1.0', ...terms }: { version?: string; counter?: number; model?: string; key?: KeyObject } = {},
): Buffer {
  const parsed = parseVersion(version)!;
  const { counter = versionWord(parsed), model = 'OX-1', key = MAKER.privateKey } = terms;
  return signImage(body, { manufacturer: 'Example Medical', model, version: parsed, counter }, key);
}

/** The module with its text edited, and then with these facts. Without any it is as a core built without --trust. */
export async function rebuilt(wasm: Uint8Array, edit: (text: string) => string, facts?: CoreFacts) {
  const wabt = await createWabt();
  const text = wabt.readWasm(wasm, {}).toText({ inlineExport: false });
  const { buffer } = wabt.parseWat('core.wat', edit(text)).toBinary({});
  return facts ? withFacts(buffer, facts) : buffer;
}

/** The real core has no such faults, so this plants `code` at the start of an export. */
function planted(wasm: Uint8Array, name: string, code: string) {
  const edit = (text: string) => {
    const index = new RegExp(`\\(export "${name}" \\(func (\\d+)\\)`).exec(text)![1];
    return text.replace(new RegExp(`\\(func \\(;${index};\\).*\\n(?: *\\(local .*\\n)?`), `$&${code}\n`);
  };
  return rebuilt(wasm, edit, factsOf(wasm));
}

export const trapping = (wasm: Uint8Array) =>
  planted(wasm, 'record', `(if (i32.eq (local.get 2) (i32.const ${FATAL_VALUE})) (then unreachable))`);
export const stillborn = (wasm: Uint8Array) => planted(wasm, 'start', '(if (local.get 1) (then unreachable))');
export const deaf = (wasm: Uint8Array) => planted(wasm, 'receive', '(if (local.get 1) (then (return (i32.const 0))))');
