// Puts each answer and each refusal on the audit trail, whichever route gave it.
import type { FastifyRequest } from 'fastify';
import { Repeats } from '../../audit/repeats.js';
import { FHIR_ID } from '../../fhir/ids.js';
import { erasedName, isErased, type Activity, type Actor, type Audit, type AuditRecord } from '../../model/audit.js';
import { queryOf } from '../routes.js';
import { patientsNamed } from './named-patients.js';

const BY_METHOD: Record<string, Activity> = {
  GET: 'view',
  HEAD: 'view',
  PUT: 'update',
  PATCH: 'update',
  DELETE: 'delete',
};
const PATIENTS_PER_PART = 100;
const QUERIES: Activity[] = ['search', 'history', 'export'];
const LOOKS: Activity[] = ['read', 'vread', 'search', 'history', 'view'];

/** Fixed words, as an error's own message may repeat a patient's identifier. */
function refusalOf({ confinedTo, params, headers }: FastifyRequest, status: number): string | undefined {
  if (status === 401) return headers.authorization ? 'The token was not accepted.' : 'There was no token.';
  if (status === 403) return 'The token does not allow it.';
  const isHidden = status === 404 && confinedTo !== undefined && 'id' in (params as object);
  return isHidden ? "It does not exist, or is not of the token's patient." : undefined;
}

function resourceOf(route: string, type: string | undefined, id: string): string | undefined {
  const name = /(fleet|devices)\/:id/.test(route) ? 'Device' : type;
  const isResource = name !== 'Patient' && /^[A-Z][A-Za-z]{1,40}$/.test(name ?? '') && FHIR_ID.test(id);
  return isResource ? `${name}/${id}` : undefined;
}

/** A cursor can hold a patient's identifier, in a form that no erasure would find. */
function askedIn({ url, body }: FastifyRequest, query: URLSearchParams): string {
  if (body === undefined && !query.has('_cursor')) return url;
  query.delete('_cursor');
  return `${url.split('?')[0]}${query.size > 0 ? '?' : ''}${query}`;
}

function recordOf(request: FastifyRequest, by: Actor, activity: Activity, refused?: string): AuditRecord {
  const { routeOptions, method, concerns } = request;
  const note = `${method} ${routeOptions.url ?? 'to no route'}`;
  // What a stranger sends is not worth the room.
  if (!request.grant) return { activity, by, patients: [], note, refused };
  const { type = routeOptions.config.type, ...params } = request.params as Record<string, string | undefined>;
  const query = queryOf(request);
  const patients = [...concerns];
  const hasErased = patients.some(isErased);
  let keepsQuery = QUERIES.includes(activity) && !refused;
  for (const patient of patientsNamed([...(Object.entries(params) as [string, string][]), ...query], type)) {
    // Looking into the trail must not bring an erased identifier back.
    if (hasErased && concerns.has(erasedName(patient))) keepsQuery = false;
    else if (!concerns.has(patient)) patients.push(patient);
  }
  const what = params.id === undefined ? undefined : resourceOf(routeOptions.url ?? '', type, params.id);
  return { activity, by, patients, what, note, query: keepsQuery ? askedIn(request, query) : undefined, refused };
}

/** A record is written in one commit, which devices wait for, and a stream can name thousands of patients a second. */
function partsOf(record: AuditRecord, from: number): AuditRecord[] {
  const parts = [];
  do parts.push({ ...record, patients: record.patients.slice(from, (from += PATIENTS_PER_PART)) });
  while (from < record.patients.length);
  return parts;
}

/** For a stream, `recorded` is how many of its patients earlier calls have had. */
export type Recorder = (request: FastifyRequest, status: number, recorded?: number) => void;

export function createRecorder(audit: Audit): Recorder {
  const repeats = new Repeats();
  return (request, status, recorded) => {
    const { config } = request.routeOptions;
    if (!request.concerns) return;
    const refused = refusalOf(request, status);
    if (!refused && (status >= 400 || config.isRecordedBelow)) return;
    const activity = config.activity ?? BY_METHOD[request.method] ?? 'operation';
    const record = recordOf(request, request.grant?.actor ?? { via: 'http', address: request.ip }, activity, refused);
    if (!refused && !LOOKS.includes(activity))
      return (recorded === undefined ? [record] : partsOf(record, recorded)).forEach((part) => audit.record(part));
    if (!refused && activity === 'view' && record.patients.length === 0) return;
    const patients = repeats.news(record, Date.now());
    if (patients) audit.record(Object.assign(record, { patients }));
  };
}
