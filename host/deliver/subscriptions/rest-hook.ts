// A Subscription's rest-hook channel, as R4 has it: an empty POST, or with a payload a PUT of each resource.
import { FHIR_JSON } from '../../fhir/shapes.js';
import type { Base } from '../../fhir/base.js';
import type { SubscriptionTerms } from '../../model/delivery.js';
import type { Entry, Reading } from '../../model/timeline.js';
import { isAllowed } from './allow-list.js';
import type { Addressed, Load, Sink, Verdict } from '../destination.js';
import {
  DEFAULT_TIMEOUT_MS,
  exchange,
  isRefusal,
  loadFailure,
  reasonOf,
  setback,
  shownUrl,
  type Answer,
  type HttpRequest,
} from '../fhir/http.js';
import { bodyToSend, resourcesOfOutgoing } from '../fhir/resources.js';

const MAX_REDIRECTS = 3;

export class RestHookSink implements Sink {
  private readonly headers: [string, string][];

  constructor(
    private readonly terms: SubscriptionTerms & { channel: { type: 'rest-hook' } },
    private readonly base: Base,
    readonly takes: (entry: Entry) => boolean,
    private readonly allowed: readonly URL[],
  ) {
    this.headers = terms.channel.headers.map((line) => [
      line.slice(0, line.indexOf(':')),
      line.slice(line.indexOf(':') + 1),
    ]);
  }

  pack(outgoingEntries: Addressed[]): Load[] {
    return this.terms.channel.payload ? outgoingEntries.map((outgoing) => [outgoing]) : [outgoingEntries];
  }

  async send(load: Load, signal: AbortSignal): Promise<Verdict> {
    const { endpoint, payload } = this.terms.channel;
    if (!payload) {
      const answer = await this.call(new URL(endpoint), { method: 'POST', headers: [] }, signal);
      if (!answer.ok) throw setback(answer);
      return {};
    }
    for (const resource of load.flatMap((outgoing) => resourcesOfOutgoing(this.base, outgoing))) {
      const url = new URL(endpoint);
      url.pathname = `${url.pathname.replace(/\/+$/, '')}/${resource.type}/${resource.id}`;
      const body = FHIR_JSON.write(bodyToSend(resource), false);
      const answer = await this.call(url, { method: 'PUT', headers: [['content-type', payload]], body }, signal);
      if (isRefusal(answer.status)) return { refused: [{ outgoingEntries: load, reason: reasonOf(answer) }] };
      if (!answer.ok) throw loadFailure(answer);
    }
    return {};
  }

  /** A subscriber gets nothing outside its criteria, and without thinning a cause that meets them comes by itself. */
  carries(cause: Reading): boolean {
    return !!this.terms.filter.intervalMs && this.takes(cause);
  }

  /** Every hop is checked, since the list may also have changed since the Subscription was made. */
  private async call(
    first: URL,
    request: Pick<HttpRequest, 'method' | 'body'> & { headers: [string, string][] },
    signal: AbortSignal,
  ): Promise<Answer> {
    for (let [url, redirects] = [first, 0]; ; redirects++) {
      if (!isAllowed(url, this.allowed)) {
        throw new Error(
          `${redirects > 0 ? 'The endpoint redirects to' : 'The endpoint is'} ${shownUrl(url.href)}, which is not on the gateway's allow-list`,
        );
      }
      const headers = [...(url.origin === first.origin ? this.headers : []), ...request.headers];
      const answer = await exchange({ ...request, url: url.href, headers, timeoutMs: DEFAULT_TIMEOUT_MS }, signal);
      const location = answer.headers.get('location');
      // Only these two redirects keep the method and the body.
      if (![307, 308].includes(answer.status) || !location || redirects === MAX_REDIRECTS) return answer;
      url = new URL(location, url);
    }
  }
}
