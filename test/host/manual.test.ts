// The manual against the tree: its links lead somewhere, and it names the flags that the commands have.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Command } from 'commander';
import { describe, expect, it } from 'vitest';
import { parseDescription } from '../../host/description/load.js';
import { packagePath } from '../../host/package-root.js';

const read = (path: string): string => readFileSync(packagePath(path), 'utf8');
const captures = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map((match) => match[1]!);
const withoutCode = (page: string): string => page.replace(/^ *```.*?^ *```/gms, '');
const filesIn = (folder: string, pattern: RegExp): string[] =>
  readdirSync(packagePath(folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => pattern.test(name) && !name.includes('target/'))
    .map((name) => join(folder, name));

const PAGES = ['README.md', ...filesIn('docs', /\.md$/)];

/** As GitHub makes them. */
const anchorsOf = (page: string): string[] =>
  captures(withoutCode(read(page)), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

/** Each link into the tree, as a path from its root. */
const linksIn = (text: string, page: string): string[] =>
  captures(withoutCode(text), /\]\((?!https?:)([^)]+)\)/g).map((link) =>
    link.startsWith('#') ? page + link : join(dirname(page), link),
  );

const pageOf = (link: string): string => link.split('#')[0]!;

function isBroken(link: string): boolean {
  const [path, anchor] = link.split('#') as [string, string?];
  return !existsSync(packagePath(path)) || (anchor !== undefined && !anchorsOf(path).includes(anchor));
}

describe('links', () => {
  it.each(PAGES)('of %s lead to a file and a heading', (page) => {
    expect(linksIn(read(page), page).filter(isBroken)).toEqual([]);
  });

  it('of the README reach every page', () => {
    const reached = linksIn(read('README.md'), 'README.md').map(pageOf);
    expect(PAGES.slice(1).filter((page) => !reached.includes(page))).toEqual([]);
  });

  it('in comments and messages lead to a page', () => {
    const folders = ['assembly', 'boards', 'docs', 'examples', 'host', 'scripts', 'test'];
    const sources = folders.flatMap((folder) => filesIn(folder, /\.(tsx?|js|[ch]|py|ya?ml|service|cddl)$/));
    const broken = (file: string) => captures(read(file), /\b(docs\/[\w-]+\.\w+(?:#[\w-]+)?)/g).filter(isBroken);
    expect(sources.flatMap((file) => broken(file).map((link) => `${file}: ${link}`))).toEqual([]);
  });
});

it('shows a description that is valid', () => {
  const [text] = captures(read('docs/descriptions.md'), /^```yaml\n(.*?)^```/gms);
  expect(parseDescription(text!, 'descriptions.md').alerts).toHaveLength(1);
});

const flagsOffered = (command: Command): string[] =>
  command.options.filter(({ hidden }) => !hidden).map(({ long }) => long!);

describe('commands', async () => {
  const program = new Command();
  for (const name of captures(read('host/cli/main.ts'), /import\('\.\/([\w-]+)\.js'\)/g)) {
    (await import(packagePath('host', 'cli', `${name}.ts`))).register(program);
  }
  const flagsOf = new Map(program.commands.map((each) => [each.name(), flagsOffered(each)]));
  const flagsIn = (text: string): string[] => captures(text, /(?<![\w-])(--[a-z][a-z-]*)/g);
  const index = 'docs/commands.md';
  const [general, rows] = [read(index).split('\n|')[0]!, read(index).split('\n')];

  it.each([...flagsOf])('%s has a row, which leads to all its flags', (name, flags) => {
    const row = rows.find((line) => line.split('|')[1]?.includes(`\`${name}\``));
    expect(row).toBeDefined();
    const documented = flagsIn([general, row, ...linksIn(row!, index).map(pageOf).map(read)].join('\n'));
    expect(flags.filter((flag) => !documented.includes(flag))).toEqual([]);
  });

  it.each(PAGES)('in %s have only flags that exist', (page) => {
    const uses = read(page)
      .replaceAll('\\\n', '')
      .matchAll(/(?:fhirwick |`)([a-z-]+)( [^`|\n#]*)/g);
    const unknown = [...uses].flatMap(([, name, rest]) => {
      const flags = flagsOf.get(name!);
      return flags ? flagsIn(rest!).flatMap((flag) => (flags.includes(flag) ? [] : `${name} ${flag}`)) : [];
    });
    expect(unknown).toEqual([]);
  });
});
