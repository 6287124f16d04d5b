// Lets each flag of a command come from the environment or a file. A flag wins over a variable, and that over the file.
import { Option, type Command } from 'commander';
import { quote, suggest } from '../input/suggest.js';
import { FhirwickError, messageOf } from '../model/errors.js';

const variableOf = (option: Option): string => `FHIRWICK_${option.name().toUpperCase().replaceAll('-', '_')}`;

/** Call it after the last option is added. */
export function configurable(command: Command): Command {
  const required = command.options.filter(({ mandatory }) => mandatory);
  for (const option of required) option.makeOptionMandatory(false);
  const options = [...command.options];
  for (const option of options) option.envVar = undefined;
  return command
    .addOption(new Option('--config <file>', 'a YAML or JSON file of these options').env('FHIRWICK_CONFIG'))
    .addHelpText('after', '\nEach option is also an environment variable, such as FHIRWICK_HTTP_PORT for --http-port.')
    .hook('preAction', async () => {
      const path: string | undefined = command.getOptionValue('config');
      const file = path ? await readConfig(path, options) : new Map<Option, Given>();
      for (const option of options) {
        const given = fromEnvironment(option) ?? file.get(option);
        if (given && command.getOptionValueSource(option.attributeName()) !== 'cli') apply(command, option, given);
      }
      const missing = required.find((option) => command.getOptionValue(option.attributeName()) === undefined);
      if (missing)
        throw new FhirwickError(
          'input',
          `Give ${missing.flags}, or ${variableOf(missing)}, or ${missing.name()} in a --config file.`,
        );
    });
}

interface Given {
  texts: string[];
  /** For an error message. */
  where: string;
}

/** An option that may be repeated has an empty list as its default. */
const isRepeatable = (option: Option): boolean => Array.isArray(option.defaultValue);

function fromEnvironment(option: Option): Given | undefined {
  const where = variableOf(option);
  const text = process.env[where]?.trim();
  if (!text) return undefined;
  return { where, texts: isRepeatable(option) ? text.split(/\s*[\n,]\s*/) : [text] };
}

function switchOf(text: string): boolean {
  if (!/^(true|false|1|0)$/i.test(text)) throw new Error('Expected true or false.');
  return /^(true|1)$/i.test(text);
}

function apply(command: Command, option: Option, { texts, where }: Given): void {
  let value: unknown = option.defaultValue;
  try {
    if (texts.length !== 1 && !isRepeatable(option)) throw new Error('Expected one value.');
    for (const text of texts) value = option.isBoolean() ? switchOf(text) : (option.parseArg?.(text, value) ?? text);
  } catch (error) {
    // The value itself is left out, as it may be a secret.
    throw new FhirwickError('input', `${where} is invalid. ${messageOf(error)}`);
  }
  command.setOptionValueWithSource(option.attributeName(), value, 'config');
}

async function readConfig(path: string, options: Option[]): Promise<Map<Option, Given>> {
  const { readYaml, readYamlFile } = await import('../input/yaml-source.js');
  const { exact, errorAt } = readYaml(await readYamlFile(path), path);
  if (typeof exact !== 'object' || Array.isArray(exact)) throw errorAt('', 'expected lines such as "http-port: 8080"');
  const names = options.map((option) => option.name());
  return new Map(
    Object.entries(exact ?? {}).map(([name, value]) => {
      const option = options.find((each) => name === each.name() || name === each.attributeName());
      if (!option) throw errorAt(name, `there is no option ${quote(name)}${suggest(name, names)}`);
      const values: unknown[] = [value].flat();
      if (values.some((each) => typeof each === 'object')) throw errorAt(name, `${name} needs a plain value`);
      return [option, { texts: values.map(String), where: errorAt(name, name).message }];
    }),
  );
}
