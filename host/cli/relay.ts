import { Option, type Command } from 'commander';
import { DEFAULTS, LOG_LEVELS } from '../gateway/options.js';
import { each, examples, integer, nonEmpty } from './options.js';
import { stopRequested } from './signals.js';

interface Flags {
  gateway: string;
  adapter?: string;
  baud?: number;
  name: string[];
  maxDevices: number;
  logLevel: string;
  hub?: boolean;
}

async function run({ gateway, name: names, logLevel, hub, ...flags }: Flags): Promise<void> {
  const url = (await import('../wire/relay-post.js')).relayPortUrl(gateway);
  const { runHub, supervise } = await import('../relay/supervisor.js');
  if (hub && process.connected) return runHub(url, { ...flags, names });

  (await import('../relay/adapter.js')).requireBleLibrary();
  const { relayLogger } = await import('../relay/relay-log.js');
  const log = (await import('../gateway/log.js')).stdoutLogger(logLevel);
  const stop = new AbortController();
  void stopRequested().then(() => stop.abort());
  log.info({ gateway: url.href }, 'started');
  await supervise([...process.argv.slice(2), '--hub'], relayLogger(log), stop.signal);
  log.info('stopped');
}

export function register(program: Command): void {
  program
    .command('relay')
    .description('carry datagrams between BLE devices and a gateway, as a hub with no keys')
    .requiredOption('--gateway <url>', "the gateway's relay port, as http://HOST:PORT or https://", nonEmpty)
    .option('--adapter <name>', "hci1, or a serial port with an HCI controller (default: the system's)", nonEmpty)
    .option('--baud <rate>', 'the speed of that serial port (default: 1000000)', integer(50, 12_000_000))
    .option('--name <start>', 'only devices whose advertised name starts so (repeatable)', each(nonEmpty), [])
    .option('--max-devices <count>', 'connections at once; more devices take turns', integer(1, 64), 5)
    .addOption(
      new Option('--log-level <level>', 'debug logs each datagram').choices(LOG_LEVELS).default(DEFAULTS.logLevel),
    )
    .addOption(new Option('--hub').hideHelp())
    .addHelpText(
      'after',
      examples(
        'relay --gateway https://gateway.example.org:8443',
        'relay --gateway http://127.0.0.1:8081 --adapter /dev/ttyACM0 --name OX-',
      ),
    )
    .action(run);
}
