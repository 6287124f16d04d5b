// A message on the admissions port, as events. What cannot be read is a Refusal.
import { SENDER_SKEW_MS, type AdmissionMessage } from '../../model/admissions.js';
import { digest } from '../../model/digest.js';
import { adtEvents } from './adt.js';
import { pcimEvent } from './pcim.js';
import { Refusal, shown, type Conventions, type Received } from './received.js';
import { Times } from './times.js';

const MAX_SEGMENTS = 10_000;

export function labelsOf(received: Received | undefined): { sender: string; controlId: string; type: string } {
  const text = (field: number, component?: number): string => shown(received?.header.text(field, component) ?? '');
  return {
    sender: [text(3), text(4)].filter(Boolean).join(' at '),
    controlId: text(10),
    type: [text(9), text(9, 2)].filter(Boolean).join('^'),
  };
}

export function readMessage(received: Received | undefined, conventions: Conventions, now: number): AdmissionMessage {
  if (!received) throw new Refusal('sequence', 'The message does not begin with an MSH segment');
  const { header, lines } = received;
  const { sender, controlId, type } = labelsOf(received);
  const isAdt = header.text(9) === 'ADT';
  if (!isAdt && type !== 'ORU^R01') throw new Refusal('type', "This port takes ADT, and PCIM's ORU^R01");
  if (!controlId) throw new Refusal('missing', 'MSH-10, the control id, is missing');
  if (lines.length > MAX_SEGMENTS) throw new Refusal('sequence', `The message has over ${MAX_SEGMENTS} segments`);
  if (received.segments('MSH').length > 0) throw new Refusal('sequence', 'A frame must hold one message');
  const times = new Times(header, conventions.zone, now);
  const events = isAdt ? adtEvents(received, times, conventions) : [pcimEvent(received, times, conventions)];
  // One message from a clock that runs ahead must not make all that follow look late.
  for (const event of events) event.recordedAt = Math.min(event.recordedAt, now + SENDER_SKEW_MS);
  // Without MSH-7, which a sender may write anew for a repeat.
  return { type, digest: digest(16, sender, controlId, type, lines.join('\r')), events };
}
