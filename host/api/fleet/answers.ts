// Remembers what can change only when a device is heard from, so that ranking a ward does not ask of each device.
import { LRUCache } from 'lru-cache';
import type { Device } from '../../model/timeline.js';

const ANSWERS_KEPT = 50_000;

/** Undefined for a device that has never been heard from. */
export type Remembered = <Answer>(
  question: string,
  device: Device,
  ask: () => Promise<Answer>,
) => Promise<Answer | undefined>;

export class AnswersByContact {
  private readonly kept = new LRUCache<string, [contact: number, answer: unknown]>({ max: ANSWERS_KEPT });

  /** A token for one patient sees other things than the rest, so it has answers of its own. */
  for(patient = ''): Remembered {
    return async <Answer>(question: string, { id, lastContact }: Device, ask: () => Promise<Answer>) => {
      if (lastContact === undefined) return undefined;
      const key = `${question} ${id} ${patient}`;
      const known = this.kept.get(key);
      const answer = known?.[0] === lastContact ? (known[1] as Answer) : await ask();
      this.kept.set(key, [lastContact, answer]);
      return answer;
    };
  }
}
