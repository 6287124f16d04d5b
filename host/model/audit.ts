// The audit trail: who did what, concerning which patients. docs/security.md.
import { digest } from './digest.js';
import type { PatientRef } from './timeline.js';

export interface Actor {
  /** `local` is a command, or a program that embeds the gateway. */
  via: 'http' | 'hl7v2' | 'local' | 'device';
  /** A token's name, a message's sender, a device's id, or the account on the machine. Absent for a stranger. */
  name?: string;
  /** The id of our own token, or with `issuer` the subject of theirs. */
  id?: string;
  issuer?: string;
  /** The application that holds an issuer's token. */
  client?: string;
  /** The peer's IP address. */
  address?: string;
}

export const ACTIVITIES = [
  ...['read', 'vread', 'search', 'history', 'export', 'view', 'create', 'update', 'delete', 'operation'],
  ...['assign', 'identify', 'erase', 'token-create', 'token-revoke'],
] as const;
/** `view` is a GET outside FHIR, as the page's are. `identify` is a merge or a changed identifier. */
export type Activity = (typeof ACTIVITIES)[number];

/** Only `patients` and `query` may name a patient, as an erasure clears no other field. */
export interface AuditRecord {
  activity: Activity;
  by: Actor;
  patients: PatientRef[];
  /** A resource, as `Device/ox-1`. */
  what?: string;
  /** A few words: a route's pattern, a message's type, a token's id. */
  note?: string;
  /** The path and the parameters of a request. */
  query?: string;
  /** Why it was refused. */
  refused?: string;
}

export interface StoredAuditRecord extends AuditRecord {
  /** Ids sort by time. */
  id: string;
  recordedAt: number;
}

export interface AuditQuery {
  /** Records that concern any of these, erased or not. */
  patients?: PatientRef[];
  from?: number;
  to?: number;
  /** Starts beyond this id. */
  past?: string;
  descending?: boolean;
  limit: number;
}

export interface Audit {
  /** It is on disk within a second, or after `flush`. */
  record(record: AuditRecord): void;
  /** Never rejects: what the store cannot take now is kept for the next try. */
  flush(): Promise<void>;
  read(id: string): Promise<StoredAuditRecord | undefined>;
  list(query: AuditQuery): Promise<StoredAuditRecord[]>;
  /** Deletes what was recorded before this time. */
  prune(before: number): Promise<void>;
}

/** An erased patient stands in the trail as this and a digest. No PatientRef begins so. */
const ERASED_PREFIX = '#';
const DIGEST_DIGITS = 24;

export const isErased = (patient: string): boolean => patient.startsWith(ERASED_PREFIX);

export function patientDigest(patient: string): string {
  return isErased(patient) ? patient.slice(ERASED_PREFIX.length) : digest(DIGEST_DIGITS, patient);
}

export const erasedName = (patient: string): string => ERASED_PREFIX + patientDigest(patient);
