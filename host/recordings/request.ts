// What the flags ask of every file, whatever its format.
import { chosenPosition, type Headed } from './matching.js';
import type { ColumnChoices, Target } from './targets.js';
import type { RecordingOptions } from './types.js';
import type { Conditions } from './where.js';

export interface Request {
  options: RecordingOptions;
  targets: Target[];
  choices: ColumnChoices;
  conditions: Conditions;
  /** Told of each column that a file lacks. `key` is that of its `--column`, or else `--where`. */
  onUnfound(key: string, column: string, file: Headed): void;
}

/** `keyed` are the targets of `--replay KEY=FILE`. */
export function targetsFor({ targets, choices }: Request, keyed: Target[] | undefined): Target[] {
  return (keyed ?? targets).filter((target) => choices.get(target)?.[0] !== '');
}

/** Each `--column` that names a column for one of these targets, or for the time. */
export function choicesFor({ choices }: Request, targets: Target[]): [key: string, choice: string][] {
  return [...choices]
    .filter(([key]) => typeof key === 'string' || targets.includes(key))
    .flatMap(([key, all]) =>
      all.filter(Boolean).map((each): [string, string] => [typeof key === 'string' ? key : key.key, each]),
    );
}

export function checkChoices(request: Request, targets: Target[], file: Headed): void {
  for (const [key, choice] of choicesFor(request, targets)) {
    if (chosenPosition(file, key, choice) === undefined) request.onUnfound(key, choice, file);
  }
}
