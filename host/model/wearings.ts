import type { Wearing } from './timeline.js';

export function wearingAt(wearings: Wearing[], time: number): Wearing | undefined {
  return wearings.find(({ from = -Infinity, to = Infinity }) => from <= time && time < to);
}
