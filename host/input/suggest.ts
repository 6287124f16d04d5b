import { distance } from 'fastest-levenshtein';

const MOST_LISTED = 12;

/** Text from a user's file, short and on one line. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}

export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const typed = word.slice(0, 100).toLowerCase();
  const letters = (text: string): string => [...text].sort().join('');
  const scored = candidates.map((candidate) => {
    const known = candidate.toLowerCase();
    const isPart = Math.min(typed.length, known.length) >= 3 && (known.includes(typed) || typed.includes(known));
    const edits = distance(typed, known);
    const isNear = edits <= Math.max(1, typed.length / 3) || isPart || letters(typed) === letters(known);
    return { candidate, edits, isNear };
  });
  return scored.filter(({ isNear }) => isNear).sort((a, b) => a.edits - b.edits)[0]?.candidate;
}

/** The end of a sentence about an unknown word: the near one, or else all of them if they are few. */
export function suggest(word: string, candidates: readonly string[]): string {
  const near = nearest(word, candidates);
  if (near !== undefined) return `. Did you mean ${quote(near)}?`;
  return candidates.length > 0 && candidates.length <= MOST_LISTED ? `. Choose from: ${candidates.join(', ')}` : '';
}
