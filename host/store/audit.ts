// The audit trail's rows, and their index by patient. That holds digests, so it outlasts an erasure.
import { randomBytes } from 'node:crypto';
import {
  erasedName,
  patientDigest,
  type AuditQuery,
  type AuditRecord,
  type StoredAuditRecord,
} from '../model/audit.js';
import { insert, where, type Sql } from './database.js';

const TIME_DIGITS = 9;
const ROWS_PER_STEP = 256;

/** Every id made at this time or later sorts after this. */
function idPrefixAt(time: number): string {
  const bounded = Math.min(Math.max(Math.floor(time), 0), 36 ** TIME_DIGITS - 1);
  return bounded.toString(36).padStart(TIME_DIGITS, '0');
}

const WRITER = randomBytes(4).toString('hex');
let made = 0;

export function newId(time: number): string {
  return idPrefixAt(time) + (made++ % 36 ** 4).toString(36).padStart(4, '0') + WRITER;
}

async function select(sql: Sql, rest: string, parameters: Parameters<Sql['all']>[1]): Promise<StoredAuditRecord[]> {
  const rows = await sql.all<{ id: string; body: string }>(`SELECT id, body FROM audit ${rest}`, parameters);
  return rows.map(({ id, body }) => ({ ...JSON.parse(body), id, recordedAt: parseInt(id.slice(0, TIME_DIGITS), 36) }));
}

/** Adding again does no harm, for when a commit's outcome was never heard. */
export async function add(sql: Sql, records: [id: string, AuditRecord][]): Promise<void> {
  const digests = new Map<string, string>();
  const index: string[][] = [];
  for (const [id, { patients }] of records) {
    for (const patient of patients) {
      if (!digests.has(patient)) digests.set(patient, patientDigest(patient));
      index.push([digests.get(patient)!, id]);
    }
  }
  const rows = records.map(([id, record]) => [id, JSON.stringify(record)]);
  await insert(sql, 'audit (id, body)', rows, 'ON CONFLICT DO NOTHING');
  await insert(sql, 'audit_patients (digest, id)', index, 'ON CONFLICT DO NOTHING');
}

/** For a change that is to be recorded in its own transaction. */
export function record(sql: Sql, entry: AuditRecord, time: number): Promise<void> {
  return add(sql, [[newId(time), entry]]);
}

export async function read(sql: Sql, id: string): Promise<StoredAuditRecord | undefined> {
  return (await select(sql, 'WHERE id = ?', [id]))[0];
}

export function list(sql: Sql, query: AuditQuery): Promise<StoredAuditRecord[]> {
  const { patients, from = 0, to, past, descending, limit } = query;
  const [conditions, parameters] = where([
    ['id >= ?', idPrefixAt(from)],
    ['id < ?', to === undefined ? undefined : idPrefixAt(to)],
    [descending ? 'id < ?' : 'id > ?', past],
    ['digest IN ??', patients?.map(patientDigest)],
  ]);
  const order = `ORDER BY id${descending ? ' DESC' : ''}`;
  const page = `WHERE ${conditions} ${order} LIMIT ?`;
  const rest = patients ? `WHERE id IN (SELECT DISTINCT id FROM audit_patients ${page}) ${order}` : page;
  return select(sql, rest, [...parameters, limit]);
}

/** Takes the identifier out of some of a patient's records. Returns where to go on, if there may be more. */
export async function forget(sql: Sql, patient: string, past?: string): Promise<string | undefined> {
  const records = await list(sql, { patients: [patient], past, limit: ROWS_PER_STEP });
  for (const { id, recordedAt, query, ...record } of records) {
    const patients = [...new Set(record.patients.map((each) => (each === patient ? erasedName(patient) : each)))];
    await sql.run('UPDATE audit SET body = ? WHERE id = ?', [JSON.stringify({ ...record, patients }), id]);
  }
  return records[ROWS_PER_STEP - 1]?.id;
}

/** Deletes some of the oldest. True if there may be more. */
export async function removeBefore(sql: Sql, before: number): Promise<boolean> {
  const records = await list(sql, { to: before, limit: ROWS_PER_STEP });
  const last = records.at(-1)?.id;
  if (last === undefined) return false;
  const digests = [...new Set(records.flatMap(({ patients }) => patients))].map(patientDigest);
  await sql.run('DELETE FROM audit_patients WHERE digest IN ?? AND id <= ?', [digests, last]);
  await sql.run('DELETE FROM audit WHERE id <= ?', [last]);
  return records.length === ROWS_PER_STEP;
}
