// One HTTP exchange with a consumer: bounded in time and size, and never redirected behind our back.
import { messageOf } from '../../model/errors.js';
import { LoadFailed, RetryLater } from '../destination.js';
import { untilAny } from '../waiting.js';

export const DEFAULT_TIMEOUT_MS = 30_000;
const MAX_ANSWER_BYTES = 8 * 1024 * 1024;
const LONGEST_RETRY_AFTER_MS = 3_600_000;
const QUOTED_CHARACTERS = 200;
/** The connection was made, and then lost. */
const CUT_OFF = ['ECONNRESET', 'EPIPE', 'UND_ERR_SOCKET'];
/** These may be about what was sent, or about the server, the URL and our access. */
const AMBIGUOUS = [403, 404, 408, 500, 502, 504];
const SLOW_MS = 2000;

export interface HttpRequest {
  url: string;
  method: 'GET' | 'POST' | 'PUT';
  headers: Record<string, string> | [string, string][];
  body?: string;
  timeoutMs: number;
}

export interface Answer {
  status: number;
  ok: boolean;
  headers: Headers;
  text: string;
  tookMs: number;
}

/** A URL as it may be shown. Its query and user may be secrets. */
export function shownUrl(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname.replace(/\/+$/, '');
}

async function textOf({ body }: Response): Promise<string> {
  const parts: Uint8Array[] = [];
  const reader = body?.getReader();
  for (let size = 0, read; (read = await reader?.read()) && !read.done; parts.push(read.value)) {
    if ((size += read.value.length) <= MAX_ANSWER_BYTES) continue;
    await reader?.cancel();
    break;
  }
  return new TextDecoder().decode(Buffer.concat(parts));
}

/** `fetch` hides why it failed in `cause`, and in a list where the host has several addresses. */
function causeOf(error: unknown): unknown {
  if (error instanceof AggregateError) return causeOf(error.errors[0]);
  return error instanceof Error && error.cause ? causeOf(error.cause) : error;
}

export async function exchange({ url, timeoutMs, ...request }: HttpRequest, abort: AbortSignal): Promise<Answer> {
  const began = performance.now();
  const late = new AbortController();
  const timer = setTimeout(() => late.abort(), timeoutMs);
  try {
    return await untilAny([abort, late.signal], async (signal) => {
      const response = await fetch(url, { ...request, redirect: 'manual', signal });
      const [{ status, ok, headers }, text] = [response, await textOf(response)];
      return { status, ok, headers, text, tookMs: performance.now() - began };
    });
  } catch (error) {
    if (late.signal.aborted) throw new LoadFailed(`${shownUrl(url)} gave no answer within ${timeoutMs / 1000} s`, true);
    const cause = causeOf(error);
    const Failure = CUT_OFF.includes(String(fieldsOf(cause).code)) ? LoadFailed : Error;
    throw new Failure(`${shownUrl(url)} could not be reached: ${messageOf(cause)}`);
  } finally {
    clearTimeout(timer);
  }
}

export type Fields = Partial<Record<string, unknown>>;
export const fieldsOf = (value: unknown): Fields =>
  typeof value === 'object' && value !== null ? (value as Fields) : {};
export const listOf = (value: unknown): Fields[] => (Array.isArray(value) ? value.map(fieldsOf) : []);

/** Empty where the body is no JSON object. */
export function jsonOf({ text }: Answer): Fields {
  try {
    return fieldsOf(JSON.parse(text));
  } catch {
    return {};
  }
}

/** The errors of an OperationOutcome, or an empty string. */
export function issuesOf(outcome: unknown): string {
  const errors = listOf(fieldsOf(outcome).issue).filter(({ severity }) => severity === 'error' || severity === 'fatal');
  const texts = errors.map(({ diagnostics, details, code }) => diagnostics ?? fieldsOf(details).text ?? code);
  return [...new Set(texts)].join('; ');
}

/** The status, and the server's own words. */
export function reasonOf(answer: Answer): string {
  const words = answer.text
    .slice(0, 20 * QUOTED_CHARACTERS)
    .replace(/<[^<>]*>/g, ' ')
    .replace(/\s+/g, ' ')
    .trim();
  const location = answer.headers.get('location')?.replace(/\?.*/, '');
  const redirect = answer.status >= 300 && answer.status < 400 && `it redirects to ${location}`;
  const detail = redirect || issuesOf(jsonOf(answer)) || words.slice(0, QUOTED_CHARACTERS);
  return `HTTP ${answer.status}${detail && `: ${detail}`}`;
}

/** The error for an answer that says nothing against what was sent. */
export function setback(answer: Answer, reason = reasonOf(answer)): Error {
  const asked = answer.headers.get('retry-after')?.trim() ?? '';
  const afterMs = /^\d+$/.test(asked) ? Number(asked) * 1000 : Date.parse(asked) - Date.now();
  return afterMs > 0 ? new RetryLater(reason, Math.min(afterMs, LONGEST_RETRY_AFTER_MS)) : new Error(reason);
}

/** The error for an answer that is no refusal, but may still be caused by what was sent. */
export function loadFailure(answer: Answer, status = answer.status, reason = reasonOf(answer)): Error {
  const error = setback(answer, reason);
  return error instanceof RetryLater || !AMBIGUOUS.includes(status)
    ? error
    : new LoadFailed(reason, answer.tookMs > SLOW_MS);
}

/** The statuses with which a server turns down the content itself. */
export const isRefusal = (status: number): boolean => [400, 409, 410, 412, 413, 422].includes(status);
