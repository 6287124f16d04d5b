import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

/** Every byte of a folder's files. Another process reads them, as closing one here would drop SQLite's locks on it. */
export function bytesIn(folder: string, isWanted: (name: string) => boolean = () => true): Buffer {
  const files = readdirSync(folder, { withFileTypes: true }).filter((each) => each.isFile() && isWanted(each.name));
  const paths = files.map(({ name }) => join(folder, name));
  return execFileSync('cat', paths, { maxBuffer: 1 << 28 });
}
