import type { Scope, TokenInfo } from '../model/access.js';
import { insert, type Sql } from './database.js';

async function select(sql: Sql, rest: string, parameters: string[]): Promise<TokenInfo[]> {
  type Row = { id: string; name: string; scope: Scope; created: number; revoked: number | null };
  const rows = await sql.all<Row>(`SELECT id, name, scope, created, revoked FROM tokens ${rest}`, parameters);
  return rows.map(({ created, revoked, ...named }) => ({
    ...named,
    createdAt: created,
    ...(revoked !== null && { revokedAt: revoked }),
  }));
}

export async function add(sql: Sql, digest: string, { id, name, scope, createdAt }: TokenInfo): Promise<void> {
  await insert(sql, 'tokens (id, digest, name, scope, created)', [[id, digest, name, scope, createdAt]]);
}

export async function inForce(sql: Sql, digest: string): Promise<TokenInfo | undefined> {
  return (await select(sql, 'WHERE digest = ? AND revoked IS NULL', [digest]))[0];
}

export function list(sql: Sql): Promise<TokenInfo[]> {
  return select(sql, 'ORDER BY created, id', []);
}

/** False if there is no such token. */
export async function revoke(sql: Sql, id: string, now: number): Promise<boolean> {
  return (await sql.run('UPDATE tokens SET revoked = coalesce(revoked, ?) WHERE id = ?', [now, id])) > 0;
}

/** Revokes an erased patient's tokens. They stay confined, to nobody. */
export async function forgetPatient(sql: Sql, patient: string, now: number): Promise<void> {
  await sql.run(`UPDATE tokens SET revoked = coalesce(revoked, ?), patient = 'erased' WHERE patient = ?`, [
    now,
    patient,
  ]);
}
