// Lists the names that a program can depend on. The first release's lists came from these same functions.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { loadDescription } from '../../host/description/load.js';
import { namesHeader } from '../../host/firmware/names-header.js';
import * as library from '../../host/index.js';
import { packagePath } from '../../host/package-root.js';
import { cli } from './cli.js';
import { oldPath } from './release-1.js';
import { tempFolder } from './scratch.js';

const sorted = (names: Iterable<string>): string[] => [...new Set(names)].sort();
const matches = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map((match) => match[1]!);
const withoutComments = (c: string): string => c.replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, '');

export const importNames = (core: WebAssembly.Module): string[] =>
  sorted(WebAssembly.Module.imports(core).map(({ module, name }) => `${module}.${name}`));

/** A function comes with its number of parameters. */
export function exportNames(core: WebAssembly.Module): string[] {
  const board = Object.fromEntries(WebAssembly.Module.imports(core).map(({ name }) => [name, () => 0]));
  const { exports } = new WebAssembly.Instance(core, { board });
  return sorted(
    Object.entries(exports).map(([name, value]) => (typeof value === 'function' ? `${name}/${value.length}` : name)),
  );
}

/** A struct's member comes with its position, as firmware may fill a struct in order. */
export function headerNames(): string[] {
  const headers = readdirSync(packagePath('boards', 'api')).filter((file) => file.endsWith('.h'));
  return sorted(
    headers.flatMap((file) => {
      const text = withoutComments(readFileSync(packagePath('boards', 'api', file), 'utf8'));
      const members = [...text.matchAll(/typedef struct \{(.*?)\} (\w+);/gs)].flatMap(([, body, struct]) =>
        matches(body!.replace(/\(\*(\w+)\)\(.*?\)/gs, '$1'), /(\w+)(?:\[[^\]]*\])?\s*[,;]/g).map(
          (member, at) => `${struct}.${member} at ${at}`,
        ),
      );
      return [...matches(text, /\b(fhirwick_\w+)/gi), ...members].map((name) => `${file} ${name}`);
    }),
  );
}

/** With the numbers that come from the description. */
export async function generatedNames(): Promise<string[]> {
  const names: string[] = [];
  for (const device of ['oximeter', 'ecg-patch', 'ward-monitor']) {
    const capabilities = await loadDescription(oldPath('cores', `${device}.yaml`));
    const text = withoutComments(namesHeader(capabilities, { mtu: 1024, memoryTop: 4096, hardwareAes: false }));
    names.push(...matches(text, /#define (\w+(?: \d+\b)?)/g).map((name) => `${device} ${name}`));
  }
  return sorted(names);
}

/**
 * Each export, and every path from it through members, parameters and results, so that a type's inner name is free to
 * change. A path stops at an export among `listedApart`, which has paths of its own.
 */
export function libraryNames(listedApart: (name: string) => boolean): string[] {
  const entry = packagePath('host', 'index.ts');
  const { config } = ts.readConfigFile(packagePath('tsconfig.json'), ts.sys.readFile);
  const program = ts.createProgram([entry], ts.parseJsonConfigFileContent(config, ts.sys, packagePath()).options);
  const checker = program.getTypeChecker();
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)!)!);
  const resolved = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const typeOf = (symbol: ts.Symbol) =>
    symbol.flags & ts.SymbolFlags.Type ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
  const apart = new Set(exported.filter(({ name }) => listedApart(name)).map((symbol) => typeOf(resolved(symbol))));
  const isOurs = (node: ts.Node) => !node.getSourceFile().fileName.includes('/node_modules/');
  const isPublic = (node: ts.Declaration) =>
    !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  const names = Object.keys(library).map((name) => `${name} is a value`);

  function walk(type: ts.Type, path: string, above: ts.Type[]): void {
    if (type.isStringLiteral()) return void names.push(`${path} = ${type.value}`);
    if (above.includes(type) || (above.length > 0 && apart.has(type))) return;
    const into = (inner: ts.Type, step = '') => walk(inner, path + step, [...above, type]);
    if (type.isUnion()) return type.types.forEach((member) => into(member));
    if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) return;
    // Arrays, promises and iterables are looked through.
    if (!type.symbol?.declarations?.some(isOurs))
      checker.getTypeArguments(type as ts.TypeReference)?.forEach((argument) => into(argument));
    for (const signature of type.getCallSignatures().filter(({ declaration }) => declaration && isOurs(declaration))) {
      signature.parameters.forEach((parameter, at) => into(checker.getTypeOfSymbol(parameter), `(${at})`));
      into(signature.getReturnType(), '()');
    }
    for (const member of type.getProperties()) {
      if (!member.declarations?.some((node) => isOurs(node) && isPublic(node))) continue;
      names.push(`${path}.${member.name}`);
      into(checker.getTypeOfSymbol(member), `.${member.name}`);
    }
  }
  for (const symbol of exported) {
    names.push(symbol.name);
    walk(typeOf(resolved(symbol)), symbol.name, []);
  }
  return sorted(names);
}

/** From `--help`: commands, their flags, and the environment variables that stand in for flags. */
export async function commandNames(): Promise<string[]> {
  const flagsOf = (help: string) => [
    ...matches(help, /^ {2}((?:-\w, )?--[\w-]+)/gm).flatMap((flags) => flags.split(', ')),
    ...matches(help, /env:\s+(\w+)/g),
  ];
  const help = await cli(['--help']);
  const names = flagsOf(help);
  for (const command of matches(help.split('Commands:')[1]!, /^ {2}(?!help)([a-z-]+)/gm))
    names.push(command, ...flagsOf(await cli(['help', command])).map((flag) => `${command} ${flag}`));
  return sorted(names);
}

/** A running gateway's routes. One route serves many types, so each base's types and search parameters count too. */
export async function routeNames(): Promise<string[]> {
  const names: string[] = [];
  const listRoutes = ({ fastify }: any) =>
    fastify.addHook('onRoute', ({ method, url }: any) => {
      for (const each of [method].flat()) names.push(`${each} ${url.replace(/:\w+/g, ':')}`);
    });
  subscribe('fastify.initialization', listRoutes);
  const gateway = await library
    .startGateway({ data: join(tempFolder(), 'data'), coapPort: 0, httpPort: 0, logLevel: 'silent' })
    .finally(() => unsubscribe('fastify.initialization', listRoutes));
  try {
    for (const base of matches(names.join('\n'), /^GET (\S+)\/metadata$/gm)) {
      const { rest } = await (await fetch(`${gateway.httpUrl}${base}/metadata?_format=json`)).json();
      for (const { type, searchParam = [] } of rest?.[0].resource ?? [])
        names.push(`${base}/${type}`, ...searchParam.map(({ name }: any) => `${base}/${type}?${name}`));
    }
  } finally {
    await gateway.close();
  }
  return sorted(names);
}
