import type { Command } from 'commander';
import { boardNamed, BOARDS } from '../firmware/boards.js';
import type { FeedEntry } from '../firmware/feed.js';
import { waveformsOf, type Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import type { RecordingFlags } from '../recordings/types.js';
import { addImageOptions, boardOption, DEVICE_ARGUMENT, type ImageFlags, readKey } from './board-options.js';
import { duration, examples, nonEmpty } from './options.js';
import { progressBar } from './progress.js';
import { addRecordingOptions } from './recording-options.js';
import { openSource, type Source } from './signal-source.js';
import { stopRequested } from './signals.js';

interface Flags extends RecordingFlags, ImageFlags {
  board: string;
  key: string;
  gateway: string;
  duration?: number;
  realTime?: boolean;
}

const SYNTHETIC_MS = 600_000;
const PROJECT_MS = 10_000;

function* feedOf({ signal, start }: Source, capabilities: Capabilities): Generator<FeedEntry> {
  const rates = waveformsOf(capabilities).map(({ spec }) => Number(spec.rate));
  yield { kind: 'clock', at: 0, unixMs: start };
  for (const event of signal) {
    const at = event.time - start;
    if ('column' in event) yield { kind: 'reading', at, ...event };
    else {
      const lastsMs = Math.ceil(((event.counts.length - 1) * 1000) / rates[event.waveform]!);
      yield { kind: 'samples', at, lastsMs, ...event };
    }
  }
}

/** What the board is given to play, for how long, and what to say afterwards. */
interface Run {
  feed: Iterable<FeedEntry>;
  ms: number;
  realTime?: boolean;
  notes: Iterable<string>;
}

async function exampleRun(capabilities: Capabilities, flags: Flags): Promise<Run> {
  const { realTime } = flags;
  const source = await openSource(capabilities, { duration: SYNTHETIC_MS, ...flags, speed: realTime ? 1 : Infinity });
  return { feed: feedOf(source, capabilities), ms: source.end - source.start, realTime, notes: source.notes };
}

/** A project's sensor is live, and the gateway dates its readings, so its clock has to keep the wall clock's pace. */
function projectRun({ replay, start, duration: ms = PROJECT_MS }: Flags): Run {
  if (replay !== undefined || start !== undefined) {
    const remedy = 'To play a recording, give its device.yaml in place of its folder.';
    throw new FhirwickError('input', `A project runs its own sensor, so it takes no --replay or --start. ${remedy}`);
  }
  return { feed: [{ kind: 'flush', at: ms }], ms, realTime: true, notes: [] };
}

async function emulate(device: string, flags: Flags): Promise<void> {
  const { loadDescription } = await import('../description/load.js');
  const { buildFirmware } = await import('../firmware/build.js');
  const { replay } = await import('../firmware/replay.js');
  const { withScratch } = await import('../firmware/scratch.js');
  const { openTransport } = await import('../simulator/transport.js');
  const { openDevice } = await import('../firmware/project.js');
  const board = boardNamed(flags.board);
  const { description, project } = await openDevice(device, console.error);
  const capabilities = await loadDescription(description);
  if (!board.firmware?.chip && /^https?:/i.test(flags.gateway))
    throw new FhirwickError(
      'input',
      `The ${board.name} program sends UDP itself, so give --gateway as coap://HOST:PORT.`,
    );
  const key = await readKey(flags.key);
  const transport = await openTransport(flags.gateway);
  const run = project ? projectRun(flags) : await exampleRun(capabilities, flags);

  void stopRequested().then(() => process.exit(1));
  let refusals = 0;
  await withScratch(async (folder) => {
    const options = { ...flags, board, out: folder, key, project, paced: true, onWarnings: console.error };
    await buildFirmware(capabilities, options);
    const bar = progressBar('s', Math.ceil(run.ms / 1000));
    await replay(run.feed, {
      board,
      folder,
      gateway: { url: flags.gateway, transport },
      realTime: run.realTime,
      onProgress: (at) => bar.update(Math.floor(at / 1000)),
      onSilence: () =>
        console.error(`Nothing is acknowledged by ${flags.gateway}. Is ${key.deviceId} known there? Still trying.`),
      onDiagnostic(text) {
        // A project may print what it likes.
        if (!project || text.startsWith('the core ')) refusals++;
        console.error(`${board.name}: ${text}`);
      },
    }).finally(() => bar.stop());
  });
  transport.close();
  for (const note of run.notes) console.error(note);
  if (refusals > 0) throw new FhirwickError('failed', 'The board reported faults, so not every reading was sent.');
  console.log(`The gateway has acknowledged everything from ${key.deviceId} on ${board.name}.`);
}

export function register(program: Command): void {
  const command = program
    .command('emulate')
    .description("build a board's image and run it against a gateway: in QEMU, or natively for linux")
    .argument(...DEVICE_ARGUMENT)
    .addOption(boardOption(BOARDS.filter(({ firmware }) => firmware)))
    .requiredOption('--key <file>', 'the file from `fhirwick provision`', nonEmpty)
    .requiredOption(
      '--gateway <url>',
      'coap://HOST:PORT, or in QEMU also the http://HOST:PORT of its --relay-port',
      nonEmpty,
    );
  addImageOptions(command)
    .option('--real-time', "keep pace with the wall clock; otherwise the board's sleep takes no time")
    .option('--duration <time>', 'with no --replay, how long to run (default: 10min, and for a project 10s)', duration);
  addRecordingOptions(command)
    .addHelpText(
      'after',
      examples(
        'emulate examples/oximeter.yaml --board microbit --key ox-1.key --gateway coap://127.0.0.1 --replay night.csv',
        'emulate my-device --board microbit --key ox-1.key --gateway coap://127.0.0.1 --duration 1min',
      ),
    )
    .action(emulate);
}
