// Writes resources to a FHIR server, in whatever way and size it takes them, and finds which ones it does not.
import { LRUCache } from 'lru-cache';
import { stringify } from '../../fhir/json.js';
import { chunks, groups } from '../../model/lists.js';
import { LoadFailed } from '../destination.js';
import { resultOf, resultsIn, type Fault, type Objection, type Result } from './answers.js';
import { BundleLimits } from './bundle-limits.js';
import { isRefusal, loadFailure, reasonOf } from './http.js';
import { blamedBy, layersOf, pathOf, referencesIn } from './references.js';
import { Requests, type Write } from './requests.js';
import type { Outbound } from './resources.js';
import type { BundleMode, FhirSession } from './session.js';

/** With these, a server may be turning down transactions as such. */
const NO_TRANSACTIONS = { surely: [405, 415, 501], perhaps: [400, 422] };
const HALF_DONE = { resources: 10_000, ms: 60_000 };

export interface Written {
  /** By path, for what is not stored. */
  faults: Map<string, Fault>;
  /** An answer has accepted some entries and failed on others. */
  isMixed?: true;
}

interface Job extends Written {
  signal: AbortSignal;
  /** Once set, nothing more is sent, and the rest share this fault. */
  halt?: Fault;
  haltsAtObjection: boolean;
}

/** A whole Bundle was turned down. */
type Whole = Objection & { failure?: Error };

const isStored = (result: Result): boolean => !('fault' in result);

export class FhirClient {
  private readonly requests: Requests;
  private readonly limits = new BundleLimits();
  /** Undefined until the server has shown which it takes. */
  private mode?: BundleMode;
  /** What was stored of a job that then failed. Were it sent again, a throttling server might never get to the rest. */
  private readonly halfDone = new LRUCache<string, { text: string; until: number }>({ max: HALF_DONE.resources });

  constructor(private readonly session: FhirSession) {
    this.requests = new Requests(session);
    this.mode = session.server.bundle;
  }

  /** Each resource must come after what it refers to. With `haltsAtObjection`, they are of no use in part. */
  async write(resources: Outbound[], signal: AbortSignal, haltsAtObjection = false): Promise<Written> {
    const distinct = groups(resources, pathOf).map(([first]) => first);
    const job: Job = { faults: new Map(), signal, haltsAtObjection };
    await this.writeGroup(
      distinct.filter((resource) => !this.isDone(resource)),
      job,
    );
    if ([...job.faults.values()].some((fault) => fault instanceof Error)) {
      for (const resource of distinct)
        if (!job.faults.has(pathOf(resource)))
          this.halfDone.set(pathOf(resource), {
            text: stringify(resource.body),
            until: performance.now() + HALF_DONE.ms,
          });
    }
    return job;
  }

  private isDone(resource: Outbound): boolean {
    const stored = this.halfDone.get(pathOf(resource));
    this.halfDone.delete(pathOf(resource));
    // A reading comes with its alert, and by itself. A server that ignores If-None-Exist would store it twice.
    const isPosted = this.mode === 'none' && resource.version === 1 && this.requests.isStored(resource);
    return isPosted || (!!stored && stored.until > performance.now() && stored.text === stringify(resource.body));
  }

  /** What refers to a resource that is not stored shares its fault. */
  private stillDue(resources: Outbound[], { faults, halt }: Job): Outbound[] {
    if (faults.size === 0 && !halt) return resources;
    return resources.filter((resource) => {
      const paths = [pathOf(resource), ...referencesIn(resource.body)];
      const fault = paths.map((path) => faults.get(path)).find(Boolean) ?? halt;
      if (fault) faults.set(pathOf(resource), fault);
      return !fault;
    });
  }

  private async writeGroup(resources: Outbound[], job: Job): Promise<void> {
    const due = this.stillDue(resources, job);
    const most = this.mode === 'none' ? 1 : this.limits.entries;
    if (due.length === 0) return;
    const parts =
      due.length > most ? [due.slice(0, most), due.slice(most)] : this.mode === 'batch' ? layersOf(due) : [due];
    if (parts.length > 1) {
      for (const part of parts) await this.writeGroup(part, job);
      return;
    }
    try {
      const whole = await this.offer(due, job);
      if (whole) await this.narrow(due, whole, job);
    } catch (error) {
      job.halt = error instanceof Error ? error : new Error(String(error));
      this.stillDue(due, job);
    }
  }

