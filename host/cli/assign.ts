import { Option, type Command } from 'commander';
import { effectsOf, type AssignmentUndo, type Wording } from '../model/assignment.js';
import { FhirwickError } from '../model/errors.js';
import { dataOption, examples, instant, localTime } from './options.js';
import { isoTime, counted } from './printing.js';
import { withExistingTimeline } from './store-access.js';

interface Options {
  data: string;
  patient?: string;
  nobody?: true;
  from?: number;
  keepSettings?: true;
  dryRun?: true;
}

const WORDING: Wording = { count: counted, patient: (patient) => patient };

function wayBack({ steps }: AssignmentUndo): string {
  const each = steps.map(({ patient, from }) => `${patient ?? 'nobody'} from ${isoTime(from)}`);
  return `To put the wearers back, assign it to ${each.join(', then to ')}.`;
}

async function assign(id: string, { data, patient, nobody, from, keepSettings, dryRun }: Options): Promise<void> {
  if (patient === undefined && !nobody) throw new FhirwickError('input', 'Give either --patient or --nobody.');
  const { previewAssignment } = await import('../registry/assignment-preview.js');
  const { assignUndoably } = await import('../registry/assignment-undo.js');
  const assignment = { patient: patient ?? null, from, keepSettings };
  const { preview, undo } = await withExistingTimeline(data, async (timeline) => ({
    preview: await previewAssignment(timeline, id, assignment),
    undo: dryRun ? undefined : await assignUndoably(timeline, id, assignment),
  }));

  console.log(`${id} ${dryRun ? 'would be' : 'is'} worn by ${patient ?? 'nobody'} from ${isoTime(from) ?? 'now'} on.`);
  console.log(preview.changesWearer ? `This ${effectsOf(preview, WORDING)}.` : 'That was so already.');
  if (dryRun) console.log('This is a dry run: nothing was changed.');
  if (undo && preview.changesWearer) console.log(wayBack(undo));
  if (preview.isFuture)
    console.error(`Warning: ${localTime(preview.from)} is in the future. Until then, the wearer does not change.`);
  for (const later of preview.replaces)
    console.error(`This replaces the later assignment to ${later.patient} from ${isoTime(later.from)}.`);
}

export function register(program: Command): void {
  program
    .command('assign')
    .description('say who wears a device; readings already stored are corrected')
    .argument('<id>', 'the device')
    .addOption(dataOption())
    .option('--patient <patient>', 'Patient/123 or system|value')
    .addOption(new Option('--nobody', 'nobody wears it').conflicts('patient'))
    .option('--from <time>', 'ISO 8601; it replaces every assignment after that time (default: now)', instant)
    .option('--keep-settings', "keep the last wearer's limits, alarm statuses and pending requests")
    .option('--dry-run', 'say what it would do, and change nothing')
    .addHelpText(
      'after',
      examples(
        'assign ox-1 --data ./data --patient Patient/456 --from 2026-03-01T08:30:00Z --dry-run',
        'assign ox-1 --data ./data --nobody',
      ),
    )
    .action(assign);
}
