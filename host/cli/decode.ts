import { existsSync } from 'node:fs';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { textOf } from '../input/encoding.js';
import { readWholeFile, readWholeStream } from '../input/whole-file.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import type { Timeline } from '../model/services.js';
import type { Explanation, KnownDevice, Part } from '../wire/explain.js';
import { readInput } from './input.js';
import { each, examples, nonEmpty } from './options.js';
import { withTimelineIfAny } from './store-access.js';

interface Flags {
  key?: string;
  data?: string;
  secretsKey?: string;
  device?: string;
  idContext?: Buffer[];
  json?: boolean;
}

const HEX_COLUMN = 26;

function parseHex(text: string): Buffer | undefined {
  const digits = text.replace(/\b0x|[\s:,"]/gi, '');
  return /^([0-9a-f]{2})+$/i.test(digits) ? Buffer.from(digits, 'hex') : undefined;
}

function hexFlag(text: string): Buffer {
  const bytes = parseHex(text);
  if (bytes) return bytes;
  throw new InvalidArgumentError('Expected pairs of hex digits.');
}

/** Lines of hex, or else one datagram as it is. */
function datagramsIn(bytes: Buffer, name: string): Buffer[] {
  const text = textOf(bytes);
  if (/[^\s\x20-\x7e]/.test(text.replace(/#.*/g, ''))) return [bytes];
  return text.split(/\r\n?|\n/).flatMap((line, at) => {
    const content = line.replace(/#.*/, '').trim();
    const datagram = parseHex(content);
    if (content && !datagram)
      throw new FhirwickError('input', `${name}:${at + 1}: expected a datagram as pairs of hex digits.`);
    return datagram ?? [];
  });
}

async function readDatagrams(inputs: string[]): Promise<Buffer[]> {
  if (inputs.length === 0 && process.stdin.isTTY) return [];
  const datagrams: Buffer[][] = [];
  for (const input of inputs.length > 0 ? inputs : ['-']) {
    const inline = existsSync(input) ? undefined : parseHex(input);
    if (inline) datagrams.push([inline]);
    else if (input === '-')
      datagrams.push(datagramsIn(await readWholeStream(process.stdin, 'stdin', 'capture'), 'stdin'));
    else datagrams.push(datagramsIn(readWholeFile(input, 'capture'), input));
  }
  return datagrams.flat();
}

async function devicesInStore(
  data: string,
  secretsKey: string | undefined,
  datagrams: Buffer[],
): Promise<KnownDevice[]> {
  const { keyIdOf } = await import('../wire/explain.js');
  const keyIds = new Map(datagrams.flatMap((datagram) => keyIdOf(datagram) ?? []).map((id) => [id.join(), id]));
  const keys = (await import('../gateway/secrets-key-file.js')).secretsKeysOf({ data, secretsKey });
  const read = async (timeline: Timeline): Promise<KnownDevice[]> => {
    const devices: KnownDevice[] = [];
    for (const keyId of keyIds.values()) {
      const ring = await timeline.intake.keyRing(keyId);
      if (ring) devices.push({ ...ring, capabilities: (await timeline.registry.device(ring.deviceId))?.capabilities });
    }
    return devices;
  };
  return withTimelineIfAny(data, read, keys);
}

async function knownDevices(
  { key, data, secretsKey, device, idContext = [] }: Flags,
  datagrams: Buffer[],
): Promise<KnownDevice[]> {
  const { parseKeyFile } = await import('../wire/key-file.js');
  const described = device ? await (await import('../description/load.js')).loadDescription(device) : undefined;
  const found: KnownDevice[] = key
    ? [parseKeyFile(textOf(await readInput(key)), key)]
    : await devicesInStore(data!, secretsKey, datagrams);
  return found.map((known) => ({
    ...known,
    idContexts: [...(known.idContexts ?? []), ...idContext],
    capabilities: described ?? known.capabilities,
  }));
}

function lines({ hex, label, meaning, details = [], parts = [] }: Part, indent: string): string[] {
  const room = HEX_COLUMN - indent.length;
  const shown = hex.length > room ? `${hex.slice(0, room - 2)}..` : hex;
  return [
    `${indent}${shown.padEnd(room)} ${String(hex.length / 2).padStart(4)} B  ${label}: ${meaning}`,
    ...details.map((detail) => `${' '.repeat(HEX_COLUMN + 11)}${detail}`),
    ...parts.flatMap((part) => lines(part, `${indent}  `)),
  ];
}

async function decode(inputs: string[], flags: Flags): Promise<void> {
  if (!flags.key && !flags.data) throw new FhirwickError('input', "Give the device's --key, or the gateway's --data.");
  const datagrams = await readDatagrams(inputs);
  if (datagrams.length === 0) throw new FhirwickError('input', 'Give a datagram: as hex, in a file, or on stdin.');
  const { DatagramDecoder } = await import('../wire/explain.js');
  const decoder = new DatagramDecoder(await knownDevices(flags, datagrams));
  const explain = (datagram: Buffer): Explanation => {
    try {
      return decoder.explain(datagram);
    } catch (error) {
      return { bytes: datagram.length, parts: [], problem: messageOf(error) };
    }
  };
  const problems = datagrams.flatMap((datagram, at) => {
    const explanation = explain(datagram);
    const { bytes, parts, problem } = explanation;
    const text = [
      `Datagram ${at + 1}: ${bytes} B`,
      ...parts.flatMap((part) => lines(part, '  ')),
      ...(problem ? [`  ${problem}`] : []),
      '',
    ];
    console.log(flags.json ? JSON.stringify(explanation) : text.join('\n'));
    return problem ? [`Datagram ${at + 1}: ${problem}`] : [];
  });
  const more = problems.length > 1 ? ` ${problems.length - 1} more could not be read.` : '';
  if (problems[0]) throw new FhirwickError('input', problems[0] + more);
}

export function register(program: Command): void {
  program
    .command('decode')
    .description('explain captured datagrams, byte by byte')
    .argument('[datagram...]', 'hex, a file of hex lines, or a file of one raw UDP payload (default: stdin)')
    .option('--key <file>', "the device's key file", nonEmpty)
    .addOption(
      new Option('--data <dir>', "take keys, contexts and descriptions from a gateway's store").conflicts('key'),
    )
    .option('--secrets-key <file>', "that store's key, if its secrets are encrypted", nonEmpty)
    .option('--device <yaml>', 'its description, when the capture lacks the upload of its capabilities', nonEmpty)
    .option('--id-context <hex>', "its ID Context, when the capture lacks the boot's first datagram", each(hexFlag))
    .option('--json', 'one line of JSON for each datagram')
    .addHelpText(
      'after',
      examples('decode capture.txt --key ox-1.key --device examples/oximeter.yaml', 'decode datagram.bin --data data'),
    )
    .action(decode);
}
