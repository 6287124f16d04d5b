// The relay's page, as the relay port serves it.
import { readFile } from 'node:fs/promises';
import { packagePath } from '../package-root.js';

const FILES = [
  ['/', 'index.html', 'text/html'],
  ['/relay.js', 'relay.js', 'text/javascript'],
  ['/relay.css', 'relay.css', 'text/css'],
  ['/icon.svg', 'icon.svg', 'image/svg+xml'],
] as const;

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

type Files = Map<string, { headers: Record<string, string>; body: Buffer }>;

/** By path. They lie beside the bundle. Run from source, the last build has them, if there has been one. */
export async function readRelayPage(): Promise<Files> {
  const files: Files = new Map();
  for (const [path, name, type] of FILES) {
    const body = await readFile(new URL(`relay/${name}`, import.meta.url))
      .catch(() => readFile(packagePath('dist', 'relay', name)))
      .catch(() => undefined);
    const headers = { 'content-type': `${type}; charset=utf-8`, 'content-security-policy': POLICY };
    if (body) files.set(path, { headers, body });
  }
  return files;
}
