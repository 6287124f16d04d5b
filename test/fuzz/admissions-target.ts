// Frames for the admissions port, into a real store. Each must be taken or refused for a reason, and be answerable.
import { createReceiver } from '../../host/admissions/receiver.js';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import { readAcknowledgement } from '../../host/hl7v2/acknowledgement.js';
import { Hl7Message } from '../../host/hl7v2/encoding.js';
import { checkDetails, checkPatient } from '../../host/model/names.js';
import { zoneNamed } from '../../host/model/zone.js';
import { adt, cx, pcim, withGroupsOf } from '../support/admission-messages.js';
import type { Target } from './gateway-targets.js';

const NOW = Date.UTC(2026, 9, 25, 12);
const INPUTS_PER_DEVICE = 12;
const ago = (minutes: number): number => NOW - minutes * 60_000;
const STAY = { visit: 'v1^^^H', place: 'W4^12^B' };

const [FIRST, ...OTHERS] = [
  pcim(`${cx('ann')}~${cx('n1', '1.9', 'NI')}`, 'ox', { from: ago(90), id: 'a1', ...STAY }),
  pcim('bob^^^H^MR', 'ox', { from: ago(30), id: 'a2', status: 'R' }),
  pcim('bob', 'ox', { from: ago(30), id: 'a2' }).replaceAll('+0000', ''),
  pcim('ann', 'ox', { to: ago(40), cites: 'a1' }),
  pcim('anne', 'ox', { from: ago(95), to: ago(45), cites: 'a1', status: 'C' }),
  pcim('ann', 'ox', { cites: 'a1', status: 'W', recorded: ago(5) }),
  ...['A01', 'A02', 'A03', 'A08', 'A11', 'A13'].map((trigger, at) => adt(trigger, 'ann', ago(80 - at), STAY)),
  adt('A40', 'bob', ago(20), { prior: 'ann' }),
  adt('A47', 'anne', ago(20), { prior: 'ann' }),
  adt('A50', 'ann', ago(20), { visit: 'v2', priorVisit: 'v1' }),
  ...['A03', 'A13', 'A17', 'A40', 'A47'].map((trigger) =>
    withGroupsOf(
      adt(trigger, 'ann', ago(25), { visit: 'v2', place: 'W5', prior: 'bob' }),
      adt(trigger, 'anne', ago(25), { ...STAY, prior: 'ann' }),
      adt(trigger, 'ann', ago(25), { ...STAY, prior: 'anne', left: ago(24) }),
    ),
  ),
];

export async function admissionsTarget(): Promise<Target> {
  const conventions = { authorities: { 'urn:oid:1.2.3': 'H' }, zone: zoneNamed('Europe/Oslo') };
  const { registry, admissions } = await openTimeline(':memory:', { now: () => NOW });
  let failure: string | undefined;
  const receive = createReceiver({
    ...{ admissions, conventions, now: () => NOW },
    observe: ({ outcome, reason }) => (failure = outcome === 'failed' ? reason : undefined),
  });
  let inputs = 0;
  return {
    seeds: [FIRST!, ...OTHERS].map((message) => Buffer.from(message)),
    async run(input) {
      // Several inputs share a device and its patients, so that they meet what those before them did.
      const round = Math.floor(inputs / INPUTS_PER_DEVICE);
      const inRound = (text: string) => Buffer.from(text.replace(/\b(ox|anne?|bob|n1)\b/g, `$1-${round}`), 'latin1');
      if (inputs++ % INPUTS_PER_DEVICE === 0) {
        await registry.provision([{ id: `ox-${round}` }]);
        await receive(inRound(FIRST!), undefined);
      }
      const take = async (): Promise<string> => {
        const answer = await receive(inRound(input.toString('latin1')), undefined);
        if (failure) throw new Error(`The gateway failed: ${failure}`);
        const parsed = answer && Hl7Message.parse(answer);
        if (
          answer &&
          (!parsed || !readAcknowledgement(parsed) || ['\x0b', '\x1c'].some((byte) => answer.includes(byte)))
        ) {
          throw new Error('The answer is no acknowledgement.');
        }
        const { wearings, location } = (await registry.device(`ox-${round}`))!;
        checkDetails({ location });
        for (const [at, { patient, identifiers = [], from, to = Infinity }] of wearings.entries()) {
          [patient, ...identifiers].forEach(checkPatient);
          if (!(from! < to && to <= (wearings[at + 1]?.from ?? Infinity))) throw new Error('Wearings overlap.');
        }
        return JSON.stringify([wearings, location]);
      };
      const [once, twice] = [await take(), await take()];
      if (once !== twice) throw new Error(`A repeat changed ${once} to ${twice}.`);
    },
  };
}
