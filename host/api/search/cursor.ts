// A place in a search, carried in the `next` link so that any gateway can go on from it.
import { badParameter } from './query.js';

const VERSION = 1;

type Field = string | number | undefined;

export function encodeCursor(...fields: Field[]): string {
  return Buffer.from(JSON.stringify([VERSION, ...fields])).toString('base64url');
}

type Kind = 'string' | 'number';
type Decoded<Kinds> = { [At in keyof Kinds]?: Kinds[At] extends 'string' ? string : number };

function parse(cursor: string): unknown {
  try {
    return JSON.parse(Buffer.from(cursor, 'base64url').toString());
  } catch {
    return undefined;
  }
}

/** With no cursor, every field is absent. */
export function decodeCursor<Kinds extends Kind[]>(cursor: string | undefined, ...kinds: Kinds): Decoded<Kinds> {
  const parsed = cursor === undefined ? [VERSION, ...kinds.map(() => null)] : parse(cursor);
  const [version, ...fields]: unknown[] = Array.isArray(parsed) ? parsed : [];
  const fits =
    fields.length === kinds.length && fields.every((field, at) => field === null || typeof field === kinds[at]);
  if (version !== VERSION || !fits) throw badParameter('_cursor', 'it is not from a next link of this search.');
  return fields.map((field) => field ?? undefined) as Decoded<Kinds>;
}
