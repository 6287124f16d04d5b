// The acknowledgement of a message on the admissions port, in the mode and version that it asked for.
import { segment, timestamp } from '../encoding.js';
import { FAULTS, type Received, type Refusal } from './received.js';

const MAX_TEXT = 250;
/** MSA-3 was this long while it was the only place for a reason. */
const MAX_SHORT_TEXT = 80;

/** HL7 table 0155. */
const isWanted = (condition: string, isRefused: boolean): boolean =>
  condition === 'AL' || condition === (isRefused ? 'ER' : 'SU');

/** `C` for a commit acknowledgement. One answer does for both kinds, as the commit is also the processing. */
function modeOf(received: Received | undefined, isRefused: boolean): 'A' | 'C' | undefined {
  const [accept, application] = [15, 16].map((field) => received?.header.text(field) ?? '') as [string, string];
  if (isWanted(accept, isRefused)) return 'C';
  const isDeclined = (condition: string): boolean => ['NE', 'ER', 'SU'].includes(condition);
  return isWanted(application, isRefused) || !isDeclined(accept) ? 'A' : undefined;
}

/** Undefined where the sender wants none. `note` is for a message that was accepted. */
export function renderAnswer(
  received: Received | undefined,
  { controlId, now }: { controlId: string; now: number },
  { refusal, note }: { refusal?: Refusal; note?: string },
): string | undefined {
  const mode = modeOf(received, refusal !== undefined);
  if (!mode) return undefined;
  const header = received?.header;
  const outcome = !refusal ? 'A' : !header || refusal.fault === 'type' || refusal.fault === 'event' ? 'R' : 'E';
  const party = (field: number): string[] | undefined => header?.components(field).slice(0, 3);
  const body = [
    segment('MSA', { 1: mode + outcome, 2: header?.text(10), 3: (refusal?.message ?? note)?.slice(0, MAX_SHORT_TEXT) }),
  ];
  if (refusal) {
    body.push(
      segment('ERR', { 3: [...FAULTS[refusal.fault], 'HL70357'], 4: 'E', 8: refusal.message.slice(0, MAX_TEXT) }),
    );
  }
  const msh = {
    ...{ 3: header?.text(5) ? party(5) : 'fhirwick', 4: party(6), 5: party(3), 6: party(4) },
    ...{ 7: timestamp(now), 9: ['ACK', header?.text(9, 2), 'ACK'], 10: controlId },
    ...{ 11: header?.text(11) || 'P', 12: header?.text(12) || '2.6' },
  };
  const isAscii = !/[\u0080-\uffff]/.test(segment('MSH', msh) + body.join(''));
  return `${[segment('MSH', { ...msh, 18: isAscii ? undefined : 'UNICODE UTF-8' }), ...body].join('\r')}\r`;
}
