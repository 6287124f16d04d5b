// Synthetic ADT and PCIM messages, and a plain MLLP client.
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

export const HOSPITAL = '1.2.3';
/** An identifier of the hospital, as the gateway names it. */
export const mrn = (number: string): string => `urn:oid:${HOSPITAL}|${number}`;
export const cx = (number: string, oid = HOSPITAL, type = 'MR'): string => `${number}^^^&${oid}&ISO^${type}`;
export const stamp = (time?: number): string =>
  time === undefined ? '' : `${new Date(time).toISOString().replace(/[-:TZ]/g, '')}+0000`;

function line(name: string, fields: Record<number, string | undefined>): string {
  return Array.from(Object.assign([name], fields), (field) => field ?? '')
    .join('|')
    .replace(/\|+$/, '');
}

let sent = 0;
function header(type: string, recorded: number, rest = ''): string {
  return `MSH|^~\\&|HIS|General|fhirwick||${stamp(recorded)}||${type}|m${++sent}|P|2.6${rest}`;
}
/** A plain word is a medical record number. */
const identifiers = (patient: string): string => (/^\w+$/.test(patient) ? cx(patient) : patient);
const pid = (patient: string): string => line('PID', { 3: identifiers(patient), 5: 'Synthetic^Person' });

export interface Stay {
  visit?: string;
  place?: string;
  /** When it was recorded, if not when it happened. */
  recorded?: number;
}

export function adt(
  trigger: string,
  patient: string,
  at: number,
  {
    visit,
    place,
    recorded = at,
    prior,
    priorVisit,
    left,
  }: Stay & { prior?: string; priorVisit?: string; left?: number } = {},
): string {
  const segments = [
    header(`ADT^${trigger}`, recorded),
    line('EVN', { 2: stamp(recorded), 6: stamp(at) }),
    pid(patient),
    (prior ?? priorVisit) && line('MRG', { 1: identifiers(prior ?? patient), 5: priorVisit }),
    line('PV1', { 2: 'I', 3: place, 19: visit, 45: stamp(trigger === 'A03' ? at : left) }),
  ];
  return `${segments.filter(Boolean).join('\r')}\r`;
}

/** One message about several patients: the first, followed by the others' segments from their PID on. */
export const withGroupsOf = (first: string, ...others: string[]): string =>
  first + others.map((message) => message.slice(message.indexOf('PID|'))).join('');

export interface Report extends Stay {
  from?: number;
  to?: number;
  status?: string;
  id?: string;
  cites?: string;
  /** By default it is one that gives `to` alone. */
  isEnd?: boolean;
}

export function pcim(patient: string, device: string, report: Report): string {
  const { from, to, status = 'F', id = `u${++sent}`, cites, visit, place } = report;
  const { recorded = to ?? from!, isEnd = from === undefined && to !== undefined } = report;
  const event = isEnd
    ? '198334^MDC_EVT_DISASSOCIATION_PATIENT_DEVICE^MDC'
    : '198332^MDC_EVT_ASSOCIATION_PATIENT_DEVICE^MDC';
  const order = { 3: `${id}^Mgr`, 4: '69136^MDC_OBS_ASSOCIATION_PATIENT_DEVICE^MDC', 29: cites && `^${cites}&Mgr` };
  const segments = [
    header('ORU^R01^ORU_R01', recorded, '|||AL|NE|||||IHE_DEV_052^IHE PCD^1.3.6.1.4.1.19376.1.6.1.52.1^ISO'),
    pid(patient),
    line('PV1', { 2: 'I', 3: place, 19: visit }),
    line('OBR', { ...order, 7: stamp(from ?? to ?? recorded), 8: stamp(recorded) }),
    line('OBX', { 1: '1', 2: 'CWE', 3: '68487^MDC_ATTR_EVT_COND^MDC', 4: '0.0.0.0', 5: event, 11: status }),
    line('PRT', { 1: '1', 2: 'UC', 4: 'EQUIP^EQUIP^HL70912', 10: device, 11: stamp(from), 12: stamp(to) }),
    line('PRT', { 1: '2', 2: 'UC', 4: 'RO^RO^HL70912', 5: 'n7^Synthetic', 11: stamp(recorded) }),
  ];
  return `${segments.join('\r')}\r`;
}

export function fieldOf(message: string | undefined, segment: string, field: number): string {
  const fields = message
    ?.split('\r')
    .find((each) => each.startsWith(`${segment}|`))
    ?.split('|');
  return fields?.[segment === 'MSH' ? field - 1 : field] ?? '';
}

export const framed = (message: string): string => `\x0b${message}\x1c\r`;

/** Sends all of it, closes its own half, and gives the answers. */
export async function exchange(target: number | Socket, bytes: string | Buffer): Promise<string[]> {
  const socket = typeof target === 'number' ? connect(target, '127.0.0.1') : target;
  let heard = '';
  socket.on('data', (chunk) => (heard += chunk)).end(bytes);
  await once(socket, 'close').catch(() => {});
  return heard
    .split('\x1c\r')
    .slice(0, -1)
    .map((answer) => answer.slice(1));
}
