// Sends what has been selected, with the notes that must be stored before and after.
import { Courier, type CourierTerms } from './courier.js';
import type { Addressed, Outcome, Refusal } from './destination.js';
import { removal, type Change } from './destination-state.js';
import { isAlerting, toldId } from './episodes.js';
import type { Route } from './route.js';
import { WITHHELD } from './last-errors.js';
import { REASON_CHARACTERS } from './sender-record.js';

export interface Terms extends Omit<CourierTerms, 'waitAfter'> {
  /** Waits before another try of what is `unsent`, or throws. */
  waitAfter(error: unknown, unsent: Addressed[]): Promise<void>;
}

/** An assignment or an erasure has overtaken the entries. These were accepted, and need not be sent again. */
export interface Overtaken {
  done: Addressed[];
}

const isAlert = ({ entry }: Addressed): boolean => entry.kind === 'alert';
const notTaken = (refusals: Refusal[]): Addressed[] =>
  refusals.flatMap(({ outgoingEntries, ofDevice }) => (ofDevice ? [] : outgoingEntries));

/** Alerts go first, in requests of their own. */
async function send(route: Route, terms: Terms, selected: Addressed[]): Promise<Outcome | Overtaken> {
  const { sink, selection, abort, timeline } = route;
  abort.throwIfAborted();
  if (selected.length === 0) return { accepted: 0, refusals: [] };
  // An alarm rings without its patient, rather than late.
  const isNameless = (outgoing: Addressed): boolean =>
    outgoing.shownAs === null && !outgoing.isDeviceOnly && !(sink.rings && isAlert(outgoing));
  const [nameless, due] = [selected.filter(isNameless), selected.filter((outgoing) => !isNameless(outgoing))];
  const news = await selection.noteSending(due);
  // An episode that surely has not reached the destination is not owed its end, should its patient be erased.
  const unheard = (): Change[] => {
    const heard = new Set([...courier.reached].filter(isAlerting).map(({ entry }) => toldId(entry)));
    return news.filter(({ id }) => !heard.has(id));
  };
  const write = async (notes: Change[]): Promise<unknown> => notes.length > 0 && timeline.documents.write(notes);
  const retract = (): Promise<unknown> => write(unheard().map(({ collection, id }) => removal(collection, id)));
  // An erasure that came before the notes knows nothing of these entries.
  const isCurrent = async (unsent: Addressed[]): Promise<boolean> =>
    !(await selection.isOutdated(unsent)) || (await retract(), false);
  async function waitAfter(error: unknown, unsent: Addressed[]): Promise<boolean> {
    await retract();
    await terms.waitAfter(error, unsent);
    await write(unheard());
    return isCurrent(unsent);
  }
  const parts = [due.filter(isAlert), due.filter((outgoing) => !isAlert(outgoing))];
  const courier = new Courier(
    route,
    { ...terms, waitAfter },
    parts.flatMap((part) => (part.length > 0 ? sink.pack(part) : [])),
  );
  if (!(await isCurrent(due))) return { done: [] };
  const isWhole = await courier.carry();
  const { accepted, refusals } = courier;
  abort.throwIfAborted();
  // Should a refused event come again, those after it must follow it again.
  if (!isWhole) return { done: [...accepted].filter((each) => !isAlert(each) || !notTaken(refusals).some(isAlert)) };
  const taken = [...accepted].filter(({ isDeviceOnly }) => !isDeviceOnly);
  await selection.noteAccepted(taken);
  if (nameless.length > 0) refusals.push({ outgoingEntries: nameless, reason: selection.names.lack });
  return { accepted: taken.length, refusals };
}

/** A patient may have been erased while their entries were in flight, and must not be stored again. */
async function withoutErased({ selection }: Route, refusals: Refusal[]): Promise<Refusal[]> {
  const erased = await selection.ofFormerWearers(refusals.flatMap(({ outgoingEntries }) => outgoingEntries));
  return refusals.flatMap((refusal) => {
    const outgoingEntries = refusal.outgoingEntries.filter((outgoing) => !erased.has(outgoing));
    const reason = outgoingEntries.length < refusal.outgoingEntries.length ? WITHHELD : refusal.reason;
    return outgoingEntries.length > 0
      ? { ...refusal, outgoingEntries, reason: reason.slice(0, REASON_CHARACTERS) }
      : [];
  });
}

/** Ends when every entry has been accepted or refused. */
export async function dispatch(route: Route, terms: Terms, selected: Addressed[]): Promise<Outcome | Overtaken> {
  const first = await send(route, terms, selected);
  if ('done' in first || first.refusals.length === 0) return first;
  const { withdrawals, bareAlerts } = await route.selection.inPlaceOf(notTaken(first.refusals));
  const second = await send(route, terms, [...withdrawals, ...bareAlerts.values()]);
  if ('done' in second) return { done: [] };
  const still = new Set(notTaken(second.refusals));
  const spared = [...bareAlerts].filter(([, bare]) => !still.has(bare)).length;
  const refusals = [...first.refusals, ...second.refusals].map((refusal) => ({
    ...refusal,
    outgoingEntries: refusal.outgoingEntries.filter((outgoing) => refusal.ofDevice || !bareAlerts.has(outgoing)),
  }));
  return { accepted: first.accepted + spared, refusals: await withoutErased(route, refusals) };
}
