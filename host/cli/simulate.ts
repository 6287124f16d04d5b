import type { KeyObject } from 'node:crypto';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import type { SensorEvent } from '../model/signal.js';
import type { Traffic } from '../simulator/drive.js';
import type { RecordingFlags } from '../recordings/types.js';
import { readKey, trustOption } from './board-options.js';
import { duration, each, examples, integer, nonEmpty } from './options.js';
import { counted } from './printing.js';
import { progressBar } from './progress.js';
import { addRecordingOptions } from './recording-options.js';
import { openSource, type Source } from './signal-source.js';
import { stopRequested } from './signals.js';

const SILENCE_WORTH_SAYING_MS = 5000;
/** The second byte of a datagram. */
const COAP = { changed: 0x44, badRequest: 0x80, unauthorized: 0x81, unavailable: 0xa3 };

interface Flags extends RecordingFlags {
  key: string;
  gateway: string;
  speed: number;
  duration?: number;
  state?: string;
  json?: boolean;
  mtu?: number;
  flash?: number;
  clock: boolean;
  clockError?: number;
  trust?: KeyObject;
  loss?: number;
  duplicates?: number;
  latency?: number;
  outage?: { afterMs: number; forMs: number }[];
  seed?: number;
}

function speed(text: string): number {
  if (text === 'max') return Infinity;
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Expected a number above 0, or max.');
}

function share(text: string): number {
  const value = text.endsWith('%') ? Number(text.slice(0, -1)) / 100 : Number(text);
  if (text.trim() !== '' && value >= 0 && value < 1) return value;
  throw new InvalidArgumentError('Expected a share below 1, such as 0.3 or 30%.');
}

function outage(text: string): { afterMs: number; forMs: number } {
  const [after, length, ...rest] = text.split('+');
  if (!after || !length || rest.length > 0) throw new InvalidArgumentError('Expected START+LENGTH, such as 10min+2h.');
  return { afterMs: duration(after), forMs: duration(length) };
}

function signedDuration(text: string): number {
  const magnitude = text.replace(/^[+-]/, '');
  return /^0+[a-z]*$/.test(magnitude) ? 0 : duration(magnitude) * (text.startsWith('-') ? -1 : 1);
}

/** A live board measures now, whatever dates its recording has. A fast one has just finished. */
function madeLive(source: Source, { start, speed, replay }: Flags): Source {
  if (!replay || start !== undefined) return source;
  const by = Date.now() - (speed > 1 ? source.end : source.start);
  function* signal(): Generator<SensorEvent> {
    for (const event of source.signal) yield { ...event, time: event.time + by };
  }
  return { ...source, signal: signal(), start: source.start + by, end: source.end + by };
}

function summary({ readings, samples, datagrams, bytes }: Traffic): string {
  const recorded = counted(readings, 'reading') + (samples ? ` and ${counted(samples, 'sample')}` : '');
  return `Recorded ${recorded}. Sent ${counted(bytes, 'byte')} in ${counted(datagrams, 'datagram')}.`;
}

/** `code` is that of the last reply. A gateway refuses in the clear, as it shares no key with the device. */
function adviceFor(code: number | undefined, deviceId: string, keyFile: string): string {
  if (code === COAP.badRequest || code === COAP.unauthorized)
    return `A gateway answers there, but refuses the key in ${keyFile}. Was ${deviceId} provisioned in its --data, and not revoked or rekeyed?`;
  if (code === COAP.unavailable) return 'A gateway answers there, but is overloaded or cannot write to its store.';
  if (code === undefined || code === COAP.changed)
    return 'No gateway answers. Is it running, and on that host and port?';
  return 'What answers there is no fhirwick gateway. Is the port right?';
}

