// The one mapping from a failure to a status and an OperationOutcome's issue.
import type { Issue } from '../fhir/base.js';
import { FhirwickError, type Fault } from '../model/errors.js';
import { HTTP_LIMITS } from './limits.js';

/** A refusal that only HTTP has a word for. */
export class HttpError extends Error {
  constructor(
    readonly statusCode: number,
    message: string,
    readonly field?: string,
  ) {
    super(message);
  }
}

const STATUSES: Record<Fault, number> = {
  input: 400,
  'not-found': 404,
  conflict: 409,
  stale: 412,
  'too-large': 413,
  unavailable: 503,
  failed: 500,
};

const ISSUE_CODES: Record<number, string> = {
  400: 'invalid',
  401: 'login',
  403: 'forbidden',
  404: 'not-found',
  405: 'not-supported',
  406: 'not-supported',
  408: 'timeout',
  409: 'conflict',
  412: 'conflict',
  413: 'too-long',
  414: 'too-long',
  415: 'not-supported',
  422: 'business-rule',
  429: 'throttled',
  431: 'too-long',
  500: 'exception',
  503: 'transient',
};

const CLEARER: Record<string, string> = {
  FST_ERR_CTP_BODY_TOO_LARGE: `The body is larger than ${HTTP_LIMITS.bodyBytes} bytes.`,
  FST_ERR_CTP_INVALID_MEDIA_TYPE:
    'Send the body with the header Content-Type: application/json, or application/fhir+json.',
};

export interface Refusal extends Issue {
  status: number;
}

function refusal(status: number, message: string, field?: string): Refusal {
  return { status, code: ISSUE_CODES[status] ?? 'processing', message, field };
}

export function refusalOf(error: unknown): Refusal {
  if (error instanceof FhirwickError) return refusal(STATUSES[error.fault], error.message, error.field);
  if (error instanceof HttpError) return refusal(error.statusCode, error.message, error.field);
  const {
    statusCode = 500,
    code = '',
    message = '',
  } = error as { statusCode?: number; code?: string; message?: string };
  if (statusCode < 500) return refusal(statusCode, CLEARER[code] ?? message);
  return refusal(500, 'The gateway failed to answer. Its log has the cause.');
}
