import { insert, type Sql } from './database.js';

export async function get<Body>(sql: Sql, collection: string, id: string): Promise<Body | undefined> {
  const text = 'SELECT body FROM documents WHERE collection = ? AND id = ?';
  const [row] = await sql.all<{ body: string }>(text, [collection, id]);
  return row && JSON.parse(row.body);
}

/** By id, those that there are. */
export async function getMany<Body>(sql: Sql, collection: string, ids: string[]): Promise<Map<string, Body>> {
  if (ids.length === 0) return new Map();
  const text = 'SELECT id, body FROM documents WHERE collection = ? AND id IN ??';
  const rows = await sql.all<{ id: string; body: string }>(text, [collection, ids]);
  return new Map(rows.map(({ id, body }) => [id, JSON.parse(body)]));
}

export async function list<Body>(
  sql: Sql,
  collection: string,
  { after, limit = Number.MAX_SAFE_INTEGER }: { after?: string; limit?: number } = {},
): Promise<{ id: string; body: Body }[]> {
  const rows = await sql.all<{ id: string; body: string }>(
    `SELECT id, body FROM documents WHERE collection = ? AND id ${after === undefined ? '>=' : '>'} ? ORDER BY id LIMIT ?`,
    [collection, after ?? '', limit],
  );
  return rows.map(({ id, body }) => ({ id, body: JSON.parse(body) }));
}

export async function count(sql: Sql, collection: string): Promise<number> {
  const text = 'SELECT count(*) AS count FROM documents WHERE collection = ?';
  return (await sql.all<{ count: number }>(text, [collection]))[0]!.count;
}

/** An undefined body deletes. */
export async function write(
  sql: Sql,
  { collection, id, body, patient }: { collection: string; id: string; body: unknown; patient?: string },
): Promise<void> {
  if (body === undefined) {
    await sql.run('DELETE FROM documents WHERE collection = ? AND id = ?', [collection, id]);
    return;
  }
  const replace = 'ON CONFLICT (collection, id) DO UPDATE SET patient = excluded.patient, body = excluded.body';
  const row = [collection, id, patient ?? null, JSON.stringify(body)];
  await insert(sql, 'documents (collection, id, patient, body)', [row], replace);
}

export async function removeFor(sql: Sql, patient: string): Promise<void> {
  await sql.run('DELETE FROM documents WHERE patient = ?', [patient]);
}
