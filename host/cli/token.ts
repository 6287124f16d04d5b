import { Option, type Command } from 'commander';
import { SCOPES, type Scope } from '../model/access.js';
import { FhirwickError } from '../model/errors.js';
import { dataOption, duration, examples, nonEmpty } from './options.js';
import { isoTime, printRows } from './printing.js';
import { withExistingTimeline, withTimeline } from './store-access.js';

interface Options {
  data: string;
  scope?: Scope;
  name?: string;
  patient?: string;
  expires?: number;
  list?: true;
  json?: true;
  revoke?: string;
}

const OF_A_NEW_TOKEN = ['name', 'patient', 'expires'];

async function run({ data, scope, name, patient, expires, list, json, revoke }: Options): Promise<void> {
  if (scope) {
    const expiresAt = (): number | undefined => (expires === undefined ? undefined : Date.now() + expires);
    const made = await withTimeline(data, ({ tokens }) =>
      tokens.create(scope, name, { patient, expiresAt: expiresAt() }),
    );
    console.log(made.token);
  } else if (revoke !== undefined) {
    await withExistingTimeline(data, ({ tokens }) => tokens.revoke(revoke));
    console.log(`Revoked the token ${revoke}.`);
  } else if (list) {
    const all = await withExistingTimeline(data, ({ tokens }) => tokens.list());
    const isAnyLimited = all.some(({ patient, expiresAt }) => (patient ?? expiresAt) !== undefined);
    const rows = all.map(({ createdAt, revokedAt, patient, expiresAt, ...named }) => ({
      ...named,
      created: isoTime(createdAt),
      revoked: isoTime(revokedAt),
      ...(isAnyLimited && { patient, expires: isoTime(expiresAt) }),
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
    .option('--patient <patient>', 'it sees only this Patient/123 or system|value', nonEmpty)
    .option('--expires <duration>', 'it stops working after this long, such as 8h', duration)
    .addOption(new Option('--list', 'list the tokens').conflicts(['revoke', ...OF_A_NEW_TOKEN]))
    .option('--json', 'with --list: one JSON object a line')
    .addOption(new Option('--revoke <id>', 'revoke the token with this id in the list').conflicts(OF_A_NEW_TOKEN))
    .addHelpText(
      'after',
      examples(
        'token --data ./data --scope read --name ehr',
        'token --data ./data --scope read --patient Patient/123 --expires 8h',
        'token --data ./data --list',
        'token --data ./data --revoke 3f9c01ab27de',
      ),
    )
    .action(run);
}
