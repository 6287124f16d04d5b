import { Ajv, type ErrorObject, type ValidateFunction } from 'ajv';
import { refuse } from './problems.js';
import { quote, suggest } from './suggest.js';

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  integer: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a set of fields',
  null: 'empty',
};

function explain({ instancePath, keyword, params, data, parentSchema, message }: ErrorObject, whole: string): never {
  const path = instancePath.slice(1);
  const [last = '', parent] = path.split('/').reverse();
  const name = /^\d+$/.test(last) ? `this item of ${parent}` : last || whole;
  if (keyword === 'additionalProperties') {
    const field = String(params.additionalProperty);
    const hint = /:\S/.test(field)
      ? '. Put a space after the colon'
      : suggest(field, Object.keys(parentSchema?.properties));
    refuse(path ? `${path}/${field}` : field, `${quote(field)} is not a field of ${name}${hint}`);
  }
  if (keyword === 'required') refuse(path, `${name} needs "${params.missingProperty}"`);
  if (data === null || keyword === 'minProperties') refuse(path, `${name} is empty`);
  if (keyword === 'enum') {
    const word = typeof data === 'object' ? '' : String(data);
    refuse(path, `${name} cannot be ${word ? quote(word) : 'this'}${suggest(word, params.allowedValues.map(String))}`);
  }
  if (last === 'unit') refuse(path, 'YAML needs quotes around a unit with brackets, as in unit: "[degF]"');
  if (last === 'every') refuse(path, 'every must be a duration such as 60s, or the key of a setting');
  if (last === 'range') refuse(path, 'range must be [lowest, highest]');
  if (keyword === 'minItems') refuse(path, `${name} is empty`);
  if (keyword !== 'type') refuse(path, `${name} ${message}`);
  const types = [params.type].flat().map((type) => TYPE_NAMES[type]);
  refuse(path, `${name} must be ${types.join(' or ')}`);
}

/** A check of data against a JSON Schema. `whole` is what its errors call the document. */
export function schemaChecker(schema: object, whole: string): (data: unknown) => void {
  // Every command pays for the compilation, so it skips what only helps a validator that runs many times.
  const quick = { meta: false, validateSchema: false, inlineRefs: false, code: { optimize: false } };
  let validate: ValidateFunction | undefined;
  return (data) => {
    validate ??= new Ajv({ ...quick, allErrors: true, verbose: true, allowUnionTypes: true }).compile(schema);
    if (validate(data)) return;
    const errors = validate.errors ?? [];
    // A misspelt field is also a missing one, and the spelling is the better clue.
    explain(errors.find(({ keyword }) => keyword === 'additionalProperties') ?? errors[0]!, whole);
  };
}
