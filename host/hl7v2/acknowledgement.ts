import { segment, type Hl7Message } from './encoding.js';
import { message, TRANSACTIONS, type Envelope } from './header.js';

export interface Acknowledgement {
  /** MSA-2: the MSH-10 that it answers. */
  controlId: string;
  outcome: 'accepted' | 'error' | 'rejected';
  /** The code, and whatever the receiver said. */
  reason: string;
}

const OUTCOMES = new Map<string, Acknowledgement['outcome']>([
  ['AA', 'accepted'],
  ['CA', 'accepted'],
  ['AE', 'error'],
  ['CE', 'error'],
  ['AR', 'rejected'],
  ['CR', 'rejected'],
]);

/** Undefined for a message with no MSA segment. A code that HL7 does not define counts as a rejection. */
export function readAcknowledgement(received: Hl7Message): Acknowledgement | undefined {
  const code = received.text('MSA', 1).trim();
  if (code === '') return undefined;
  const details = [
    received.text('MSA', 3),
    received.text('ERR', 3, 9) || received.text('ERR', 3, 2) || received.text('ERR', 3),
    received.text('ERR', 7),
    received.text('ERR', 8),
  ];
  const reason = [code, ...new Set(details.filter(Boolean))].join(': ');
  return { controlId: received.text('MSA', 2).trim(), outcome: OUTCOMES.get(code) ?? 'rejected', reason };
}

/** HL7 table 0357, with the acknowledgement code that goes with each. */
const PROBLEMS = {
  invalid: ['AE', '102', 'Data type error'],
  unknown: ['AE', '204', 'Unknown key identifier'],
  unsupported: ['AR', '200', 'Unsupported message type'],
  'too-long': ['AE', '207', 'Application internal error'],
  internal: ['AR', '207', 'Application internal error'],
};
export interface Problem {
  kind: keyof typeof PROBLEMS;
  text: string;
}

/** The answer to a message on the subscription listener. `received` is absent if it could not be read. */
export function renderAcknowledgement(received: Hl7Message | undefined, envelope: Envelope, problem?: Problem): string {
  const [code = 'AA', ...error] = problem ? PROBLEMS[problem.kind] : [];
  const segments = [segment('MSA', { 1: code, 2: received?.text('MSH', 10) })];
  if (problem) segments.push(segment('ERR', { 3: [...error, 'HL70357'], 4: 'E', 8: problem.text.slice(0, 250) }));
  const type = ['ACK', received?.text('MSH', 9, 2) || 'Z02', 'ACK'];
  return message({ ...TRANSACTIONS.pcd02Ack, type }, envelope, segments);
}
