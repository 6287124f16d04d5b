import type { Scope, TokenInfo } from '../model/access.js';
import { insert, type Sql } from './database.js';

async function select(sql: Sql, rest: string, parameters: string[]): Promise<TokenInfo[]> {
  type Row = { id: string; name: string; scope: Scope; created: number; revoked: number | null };
  const rows = await sql.all<Row & { patient: string | null; expires: number | null }>(
    `SELECT id, name, scope, created, revoked, patient, expires FROM tokens ${rest}`,
    parameters,
  );
  return rows.map(({ created, revoked, patient, expires, ...named }) => ({
    ...named,
    createdAt: created,
    ...(patient !== null && { patient }),
    ...(expires !== null && { expiresAt: expires }),
    ...(revoked !== null && { revokedAt: revoked }),
  }));
}

export async function add(sql: Sql, digest: string, token: TokenInfo): Promise<void> {
  const { id, name, scope, createdAt, patient = null, expiresAt = null } = token;
  const row = [id, digest, name, scope, createdAt, patient, expiresAt];
  await insert(sql, 'tokens (id, digest, name, scope, created, patient, expires)', [row]);
}

export async function inForce(sql: Sql, digest: string, now: number): Promise<TokenInfo | undefined> {
  const [token] = await select(sql, 'WHERE digest = ? AND revoked IS NULL', [digest]);
  return token && now < (token.expiresAt ?? Infinity) ? token : undefined;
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
