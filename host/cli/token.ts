import { Option, type Command } from 'commander';
import { SCOPES, type Scope } from '../model/access.js';
import { FhirwickError } from '../model/errors.js';
import { dataOption, examples } from './options.js';
import { isoTime, printRows, withExistingTimeline, withTimeline } from './store-access.js';

interface Options {
  data: string;
  scope?: Scope;
  name?: string;
  list?: true;
  json?: true;
  revoke?: string;
}

async function run({ data, scope, name, list, json, revoke }: Options): Promise<void> {
  if (scope) {
    console.log((await withTimeline(data, ({ tokens }) => tokens.create(scope, name))).token);
  } else if (revoke !== undefined) {
    await withExistingTimeline(data, ({ tokens }) => tokens.revoke(revoke));
    console.log(`Revoked the token ${revoke}.`);
  } else if (list) {
    const all = await withExistingTimeline(data, ({ tokens }) => tokens.list());
    const rows = all.map(({ createdAt, revokedAt, ...named }) => ({
      ...named,
      created: isoTime(createdAt),
      revoked: isoTime(revokedAt),
    }));
    printRows(rows, json, 'There are no tokens. Make one with --scope.');
  } else throw new FhirwickError('input', `Give --scope ${SCOPES.join('|')}, --list or --revoke.`);
}

export function register(program: Command): void {
  const scope = new Option('--scope <scope>', 'make a token; each scope includes those before it').choices(SCOPES);
  program
    .command('token')
    .description('make, list or revoke bearer tokens; a token is shown only once')
    .addOption(dataOption())
    .addOption(scope.conflicts(['list', 'revoke', 'json']))
    .option('--name <text>', 'who will hold it, as audit events will say')
    .addOption(new Option('--list', 'list the tokens').conflicts(['revoke', 'name']))
    .option('--json', 'with --list: one JSON object a line')
    .addOption(new Option('--revoke <id>', 'revoke the token with this id in the list').conflicts('name'))
    .addHelpText(
      'after',
      examples(
        'token --data ./data --scope read --name ehr',
        'token --data ./data --list',
        'token --data ./data --revoke 3f9c01ab27de',
      ),
    )
    .action(run);
}
