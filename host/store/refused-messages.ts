// The messages that the admissions port refused, or took with a warning. These shapes are stored.
import type { RefusedMessage } from '../model/admissions.js';
import { digest } from '../model/digest.js';
import type { Sql } from './database.js';
import * as documents from './documents.js';

const REFUSED = 'refused-messages';
const KEPT = 1000;
/** So that a feed whose every message is refused does not read the whole list each time. */
const SLACK = 100;

async function newestFirst(sql: Sql): Promise<{ id: string; body: RefusedMessage }[]> {
  return (await documents.list<RefusedMessage>(sql, REFUSED)).sort((a, b) => b.body.receivedAt - a.body.receivedAt);
}

/** A sender that tries again and again has one line, and pushes out no other. */
export async function add(sql: Sql, message: Omit<RefusedMessage, 'receivedAt' | 'times'>, now: number): Promise<void> {
  const id = digest(24, message.sender, message.controlId, message.type, message.reason);
  const times = ((await documents.get<RefusedMessage>(sql, REFUSED, id))?.times ?? 0) + 1;
  await documents.write(sql, { collection: REFUSED, id, body: { ...message, receivedAt: now, times } });
  if ((await documents.count(sql, REFUSED)) <= KEPT + SLACK) return;
  for (const old of (await newestFirst(sql)).slice(KEPT)) {
    await documents.write(sql, { collection: REFUSED, id: old.id, body: undefined });
  }
}

export async function newest(sql: Sql, limit: number): Promise<RefusedMessage[]> {
  return (await newestFirst(sql)).slice(0, limit).map(({ body }) => body);
}

/** Marks those that last came at or before `until`. One that comes again loses the mark. */
export async function dismiss(sql: Sql, until: number): Promise<void> {
  for (const { id, body } of await newestFirst(sql)) {
    if (body.receivedAt <= until)
      await documents.write(sql, { collection: REFUSED, id, body: { ...body, dismissed: true } });
  }
}
