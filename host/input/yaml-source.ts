import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit, type YAMLError } from 'yaml';
import { parseDecimal } from '../model/decimal.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { textOf } from './encoding.js';
import { readWholeFile } from './whole-file.js';

export interface YamlSource {
  /** The document, as an editor's schema check sees it. */
  data: unknown;
  /** The same, with each number as its source text: a float would lose digits, and `1.10` is not `1.1`. */
  exact: unknown;
  /** An error that names the file, and the line of a path such as `alerts/0/below`. */
  errorAt(path: string, cause: string): FhirwickError;
}

const MOST_ALIASES = 200;

function explain(error: YAMLError, line: string): string {
  if (error.code === 'TAB_AS_INDENT' || /^ *\t/.test(line))
    return 'this line is indented with a tab; YAML needs spaces';
  if (error.code === 'MULTIPLE_DOCS') return 'a file holds one YAML document, and a second one starts here';
  if (error.code === 'DUPLICATE_KEY') return 'this field is given twice';
  const unit = /\bunit:\s*(%|\{\w*\}[^\s,}]*|[^\s,"'{}]*\[[^\s,}]*)/.exec(line)?.[1];
  if (unit) return `YAML needs quotes around this unit: unit: "${unit}"`;
  return `this is not valid YAML: ${error.message.split('\n')[0]?.slice(0, 160)}`;
}

export function readYaml(source: string, fileName: string): YamlSource {
  // Text pasted from a web page often has no-break spaces, which YAML does not take as spaces.
  const text = source
    .replace(/^\ufeff/, '')
    .replace(/\r\n?/g, '\n')
    .replace(/\u00a0/g, ' ');
  const lineCounter = new LineCounter();
  const errorOn = (offset: number, cause: string, field?: string): FhirwickError =>
    new FhirwickError('input', `${fileName}:${Math.max(1, lineCounter.linePos(offset).line)}: ${cause}`, field);
  if (text.includes('\0')) throw errorOn(0, 'this is not a text file in UTF-8 or UTF-16');

  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, logLevel: 'error' });
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const line = text.split('\n')[lineCounter.linePos(error.pos[0]).line - 1] ?? '';
    throw errorOn(error.pos[0], explain(error, line));
  }

  let firstAlias: number | undefined;
  visit(document, {
    Alias(_, { range, source: name }) {
      firstAlias ??= range?.[0];
      if (!text.includes(`&${name}`)) throw errorOn(range?.[0] ?? 0, `the alias *${name} has no anchor`);
    },
    Scalar(_, { value, range }) {
      if (typeof value !== 'string' || !value.includes('\ufffd')) return;
      throw errorOn(
        range?.[0] ?? 0,
        'this text is in a legacy code page, which cannot be told for sure. Save the file as UTF-8',
      );
    },
  });
  const expand = (): unknown => {
    try {
      return document.toJS({ maxAliasCount: MOST_ALIASES });
    } catch (failure) {
      throw errorOn(firstAlias ?? 0, `the aliases cannot be expanded: ${messageOf(failure)}`);
    }
  };
  const data = expand();
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value !== 'number') return;
      node.value = parseDecimal(node.source ?? '') === undefined ? String(node.value) : node.source;
    },
  });

  const offsetOf = (path: string): number => {
    let node: unknown = document.contents;
    let offset = document.contents?.range[0] ?? 0;
    for (const step of path.split('/')) {
      if (isAlias(node)) node = node.resolve(document);
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      const start = pair?.key ?? node;
      if (!isNode(start)) break;
      offset = start.range?.[0] ?? offset;
    }
    return offset;
  };
  return { data, exact: expand(), errorAt: (path, cause) => errorOn(offsetOf(path), cause, path) };
}

export async function readYamlFile(path: string): Promise<string> {
  return textOf(readWholeFile(path, 'yaml'));
}
