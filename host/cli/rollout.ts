import { Option, type Command } from 'commander';
import { readWholeFile } from '../input/whole-file.js';
import { FhirwickError } from '../model/errors.js';
import { dataOption, examples } from './options.js';
import { withExistingTimeline } from './store-access.js';

interface Flags {
  data: string;
  device?: string[];
  all?: boolean;
  withdraw?: boolean;
}

const NAMES_SHOWN = 10;

function listed(ids: string[]): string {
  if (ids.length === 0) return 'no device';
  return ids.length > NAMES_SHOWN ? `${ids.length} devices` : ids.join(', ');
}

async function rollout(path: string, { data, device, all, withdraw }: Flags): Promise<void> {
  const recipients = all ? 'all' : device;
  if (!recipients) throw new FhirwickError('input', 'Say who it is for: --device ID... or --all.');
  const { localActor } = await import('../audit/audited.js');
  const { describeImage } = await import('../registry/updates.js');
  const file = readWholeFile(path, 'image');
  const { id, version } = describeImage(file);
  await withExistingTimeline(data, async ({ updates }) => {
    if (withdraw) {
      const from = await updates.withdraw(id, recipients, localActor());
      return console.log(
        `Withdrew ${version} (image ${id}) from ${listed(from)}. One that has switched to it keeps it.`,
      );
    }
    await updates.add(file);
    const to = await updates.offer(id, recipients, localActor());
    console.log(`Offered ${version} (image ${id}) to ${listed(to)}.`);
    const others = [...new Set(device)].filter((named) => !to.includes(named));
    if (others.length > 0) console.log(`It was already offered to ${listed(others)}.`);
    if (all) console.log('Any other device of its model is offered it when it next starts.');
    console.log('`fhirwick status` shows their progress.');
  });
}

export function register(program: Command): void {
  program
    .command('rollout')
    .description('offer a signed image to devices, or withdraw it')
    .argument('<file>', 'from `fhirwick release`, or any MCUboot image')
    .addOption(dataOption())
    .option('--device <id...>', 'these devices')
    .addOption(new Option('--all', "every device of the image's model").conflicts('device'))
    .option('--withdraw', 'take the offer back, from those that have not yet switched')
    .addHelpText(
      'after',
      examples(
        'rollout ox-1.1.0.img --data data --device ox-1 ox-2',
        'rollout ox-1.1.0.img --data data --all --withdraw',
      ),
    )
    .action(rollout);
}
