import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { packagePath } from '../../host/package-root.js';

function circlesIn(imports: Map<string, string[]>): string[] {
  const [circles, done] = [[] as string[], new Set<string>()];
  const walk = (file: string, path: string[]) => {
    if (path.includes(file)) return void circles.push([...path.slice(path.indexOf(file)), file].join(' > '));
    if (done.has(file)) return;
    for (const next of imports.get(file) ?? []) walk(next, [...path, file]);
    done.add(file);
  };
  for (const file of imports.keys()) walk(file, []);
  return circles;
}

test('no files of host/ import each other in a circle, even for types', () => {
  const stem = (file: string) => file.replace(/\.(tsx?|js)$/, '');
  const files = readdirSync(packagePath('host'), { recursive: true, encoding: 'utf8' }).filter((file) =>
    /\.tsx?$/.test(file),
  );
  const importsOf = (file: string) =>
    ts
      .preProcessFile(readFileSync(packagePath('host', file), 'utf8'))
      .importedFiles.flatMap(({ fileName }) => (fileName.startsWith('.') ? stem(join(dirname(file), fileName)) : []));
  const imports = new Map(files.map((file) => [stem(file), importsOf(file)]));
  expect(circlesIn(imports)).toEqual([]);

  imports.get('model/errors')!.push('link/endpoint');
  expect(circlesIn(imports)).not.toEqual([]);
});
