import { createSecureContext } from 'node:tls';
import { setFlagsFromString } from 'node:v8';
import { InvalidArgumentError, type Command } from 'commander';
import { DEFAULTS, LOG_LEVELS, type GatewayOptions } from '../gateway/options.js';
import { stopPretenuring } from '../gateway/pretenuring.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { configurable } from './config.js';
import { readInput } from './input.js';
import { dataOption, duration, each, examples, integer, nonEmpty, port } from './options.js';
import { stopRequested } from './signals.js';
import { sayingIfNew } from './store-access.js';

/** How long a stop may take. Nothing acknowledged depends on it. */
const DRAIN_MS = 20_000;

interface Flags extends Omit<GatewayOptions, 'tls' | 'corsOrigins' | 'allowEndpoints' | 'retainMs'> {
  tlsCert?: string;
  tlsKey?: string;
  corsOrigin: string[];
  allowEndpoint: string[];
  adtPeer: string[];
  adtAuthority: string[];
  retain?: number;
  retainAudit?: number;
}

function webUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !(url.search || url.hash || url.username || url.password)) return url;
  throw new InvalidArgumentError('Expected a URL such as https://ward.example.org.');
}

function origin(text: string): string {
  const url = webUrl(text);
  if (url.pathname === '/' && !url.host.includes('*')) return url.origin;
  throw new InvalidArgumentError('An origin has no path and no wildcard.');
}

function logLevel(text: string): string {
  if (LOG_LEVELS.some((level) => level === text)) return text;
  throw new InvalidArgumentError(`Choose from: ${LOG_LEVELS.join(', ')}.`);
}

function age(text: string): number {
  const ms = duration(text);
  if (ms >= 1000) return ms;
  throw new InvalidArgumentError('The least is 1s. To keep everything, leave it out.');
}

async function readTls(certPath: string | undefined, keyPath: string | undefined): Promise<GatewayOptions['tls']> {
  if (!certPath && !keyPath) return undefined;
  if (!certPath || !keyPath) throw new FhirwickError('input', 'HTTPS needs both --tls-cert and --tls-key.');
  const tls = { cert: await readInput(certPath), key: await readInput(keyPath) };
  try {
    createSecureContext(tls);
  } catch (error) {
    throw new FhirwickError(
      'input',
      `${certPath} and ${keyPath} are not a PEM certificate and its key: ${messageOf(error)}`,
    );
  }
  return tls;
}

async function serve({ tlsCert, tlsKey, corsOrigin, allowEndpoint, retain, ...flags }: Flags): Promise<void> {
  stopPretenuring();
  // On a large machine V8 would let the old heap grow to four times what is live.
  setFlagsFromString('--heap-growing-percent=20');
  const tls = await readTls(tlsCert, tlsKey);
  const { startGateway } = await import('../gateway/gateway.js');
  const stop = stopRequested();
  const gateway = await sayingIfNew(flags.data, () =>
    startGateway({
      ...flags,
      tls,
      corsOrigins: corsOrigin,
      allowEndpoints: allowEndpoint,
      adtPeers: flags.adtPeer,
      adtAuthorities: flags.adtAuthority,
      retainMs: retain,
      retainAuditMs: flags.retainAudit,
    }),
  );
  await stop;
  const overdue = new Promise<never>((_, reject) => {
    const cause = `Stopped with work still open after ${DRAIN_MS / 1000} s. Everything acknowledged is stored.`;
    setTimeout(() => reject(new FhirwickError('failed', cause)), DRAIN_MS).unref();
  });
  await Promise.race([gateway.close(), overdue]);
}

