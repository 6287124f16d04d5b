// Posts a transaction to a FHIR server, and says what its answer means.
import type { Base, Resource } from '../../fhir/base.js';
import { credentialsOf, type Auth, type Credentials } from './credentials.js';
import {
  exchange,
  fieldsOf,
  isRefusal,
  issuesOf,
  jsonOf,
  listOf,
  reasonOf,
  setback,
  shownUrl,
  type Answer,
} from './http.js';
import { transactionOf, type IdMode } from './transaction.js';

export interface FhirServer {
  url: string;
  base: Base;
  ids: IdMode;
  auth?: Auth;
  timeoutMs: number;
}

/** The server will not take this content. `status` is 413 where less of it may do. */
export interface Objection {
  status: number;
  reason: string;
}

const MAX_BUNDLE_BYTES = 1024 * 1024;

export class FhirClient {
  private readonly credentials: Credentials;
  private maxBytes = MAX_BUNDLE_BYTES;

  constructor(private readonly server: FhirServer) {
    this.credentials = credentialsOf(server.auth, server.timeoutMs);
  }

  /** Undefined once the server has stored them all. Throws for a failure that is not about the content. */
  async transact(resources: Resource[], signal: AbortSignal, canSplit: boolean): Promise<Objection | undefined> {
    const { base, url, ids } = this.server;
    const { body, size } = transactionOf(base, resources, { url: shownUrl(url), ids });
    const bytes = Buffer.byteLength(body);
    if (canSplit && bytes > this.maxBytes) return { status: 413, reason: 'The Bundle is too large' };

    const answer = await this.post(body, signal);
    const { status } = answer;
    if (answer.ok) return objectionIn(answer, size);
    if (status === 413 && canSplit) this.maxBytes = Math.min(this.maxBytes, Math.floor(bytes * 0.6));
    // These two may be about one patient, or about the URL and our access. A transaction with nothing in it tells.
    const isAboutContent = (status === 403 || status === 404) && size > 0 && (await this.takesEmptyTransaction(signal));
    if (isRefusal(status) || isAboutContent) return { status, reason: reasonOf(answer) };
    throw setback(answer);
  }

  private takesEmptyTransaction(signal: AbortSignal): Promise<boolean> {
    return this.transact([], signal, false).then(
      (objection) => !objection,
      () => false,
    );
  }

  private async post(body: string, signal: AbortSignal, mayRenew = true): Promise<Answer> {
    const { url, timeoutMs, auth } = this.server;
    const headers = {
      'content-type': 'application/fhir+json; charset=utf-8',
      accept: 'application/fhir+json',
      prefer: 'return=minimal',
      ...(await this.credentials.headers(signal)),
    };
    const answer = await exchange({ url, method: 'POST', headers, body, timeoutMs }, signal);
    if (answer.status !== 401 || !auth || !mayRenew) return answer;
    this.credentials.expire();
    return this.post(body, signal, false);
  }
}

/** A 2xx proves nothing by itself: a proxy's sign-in page has one too. */
function objectionIn(answer: Answer, sent: number): Objection | undefined {
  const { resourceType, type, entry } = jsonOf(answer);
  const responses = listOf(entry).map(({ response }) => fieldsOf(response));
  if (resourceType !== 'Bundle' || !String(type).endsWith('-response')) {
    throw new Error(`The answer is not a transaction response. ${reasonOf(answer)}`);
  }
  if (responses.length !== sent) throw new Error(`The server answered ${responses.length} of ${sent} entries`);
  const failed = responses.find(({ status }) => !String(status).startsWith('2'));
  if (!failed) return undefined;
  const status = parseInt(String(failed.status));
  const reason = `HTTP ${status}: ${issuesOf(failed.outcome) || 'an entry failed'}`;
  if (isRefusal(status) || status === 403 || status === 404) return { status, reason };
  throw new Error(reason);
}