  /** Finds what a Bundle was turned down for. */
  private async narrow(resources: Outbound[], { failure, ...objection }: Whole, job: Job): Promise<void> {
    const blamed = blamedBy(objection.reason, resources);
    if (!blamed && failure) throw failure;
    if (blamed ?? resources.length === 1) {
      for (const resource of blamed?.holders ?? resources) this.noteFault(resource, objection, job);
      return this.writeGroup(resources, job);
    }
    for (const half of chunks(resources, Math.ceil(resources.length / 2))) await this.writeGroup(half, job);
    const isTakenInParts = resources.every((resource) => !job.faults.has(pathOf(resource)));
    // A conflict passes by itself, and a size in bytes is learnt apart.
    if (isTakenInParts && ![409, 413].includes(objection.status)) this.limits.noteTooMany(resources.length);
  }

  private noteFault(resource: Outbound, fault: Fault, job: Job): void {
    const isObjection = !(fault instanceof Error);
    const noted = isObjection ? { ...fault, lacks: blamedBy(fault.reason, [resource])?.reference } : fault;
    job.faults.set(pathOf(resource), noted);
    if (isObjection ? job.haltsAtObjection : !(fault instanceof LoadFailed)) job.halt ??= noted;
  }

  private async offer(resources: Outbound[], job: Job): Promise<Whole | undefined> {
    const mode = this.mode ?? 'transaction';
    const answered =
      mode === 'none' ? await this.postAlone(resources, job) : await this.postBundle(resources, mode, job);
    if (!this.mode && Array.isArray(answered) && answered.every(isStored)) this.mode = 'transaction';
    if (
      mode === 'transaction' &&
      !this.session.server.bundle &&
      (await this.turnsToBatches(resources, answered, job))
    ) {
      await this.writeGroup(resources, job);
      return undefined;
    }
    if (!Array.isArray(answered)) return answered;
    this.limits.noteTaken(resources.length);
    for (const [at, result] of answered.entries()) {
      if ('fault' in result) this.noteFault(resources[at]!, result.fault, job);
      else if (mode !== 'transaction') this.requests.noteStored(resources[at]!, result.location);
    }
    if (answered.some(isStored) && !answered.every(isStored)) job.isMixed = true;
    return undefined;
  }

  /** For a server that turns a transaction down, or runs it as a batch. The first resource, which needs no other, tells. */
  private async turnsToBatches(resources: Outbound[], answered: Result[] | Whole, job: Job): Promise<boolean> {
    const { surely, perhaps } = NO_TRANSACTIONS;
    const isSure = Array.isArray(answered) ? !answered.every(isStored) : surely.includes(answered.status);
    const isPossible =
      !this.mode && resources.length === 1 && !Array.isArray(answered) && perhaps.includes(answered.status);
    if (!isSure && !(isPossible && !blamedBy(answered.reason, resources))) return false;
    const batch = await this.postBundle(resources.slice(0, 1), 'batch', job);
    if (Array.isArray(batch) && (isSure || batch.every(isStored))) this.mode = 'batch';
    return this.mode === 'batch';
  }

  private async postAlone(resources: Outbound[], job: Job): Promise<Result[]> {
    const { signal } = job;
    const [{ request, resource }] = (await this.requests.of(resources, 'none', signal)) as [Write];
    const { method, url, ifNoneExist } = request;
    const headers = ifNoneExist ? { 'if-none-exist': ifNoneExist } : undefined;
    const answer = await this.session.request(url, { method, headers, body: stringify(resource) }, signal);
    // It has matched something that is there, which may be this entry's retraction.
    if (method === 'POST' && answer.status === 200 && resources[0]!.version > 1)
      return this.postAlone([{ ...resources[0]!, replaces: true }], job);
    const [status, reason] = [answer.status, answer.ok ? '' : reasonOf(answer)];
    return [
      [403, 404].includes(status) && blamedBy(reason, resources)
        ? { fault: { status, reason } }
        : resultOf(answer, method),
    ];
  }

  private async postBundle(resources: Outbound[], type: BundleMode, { signal }: Job): Promise<Result[] | Whole> {
    const body = stringify({ resourceType: 'Bundle', type, entry: await this.requests.of(resources, type, signal) });
    const bytes = Buffer.byteLength(body);
    if (resources.length > 1 && bytes > this.limits.bytes) return { status: 413, reason: 'The Bundle is too large' };
    const answer = await this.session.request('', { method: 'POST', body }, signal);
    const { status } = answer;
    if (answer.ok) return resultsIn(answer, resources.length);
    if (status === 413 && resources.length > 1) this.limits.noteTooLarge(bytes);
    if (isRefusal(status)) return { status, reason: reasonOf(answer) };
    if ([403, 404, 405, 415, 501].includes(status))
      return { status, reason: reasonOf(answer), failure: loadFailure(answer) };
    throw loadFailure(answer);
  }
}