export function register(program: Command): void {
  const command = program
    .command('gateway')
    .description('take in what devices post, and serve it as FHIR')
    .addOption(dataOption())
    .option('--host <host>', 'the address to listen on; 0.0.0.0 or :: for every interface', nonEmpty, DEFAULTS.host)
    .option('--http-host <host>', 'another address, for HTTP alone', nonEmpty)
    .option('--coap-port <port>', 'the UDP port for devices; 0 takes a free one', port, DEFAULTS.coapPort)
    .option('--http-port <port>', 'the TCP port of the API and the page', port, DEFAULTS.httpPort)
    .option('--relay-port <port>', 'a TCP port for phones and hubs that relay devices, and for their page', port)
    .option('--relay-host <host>', 'another address, for that port alone', nonEmpty)
    .option('--adt-port <port>', "a TCP port for the hospital's ADT and PCIM messages, over MLLP", port)
    .option('--adt-host <host>', 'its address (default: loopback, whatever --host is)', nonEmpty)
    .option('--adt-peer <network>', 'an address or network that may connect to it (repeatable)', each(nonEmpty), [])
    .option(
      '--adt-authority <system=name>',
      "the system that an authority's name means (repeatable)",
      each(nonEmpty),
      [],
    )
    .option('--adt-zone <zone>', 'the zone of times that give no offset, such as Europe/Oslo', nonEmpty)
    .option('--adt-tls-cert <file>', 'serve that port over TLS, with this PEM certificate chain', nonEmpty)
    .option('--adt-tls-key <file>', "the certificate's private key", nonEmpty)
    .option('--adt-tls-ca <file>', "require a sender's certificate from this authority", nonEmpty)
    .option('--serial <path>', 'also serve a device on this serial port (repeatable)', each(nonEmpty), [])
    .option('--baud <rate>', 'the speed of the serial ports (default: 115200)', integer(50, 12_000_000))
    .option('--push <[base=]url>', 'deliver to this FHIR server (repeatable)', each(nonEmpty), [])
    .option('--mllp <host:port>', 'deliver HL7 v2 to this receiver (repeatable)', each(nonEmpty), [])
    .option('--destinations <file>', 'a YAML file of destinations, with their filters and credentials', nonEmpty)
    .option('--allow-endpoint <url>', 'let Subscriptions post under this URL (repeatable)', each(nonEmpty), [])
    .option('--tls-cert <file>', 'serve HTTPS with this PEM certificate chain', nonEmpty)
    .option('--tls-key <file>', "the certificate's private key", nonEmpty)
    .option('--cors-origin <origin>', 'let pages from this origin call the API (repeatable)', each(origin), [])
    .option('--public-url <url>', 'the address that clients use, behind a proxy', (text) =>
      webUrl(text).href.replace(/\/$/, ''),
    )
    .option('--retain <age>', 'delete data older than this, such as 90d, once every destination has it', age)
    .option('--retain-audit <age>', 'delete audit events older than this, such as 2200d', age)
    .option('--issuer <url>', "accept this OpenID Connect issuer's access tokens, with SMART scopes", nonEmpty)
    .option('--audience <url>', 'what those tokens must name as their audience', nonEmpty)
    .option('--patient-claim <name>', 'their claim that names the patient in context (default: patient)', nonEmpty)
    .option('--secrets-key <file>', "encrypt the devices' secrets with this key, kept outside the store", nonEmpty)
    .option('--old-secrets-key <file>', "the store's present key, which --secrets-key is to replace", nonEmpty)
    .option('--zone <zone>', "write the FHIR API's times in this zone, such as Europe/Oslo (default: UTC)", nonEmpty)
    .option('--log-level <level>', LOG_LEVELS.join(', '), logLevel, DEFAULTS.logLevel)
    .addHelpText(
      'after',
      examples(
        'gateway --data data',
        'gateway --data data --host 0.0.0.0 --tls-cert cert.pem --tls-key key.pem',
        'gateway --data data --relay-host 0.0.0.0 --relay-port 8443 --tls-cert cert.pem --tls-key key.pem',
        'gateway --config examples/deploy/gateway.yaml',
      ),
    )
    .action(serve);
  configurable(command);
}
