// A destination's own words may name a patient, in any spelling. So an erasure keeps only when an error happened.
import type { Documents } from '../model/services.js';
import { allOf, CURSORS, ERRORS, type Change, type LaneState, type LastError } from './destination-state.js';

export const WITHHELD = "The destination's words were removed, as they may name a patient who has been erased.";

export async function blankLastErrors(documents: Documents, name: string): Promise<void> {
  const isIts = ({ id }: { id: string }): boolean => id.startsWith(`${name}/`);
  const blank = (id: string, { at }: LastError): Change => ({
    collection: ERRORS,
    id,
    body: { message: WITHHELD, at },
  });
  const changes = (await allOf<LastError>(documents, ERRORS)).filter(isIts).map(({ id, body }) => blank(id, body));
  // A gateway moves the first release's errors out of the cursors when it starts, so nobody is moving these cursors.
  for (const {
    id,
    body: { lastError, ...state },
  } of (await allOf<LaneState>(documents, CURSORS)).filter(isIts)) {
    if (lastError) changes.push(blank(id, lastError), { collection: CURSORS, id, body: state });
  }
  if (changes.length > 0) await documents.write(changes);
}
