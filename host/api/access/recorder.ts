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
const LOOKS: Activity[] = ['read', 'vread', 'search', 'history', 'view'];

/** Fixed words, as an error's own message may repeat a patient's identifier. */
function refusalOf({ confinedTo, params, headers }: FastifyRequest, status: number): string | undefined {
  if (status === 401) return headers.authorization ? 'The token was not accepted.' : 'There was no token.';
  if (status === 403) return 'The token does not allow it.';
  const isHidden = status === 404 && confinedTo !== undefined && 'id' in (params as object);
  return isHidden ? "It does not exist, or is not of the token's patient." : undefined;
}

function resourceOf({ params, routeOptions: { url = '', config } }: FastifyRequest): string | undefined {
  const { type = config.type, id = '' } = params as { type?: string; id?: string };
  const name = /(fleet|devices)\/:id/.test(url) ? 'Device' : url.includes('$') ? undefined : type;
  return name && name !== 'Patient' && /^[A-Z][A-Za-z]{1,40}$/.test(name) && FHIR_ID.test(id)
    ? `${name}/${id}`
    : undefined;
}

function recordOf(request: FastifyRequest, by: Actor, activity: Activity, refused?: string): AuditRecord {
  const { routeOptions, method, url, concerns } = request;
  const note = `${method} ${routeOptions.url ?? 'to no route'}`;
  // What a stranger sends is not worth the room.
  if (!request.grant) return { activity, by, patients: [], note, refused };
  const params = request.params as Record<string, string>;
  const query = queryOf(request);
  query.delete('_cursor');
  const named = patientsNamed([...Object.entries(params), ...query], params.type ?? routeOptions.config.type);
  // Looking into the trail must not bring an erased identifier back.
  const erased = [...concerns].some(isErased) ? named.filter((patient) => concerns.has(erasedName(patient))) : [];
  const patients = [...new Set([...concerns, ...named])].filter((patient) => !erased.includes(patient));
  const isQuery = ['search', 'history', 'export'].includes(activity) && !refused && erased.length === 0;
  const asked = isQuery ? `${url.split('?')[0]}${query.size > 0 ? '?' : ''}${query}` : undefined;
  return { activity, by, patients, what: resourceOf(request), note, query: asked, refused };
}

/** `recorded` is how many of the request's patients an earlier call has had. */
export type Recorder = (request: FastifyRequest, status: number, recorded?: number) => void;

export function createRecorder(audit: Audit): Recorder {
  const repeats = new Repeats();
  return (request, status, recorded = 0) => {
    const { config } = request.routeOptions;
    if (!request.concerns) return;
    const refused = refusalOf(request, status);
    if (!refused && (status >= 400 || config.isRecordedBelow)) return;
    const activity = config.activity ?? BY_METHOD[request.method] ?? 'operation';
    const record = recordOf(request, request.grant?.actor ?? { via: 'http', address: request.ip }, activity, refused);
    if (!refused && !LOOKS.includes(activity))
      return audit.record({ ...record, patients: record.patients.slice(recorded) });
    if (!refused && activity === 'view' && record.patients.length === 0) return;
    const patients = repeats.news(record, Date.now());
    if (patients) audit.record({ ...record, patients });
  };
}
