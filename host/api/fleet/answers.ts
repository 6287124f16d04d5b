// Remembers what can change only when a device is heard from or revised, so that ranking a ward does not ask of each.
import { LRUCache } from 'lru-cache';
import type { Device } from '../../model/timeline.js';

const ANSWERS_KEPT = 50_000;

/** Undefined for a device that has never been heard from. An `ask` that gives undefined is asked again next time. */
export type Remembered = <Answer>(
  question: string,
  device: Device,
  ask: () => Promise<Answer> | undefined,
) => Promise<Answer | undefined>;

export class AnswersByContact {
  private readonly kept = new LRUCache<string, [stamp: string, answer: unknown]>({ max: ANSWERS_KEPT });

  /** A token for one patient sees other things than the rest, so it has answers of its own. */
  for(confinedTo = ''): Remembered {
    return async <Answer>(question: string, device: Device, ask: () => Promise<Answer> | undefined) => {
      const { id, lastContact, lastUpdated, patient } = device;
      if (lastContact === undefined) return undefined;
      const [key, stamp] = [`${question} ${id} ${confinedTo}`, `${lastContact} ${lastUpdated} ${patient}`];
      const known = this.kept.get(key);
      if (known?.[0] === stamp) return known[1] as Answer;
      const answer = await ask();
      if (answer !== undefined) this.kept.set(key, [stamp, answer]);
      return answer;
    };
  }
}
