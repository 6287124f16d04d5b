import type { Command } from 'commander';
import { boardNamed, BOARDS } from '../firmware/boards.js';
import type { FeedEntry } from '../firmware/feed.js';
import { waveformsOf, type Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import type { RecordingFlags } from '../recordings/types.js';
import { boardOption, mtuOption, readKey } from './board-options.js';
import { duration, examples, nonEmpty } from './options.js';
import { progressBar } from './progress.js';
import { addRecordingOptions } from './recording-options.js';
import { openSource, type Source } from './signal-source.js';
import { stopRequested } from './signals.js';

interface Flags extends RecordingFlags {
  board: string;
  key: string;
  gateway: string;
  mtu?: number;
  duration?: number;
  realTime?: boolean;
}

const SYNTHETIC_MS = 600_000;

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

async function emulate(device: string, flags: Flags): Promise<void> {
  const { loadDescription } = await import('../description/load.js');
  const { buildFirmware } = await import('../firmware/build.js');
  const { replay } = await import('../firmware/replay.js');
  const { withScratch } = await import('../firmware/scratch.js');
  const { openUdpTransport } = await import('../simulator/transport.js');
  const board = boardNamed(flags.board);
  const capabilities = await loadDescription(device);
  const key = await readKey(flags.key);
  const transport = await openUdpTransport(flags.gateway);
  const speed = flags.realTime ? 1 : Infinity;
  const source = await openSource(capabilities, { duration: SYNTHETIC_MS, ...flags, speed });

  void stopRequested().then(() => process.exit(1));
  let refusals = 0;
  await withScratch(async (folder) => {
    await buildFirmware(capabilities, { board, out: folder, key, mtu: flags.mtu });
    const bar = progressBar('s', Math.ceil((source.end - source.start) / 1000));
    await replay(feedOf(source, capabilities), {
      board,
      folder,
      gateway: { url: flags.gateway, transport },
      realTime: flags.realTime,
      onProgress: (at) => bar.update(Math.floor(at / 1000)),
      onSilence: () =>
        console.error(`Nothing is acknowledged by ${flags.gateway}. Is ${key.deviceId} known there? Still trying.`),
      onDiagnostic(text) {
        refusals++;
        console.error(`${board.name}: ${text}`);
      },
    }).finally(() => bar.stop());
  });
  transport.close();
  for (const note of source.notes) console.error(note);
  if (refusals > 0) throw new FhirwickError('failed', 'The board reported faults, so not every reading was sent.');
  console.log(`The gateway has acknowledged everything from ${key.deviceId} on ${board.name}.`);
}

export function register(program: Command): void {
  const command = program
    .command('emulate')
    .description("build a board's image and run it against a gateway: in QEMU, or natively for linux")
    .argument('<device.yaml>', 'the description')
    .addOption(boardOption(BOARDS.filter(({ firmware }) => firmware)))
    .requiredOption('--key <file>', 'the file from `fhirwick provision`', nonEmpty)
    .requiredOption('--gateway <url>', 'coap://HOST:PORT', nonEmpty)
    .addOption(mtuOption())
    .option('--real-time', "keep pace with the wall clock; otherwise the board's sleep takes no time")
    .option('--duration <time>', 'with no --replay, the length of the synthetic signal (default: 10min)', duration);
  addRecordingOptions(command)
    .addHelpText(
      'after',
      examples(
        'emulate examples/oximeter.yaml --board microbit --key ox-1.key --gateway coap://127.0.0.1 --replay night.csv',
      ),
    )
    .action(emulate);
}
