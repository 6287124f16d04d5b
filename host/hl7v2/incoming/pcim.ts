// IHE PCIM's reports of an association, DEV-51 and DEV-52. They are told by their OBX, as MSH-21 is spelt in many ways.
import type { AssociationEvent } from '../../model/admissions.js';
import { digest } from '../../model/digest.js';
import { identifiersOf, stayOf } from './patient.js';
import { Refusal, shown, type Conventions, type Received, type Segment } from './received.js';
import type { Times } from './times.js';

const KINDS = new Map<string, AssociationEvent['kind']>([
  ['198332', 'associate'],
  ['198334', 'disassociate'],
]);
const STATUSES = new Map<string, AssociationEvent['status']>([
  ['R', 'asserted'],
  ['F', 'validated'],
  ['C', 'corrected'],
  ['W', 'withdrawn'],
  ['D', 'withdrawn'],
]);
const MAX_DEVICE_IDS = 8;

function theOne(segments: Segment[], name: string): Segment {
  if (segments.length === 1) return segments[0]!;
  throw new Refusal('sequence', `A PCIM report needs one ${name}, and this has ${segments.length}`);
}

/** An EI, from the components of OBR-3 or the subcomponents of OBR-29.2. */
function idOf([entity, namespace = '', universal = '']: string[] = []): string | undefined {
  return entity ? digest(24, entity, universal || namespace) : undefined;
}

function timesOf(
  { kind, status }: Pick<AssociationEvent, 'kind' | 'status'>,
  equipment: Segment,
  order: Segment,
  times: Times,
): Pick<AssociationEvent, 'from' | 'to' | 'orderedAt'> {
  if (status === 'withdrawn') return { from: times.ifReadable(equipment, 11) };
  const [from, to] = [times.exact(equipment, 11), times.exact(equipment, 12)];
  if (from !== undefined && to !== undefined && to < from) throw new Refusal('invalid', 'PRT-12 is before PRT-11');
  // A correction without times is of something else. The order's times are then those of the correction itself.
  if ((kind === 'associate' ? from : to) !== undefined || status === 'corrected') return { from, to };
  const end = kind === 'disassociate' ? times.exact(order, 8) : undefined;
  return { from, to, orderedAt: end ?? (from === undefined ? times.exact(order, 7) : undefined) };
}

export function pcimEvent(received: Received, times: Times, conventions: Conventions): AssociationEvent {
  const reports = received.segments('OBX').filter((obx) => KINDS.has(obx.text(5)));
  if (reports.length === 0) throw new Refusal('type', 'This ORU is no PCIM report: no OBX-5 is 198332 or 198334');
  const report = theOne(reports, 'OBX with the event');
  const status = STATUSES.get(report.text(11));
  if (!status) throw new Refusal('unlisted', `OBX-11 is "${shown(report.text(11), 8)}", and must be R, F, C, W or D`);
  const what = { kind: KINDS.get(report.text(5))!, status };

  const order = theOne(received.segments('OBR'), 'OBR');
  const participants = received.segments('PRT');
  const equipment = theOne(
    participants.filter((prt) => prt.text(4) === 'EQUIP'),
    'PRT whose PRT-4 is EQUIP',
  );
  const deviceIds = equipment
    .repeats(10)
    .flatMap(([entity, , universal]) => [entity?.[0] ?? '', universal?.[0] ?? ''])
    .filter(Boolean)
    .slice(0, MAX_DEVICE_IDS)
    .map((id) => shown(id, 65));
  if (deviceIds.length === 0) throw new Refusal('missing', 'PRT-10, the device, is missing');
  const cited = idOf(order.repeats(29)[0]?.[1]);
  return {
    ...{ ...what, deviceIds, id: cited ?? idOf(order.components(3)), cites: cited !== undefined },
    identifiers: identifiersOf(theOne(received.segments('PID'), 'PID'), 3, conventions),
    recordedAt: times.recordedAt(undefined),
    ...stayOf(received.segments('PV1')[0], times),
    ...timesOf(what, equipment, order, times),
  };
}