async function run(file: string, flags: Flags): Promise<void> {
  const { loadDescription } = await import('../description/load.js');
  const { simulate } = await import('../simulator/simulate.js');
  const [capabilities, key] = [await loadDescription(file), await readKey(flags.key)];
  const source = await openSource(capabilities, flags);
  const { signal, start, end, notes } = flags.clockError === undefined ? source : madeLive(source, flags);
  const outages = flags.outage?.map(({ afterMs, forMs }) => ({ from: start + afterMs, to: start + afterMs + forMs }));
  const stop = new AbortController();
  void stopRequested().then(() => stop.abort());
  const bar = progressBar('s', end < Infinity ? Math.ceil((end - start) / 1000) : undefined);
  let said: string | undefined;
  let lastCode: number | undefined;

  const traffic = await simulate({
    ...{ capabilities, key, signal, start, stop: stop.signal },
    ...{ gateway: flags.gateway, speed: flags.speed, state: flags.state, mtu: flags.mtu, seed: flags.seed },
    flashBytes: flags.flash && flags.flash * 1024,
    hasClock: flags.clock,
    trust: flags.trust,
    clockErrorMs: flags.clockError,
    faults: { loss: flags.loss, duplicates: flags.duplicates, latencyMs: flags.latency, outages },
    onReply: (datagram) => void (lastCode = datagram[1]),
    onProgress({ time, unansweredMs }) {
      bar.update(Math.floor((Math.min(time, end) - start) / 1000));
      const advice = unansweredMs > SILENCE_WORTH_SAYING_MS ? adviceFor(lastCode, key.deviceId, flags.key) : undefined;
      if (advice && advice !== said)
        console.error(`Nothing is acknowledged by ${flags.gateway}. ${advice} Still trying.`);
      said = advice;
    },
  }).finally(() => bar.stop());

  for (const note of notes) console.error(note);
  const { time, unansweredMs, ...figures } = traffic;
  console.log(flags.json ? JSON.stringify({ device: key.deviceId, ...figures }) : summary(traffic));
  if (traffic.acknowledged) return;
  const fate = flags.state ? `They are kept in ${flags.state}.` : 'With --state they would have been kept.';
  throw new FhirwickError('failed', `Stopped with records unacknowledged. ${fate}`);
}

export function register(program: Command): void {
  const command = program
    .command('simulate')
    .description('run the real core on a simulated board, against a gateway')
    .argument('<device.yaml>', "the device's description")
    .requiredOption('--key <file>', 'the key file from provision', nonEmpty)
    .requiredOption('--gateway <url>', 'coap://HOST:PORT, or a relay port as http://HOST:PORT', nonEmpty);
  addRecordingOptions(command)
    .option('--speed <n|max>', 'board seconds for each real one; max jumps ahead whenever the board is idle', speed, 1)
    .addOption(
      new Option('--duration <time>', 'the length of a synthetic signal (default: endless, or 1h when sped up)')
        .argParser(duration)
        .conflicts('replay'),
    )
    .option('--state <dir>', "keep the board's flash here between runs", nonEmpty)
    .option('--json', 'print the summary as JSON')
    .optionsGroup('The board:')
    .option('--mtu <bytes>', 'the longest datagram (default: 1024)', integer(LIMITS.minMtuBytes, LIMITS.datagramBytes))
    .option('--flash <KiB>', 'the size of the journal (default: 2048)', integer(24, 16_384))
    .addOption(trustOption())
    .option('--no-clock', 'have only a tick counter, and take the time from the gateway; for --speed 1')
    .addOption(
      new Option('--clock-error <time>', 'be a live board whose clock is off by this much, such as =-4h')
        .argParser(signedDuration)
        .conflicts('clock'),
    )
    .optionsGroup("A bad link, in the board's time:")
    .option('--loss <share>', 'lose this share of datagrams each way, such as 30%', share)
    .option('--duplicates <share>', 'deliver this share twice', share)
    .option('--latency <time>', 'delay each by up to twice this, which also reorders them', duration)
    .option('--outage <start+length>', 'lose everything for a while, such as 10min+2h; repeatable', each(outage))
    .option('--seed <n>', 'for these faults and the synthetic signal (default: 1)', integer(0, 2 ** 32 - 1))
    .addHelpText(
      'after',
      examples(
        'simulate examples/oximeter.yaml --key ox-1.key --gateway coap://127.0.0.1:5683',
        'simulate examples/oximeter.yaml --key ox-1.key --gateway coap://127.0.0.1:5683 --replay night.csv --speed max',
        'simulate examples/oximeter.yaml --key ox-1.key --gateway coap://127.0.0.1:5683 --speed max --loss 30%',
      ),
    )
    .action(run);
}
