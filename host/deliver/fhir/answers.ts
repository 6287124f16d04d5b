// What a FHIR server's answer says of each resource that it was sent.
import { LoadFailed } from '../destination.js';
import { fieldsOf, isRefusal, issuesOf, jsonOf, listOf, loadFailure, reasonOf, type Answer } from './http.js';

/** The server will not take this content. */
export interface Objection {
  status: number;
  reason: string;
  /** The reference that it cannot follow. */
  lacks?: string;
}

/** Why a resource is not stored. After an error, it should be sent again. */
export type Fault = Objection | Error;

export type Result = { location: unknown } | { fault: Fault };

/** A 2xx proves nothing by itself: a proxy's sign-in page has one too. */
export function resultsIn(answer: Answer, sent: number): Result[] {
  const { resourceType, type, entry } = jsonOf(answer);
  if (resourceType !== 'Bundle' || !String(type).endsWith('-response')) {
    throw new Error(`The answer is not a transaction response. ${reasonOf(answer)}`);
  }
  const entries = listOf(entry);
  if (entries.length !== sent) throw new LoadFailed(`The server answered ${entries.length} of ${sent} entries`);
  return entries.map(({ response, resource }) => {
    const { status: text, location, outcome } = fieldsOf(response);
    const status = parseInt(String(text));
    if (status >= 200 && status < 300) return { location };
    const reason = `HTTP ${status}: ${issuesOf(outcome ?? resource) || 'an entry failed'}`;
    return {
      fault:
        isRefusal(status) || [403, 404, 405].includes(status)
          ? { status, reason }
          : loadFailure(answer, status, reason),
    };
  });
}

/** For a resource that was sent by itself. */
export function resultOf(answer: Answer, method: string): Result {
  const { status, ok, text, headers } = answer;
  if (ok && text.trimStart().startsWith('<') && /<html|<!doctype/i.test(text))
    throw new Error(`The answer is a web page. ${reasonOf(answer)}`);
  const { resourceType, id } = jsonOf(answer);
  if (ok) return { location: headers.get('location') ?? `${String(resourceType)}/${String(id)}` };
  if (method === 'PUT' && [403, 404, 405, 501].includes(status))
    return {
      fault: {
        status,
        reason: `The server takes no update, so what it holds must be corrected by hand. ${reasonOf(answer)}`,
      },
    };
  if (isRefusal(status)) return { fault: { status, reason: reasonOf(answer) } };
  throw loadFailure(answer);
}
