// One frame in, and its acknowledgement out, once whatever it did is on disk. It has no socket.
import { randomUUID } from 'node:crypto';
import { shortId } from '../hl7v2/header.js';
import { renderAnswer } from '../hl7v2/incoming/answer.js';
import { labelsOf, readMessage } from '../hl7v2/incoming/read.js';
import { Received, Refusal, type Conventions } from '../hl7v2/incoming/received.js';
import type { Admissions } from '../model/admissions.js';
import { FhirwickError, messageOf } from '../model/errors.js';

export const OUTCOMES = ['accepted', 'warned', 'refused', 'failed'] as const;

export interface MessageEvent extends ReturnType<typeof labelsOf> {
  /** `failed` is the gateway's own fault. */
  outcome: (typeof OUTCOMES)[number];
  address?: string;
  reason?: string;
}

export interface ReceiverOptions {
  admissions: Admissions;
  conventions: Conventions;
  now?: () => number;
  observe?: (event: MessageEvent) => void;
}

/** Rejects while the store is away: no answer at all is what makes every sender try again. */
export type Receiver = (frame: Buffer, address: string | undefined, fault?: Refusal) => Promise<string | undefined>;

function refusalOf(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  const fault = error instanceof FhirwickError ? error.fault : undefined;
  if (fault === 'unavailable') throw error;
  return new Refusal(fault === 'not-found' ? 'unknown' : fault === 'input' ? 'invalid' : 'internal', messageOf(error));
}

export function createReceiver({ admissions, conventions, now = Date.now, observe }: ReceiverOptions): Receiver {
  return async (frame, address, fault) => {
    const received = Received.parse(frame);
    // To answer an acknowledgement would never end.
    if (received?.header.text(9) === 'ACK') return undefined;
    const labels = { ...labelsOf(received), address };
    let [refusal, note]: [Refusal?, string?] = [fault];
    try {
      if (!refusal) {
        const by = { via: 'hl7v2', name: labels.sender || undefined, address } as const;
        note = (await admissions.take(readMessage(received, conventions, now()), by)).join('. ') || undefined;
      }
    } catch (error) {
      refusal = refusalOf(error);
    }
    const reason = refusal?.message ?? note;
    if (reason) await admissions.refuse({ ...labels, reason, accepted: refusal ? undefined : true });
    const failed = refusal?.fault === 'internal' && !fault;
    observe?.({ ...labels, reason, outcome: failed ? 'failed' : refusal ? 'refused' : note ? 'warned' : 'accepted' });
    return renderAnswer(received, { controlId: shortId(randomUUID()), now: now() }, { refusal, note });
  };
}
