// What the hospital's messages do to wearings, on any store. Times are minutes after T0.
import { describe, expect, it } from 'vitest';
import { createReceiver } from '../../../host/admissions/receiver.js';
import { seededRandom } from '../../../host/simulator/random.js';
import { adt, cx, fieldOf, mrn, pcim } from '../admission-messages.js';
import { MINUTE, openBench, T0, type NewStore } from './bench.js';

export const t = (minutes: number): number => T0 + minutes * MINUTE;
const NATIONAL = '2.16.578';
const national = (number: string): string => cx(number, NATIONAL, 'NI');

export async function openFeed(newStore: NewStore) {
  const bench = await openBench(newStore);
  await bench.registry.provision([{ id: 'ox' }, { id: 'cuff' }]);
  const receive = createReceiver({ admissions: bench.admissions, conventions: {}, now: () => bench.clock.now });
  const answerTo = (message: string) => receive(Buffer.from(message), '127.0.0.1');
  const device = async (id = 'ox') => (await bench.registry.device(id))!;
  const minute = (time?: number) => (time === undefined ? '' : (time - T0) / MINUTE);
  return {
    ...{ ...bench, answerTo, device, newDevice: bench.device },
    async send(...messages: string[]): Promise<void> {
      for (const message of messages) expect(await answerTo(message)).toMatch(/\rMSA\|[AC]A\|/);
    },
    /** As `ann 10-20`. */
    worn: async (id?: string): Promise<string[]> =>
      (await device(id)).wearings.map(
        ({ patient, from, to }) => `${patient.split('|').at(-1)} ${minute(from)}-${minute(to)}`,
      ),
  };
}

function permutations<Item>(items: Item[]): Item[][] {
  if (items.length < 2) return [items];
  return items.flatMap((item, at) => permutations(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));
}

export function admissionsSuite(newStore: NewStore): void {
  const open = () => openFeed(newStore);
  const annOn = (more = {}) => pcim('ann', 'ox', { from: t(10), id: 'a1', ...more });

  describe('PCIM', () => {
    it('begins and ends wearings at the times that it gives, and corrects what is stored', async () => {
      const feed = await open();
      const patch = await feed.newDevice('patch');
      await patch.post(...[5, 15, 25].map((minute) => patch.record(0, minute * MINUTE, 97)));
      await feed.send(
        pcim('ann', 'patch', { from: t(10), recorded: t(30) }),
        pcim('ann', 'patch', { to: t(20), recorded: t(30) }),
      );
      expect((await feed.all()).map(({ patient }) => patient)).toEqual([undefined, mrn('ann'), undefined]);
      const trail = await feed.audit.list({ patients: [mrn('ann')], limit: 9 });
      const record = { activity: 'assign', what: 'Device/patch', by: { via: 'hl7v2', name: 'HIS at General' } };
      expect(trail).toMatchObject([record, record]);
    });

    it('gives a repeated validation the asserted time that it had before', async () => {
      const feed = await open();
      await feed.send(annOn({}), pcim('bob', 'ox', { from: t(10), cites: 'a1', status: 'C', recorded: t(12) }));
      const validation = pcim('ann', 'ox', { cites: 'a1', recorded: t(15) });
      await feed.send(annOn({ status: 'R' }), validation);
      expect(await feed.worn()).toEqual(['bob 10-']);
      await feed.send(validation);
      expect(await feed.worn()).toEqual(['bob 10-']);
    });

    it('believes no assertion until it is validated, and then takes its time', async () => {
      const feed = await open();
      await feed.send(annOn({ status: 'R' }));
      expect(await feed.worn()).toEqual([]);
      await feed.send(
        pcim('ann', 'ox', { cites: 'a1', recorded: t(15) }),
        pcim('ann', 'ox', { to: t(20), status: 'R', cites: 'a1' }),
      );
      expect(await feed.worn()).toEqual(['ann 10-']);
      await feed.send(pcim('ann', 'ox', { isEnd: true, cites: 'a1', recorded: t(25) }));
      expect(await feed.worn()).toEqual(['ann 10-20']);
    });

    it('corrects either time in either direction, and gives the time that is freed to nobody', async () => {
      const feed = await open();
      await feed.send(pcim('bob', 'ox', { from: t(0) }), annOn(), pcim('ann', 'ox', { to: t(20), cites: 'a1' }));
      const corrections: [object, string[]][] = [
        [{ from: t(12) }, ['bob 0-10', 'ann 12-20']],
        [{ from: t(8) }, ['bob 0-8', 'ann 8-20']],
        [{ to: t(25) }, ['bob 0-8', 'ann 8-25']],
        [{ from: t(9), to: t(15) }, ['bob 0-8', 'ann 9-15']],
      ];
      for (const [at, [times, worn]] of corrections.entries()) {
        await feed.send(pcim('ann', 'ox', { ...times, status: 'C', cites: 'a1', recorded: t(30 + at) }));
        expect(await feed.worn()).toEqual(worn);
      }
    });

    it("corrects the patient's identifier as the same wearing", async () => {
      const feed = await open();
      await feed.send(pcim('trauma1', 'ox', { from: t(10), id: 'a1' }));
      const [before] = (await feed.device()).wearings;
      await feed.send(pcim('ann', 'ox', { from: t(10), status: 'C', cites: 'a1', recorded: t(30) }));
      expect((await feed.device()).wearings).toEqual([{ ...before, patient: mrn('ann') }]);
    });

    it.each([
      ['W', false],
      ['D', true],
    ])('withdraws a whole association by %s, which needs no time, and no other', async (status, isEnd) => {
      const feed = await open();
      await feed.send(annOn({ to: t(20) }), pcim('ann', 'ox', { from: t(20) }));
      await feed.send(pcim('ann', 'ox', { status, isEnd, cites: 'a1', recorded: t(30) }), annOn({ recorded: t(40) }));
      expect(await feed.worn()).toEqual(['ann 20-']);
    });

    it('leaves alone what was typed since, and what is reported again on connecting', async () => {
      const feed = await open();
      await feed.registry.assign('ox', 'Patient/bob', t(0));
      await feed.registry.assign('ox', undefined, t(30));
      await feed.registry.assign('ox', 'Patient/cy', t(40));
      await feed.send(annOn({ recorded: t(50) }));
      await feed.registry.assign('ox', undefined, t(20));
      await feed.send(annOn({ recorded: t(60) }), annOn({ recorded: t(60), id: 'another' }));
      expect(await feed.worn()).toEqual(['Patient/bob 0-10', 'ann 10-20']);
    });

    it('takes an id that is used again for a new association', async () => {
      const feed = await open();
      await feed.send(annOn(), pcim('ann', 'ox', { to: t(20), id: 'a1' }), annOn({ from: t(30) }));
      await feed.send(pcim('bob', 'ox', { from: t(40), id: 'a1' }));
      expect(await feed.worn()).toEqual(['ann 10-20', 'ann 30-40', 'bob 40-']);
    });

    it('comes to the same wearings in whatever order, and however often, its reports arrive', async () => {
      const feed = await open();
      const random = seededRandom(7);
      const below = (limit: number) => Math.floor(random() * limit);
      for (let round = 0; round < 24; round++) {
        const device = `d${round}`;
        await feed.registry.provision([{ id: device }]);
        const [messages, truth]: [string[], string[]] = [[], []];
        for (let turn = 0; turn < 3; turn++) {
          const [patient, cites, start] = [`p${round}x${below(2)}`, `a${turn}`, 20 * turn + 5];
          let [from, to] = [start, start + 10];
          const update = (report: object) => messages.push(pcim(patient, device, { cites, ...report }));
          messages.push(pcim(patient, device, { from: t(from), id: cites }));
          update({ to: t(to) });
          if (below(2))
            update({ status: 'C', from: t((from += below(7) - 3)), to: t((to += below(7) - 3)), recorded: t(100) });
          if (below(4) === 0) update({ status: 'W', recorded: t(110) });
          else truth.push(`${patient} ${from}-${to}`);
        }
        const arriving = [...messages, ...messages.filter(() => below(2))].map((each) => [random(), each] as const);
        await feed.send(...arriving.sort(([a], [b]) => a - b).map(([, each]) => each));
        expect(await feed.worn(device), `round ${round}`).toEqual(truth);
      }
    });
  });

  describe('ADT', () => {
    const V1 = { visit: 'v1' };

    it("ends all of a patient's wearings at a discharge, and a cancellation restores those that nothing else has ended", async () => {
      const feed = await open();
      await feed.registry.provision([{ id: 'patch', patient: mrn('ann') }]);
      await feed.send(
        annOn(V1),
        pcim('ann', 'cuff', { from: t(10) }),
        adt('A03', 'ann', t(30), { ...V1, recorded: t(35) }),
      );
      const all = () => Promise.all(['ox', 'cuff', 'patch'].map(feed.worn));
      expect(await all()).toEqual([['ann 10-30'], ['ann 10-30'], ['ann -30']]);
      await feed.send(pcim('bob', 'ox', { from: t(40) }), pcim('ann', 'cuff', { to: t(38) }));
      await feed.send(adt('A13', 'ann', t(50), { ...V1, place: 'W9' }));
      expect(await all()).toEqual([['ann 10-40', 'bob 40-'], ['ann 10-38'], ['ann -']]);
      expect([(await feed.device('patch')).location, (await feed.device()).location]).toEqual([
        'Location/W9',
        undefined,
      ]);
    });

    it.each([V1, {}])('comes to the last discharge in any order, with %j', async (visit) => {
      const feed = await open();
      for (const [round, order] of permutations([0, 1, 2]).entries()) {
        const name = `p${round}`;
        await feed.registry.provision([{ id: name }]);
        const messages = [
          adt('A03', name, t(30), visit),
          adt('A13', name, t(35), visit),
          adt('A03', name, t(50), visit),
        ];
        await feed.send(
          pcim(name, name, { from: t(10), ...visit }),
          ...[...order, ...order].map((at) => messages[at]!),
        );
        expect(await feed.worn(name), `${order}`).toEqual([`${name} 10-50`]);
      }
    });

    it('tells a repeat from a new message where all fall in one second', async () => {
      const feed = await open();
      const discharge = adt('A03', 'ann', t(10));
      await feed.send(annOn(), discharge);
      expect(await feed.worn()).toEqual([]);
      await feed.send(adt('A13', 'ann', t(10)), discharge);
      expect(await feed.worn()).toEqual(['ann 10-']);
    });

    it("takes a corrected time of discharge, and ends a late association's wearing there", async () => {
      const feed = await open();
      await feed.send(annOn(V1), adt('A03', 'ann', t(30), V1), adt('A08', 'ann', t(60), { ...V1, left: t(40) }));
      await feed.send(pcim('ann', 'cuff', { from: t(20), recorded: t(70) }));
      expect([await feed.worn(), await feed.worn('cuff')]).toEqual([['ann 10-40'], ['ann 20-40']]);
    });

    it('lets a late discharge spare the next stay, and the end of another visit end nothing', async () => {
      const feed = await open();
      await feed.send(annOn(V1), pcim('ann', 'ox', { from: t(50), visit: 'v2' }), adt('A03', 'ann', t(30), V1));
      await feed.send(adt('A04', 'ann', t(55), { visit: 'clinic' }), adt('A03', 'ann', t(60), { visit: 'clinic' }));
      expect(await feed.worn()).toEqual(['ann 10-30', 'ann 50-']);
      expect((await feed.device()).wearings.map(({ visit }) => visit?.number)).toEqual(['v1', 'v2']);
      expect(await feed.admissions.refused(9)).toMatchObject([{ accepted: true, type: 'ADT^A03' }]);
    });

    it('does not revive a wearing of long ago for a cancellation that names no visit', async () => {
      const feed = await open();
      await feed.send(annOn(), adt('A03', 'ann', t(30)));
      feed.clock.now = t(9000);
      await feed.send(adt('A03', 'ann', t(8000)), adt('A13', 'ann', t(8010)));
      expect(await feed.worn()).toEqual(['ann 10-30']);
    });

    it('moves what a patient wears now, by the latest word on their place', async () => {
      const feed = await open();
      const places = async () => [(await feed.device()).location, (await feed.device('cuff')).location];
      await feed.send(pcim('ann', 'cuff', { from: t(0), to: t(5) }), annOn({ place: 'W4^12^B' }));
      await feed.send(adt('A02', 'ann', t(30), { place: '3 WEST ICU^1' }), adt('A02', 'ann', t(20), { place: 'Late' }));
      await feed.send(adt('A08', 'ann', t(40), { place: 'Other' }), adt('A04', 'ann', t(40), { place: 'Clinic' }));
      expect(await places()).toEqual(['Location/3-WEST-ICU.1', undefined]);
      await feed.send(pcim('ann', 'cuff', { from: t(25), place: 'W4^12^B', recorded: t(45) }));
      expect(await places()).toEqual(['Location/3-WEST-ICU.1', 'Location/3-WEST-ICU.1']);
      await feed.send(adt('A12', 'ann', t(50), { place: 'W4^12^B' }));
      expect(await feed.device()).toMatchObject({ location: 'Location/W4.12.B', place: ['W4', '12', 'B'] });
      await feed.registry.describe('ox', { location: 'Location/store' });
      expect((await feed.device()).place).toBeUndefined();
    });

    it("does not show the next wearer in the last one's bed, however they came by the device", async () => {
      const feed = await open();
      await feed.send(annOn({ place: 'W4^12^B' }), pcim('ann', 'cuff', { from: t(10) }), adt('A03', 'ann', t(20)));
      await feed.send(pcim('bob', 'ox', { from: t(30) }));
      await feed.registry.assign('cuff', 'Patient/cy', t(30));
      expect([(await feed.device()).location, (await feed.device('cuff')).location]).toEqual([
        'Location/W4',
        'Location/W4',
      ]);
      await feed.send(
        pcim('dee', 'ox', { from: t(40), place: 'W4^1' }),
        pcim('eve', 'ox', { from: t(50), place: 'W4^1' }),
      );
      expect((await feed.device()).location).toBe('Location/W4.1');
    });

    it('lists what it takes, where a patient may not be watched as the sender thinks', async () => {
      const feed = await open();
      await feed.registry.revoke('cuff');
      const doubtful: [string, string][] = [
        [pcim('bob', 'cuff', { from: t(10) }), 'cuff is revoked'],
        [adt('A03', 'ann', t(5), { recorded: t(20) }), 'still has ox'],
        [pcim('ann', 'ox', { status: 'W', cites: 'unheard', recorded: t(30) }), 'still has ox'],
        [adt('A45', 'ann', t(30)), 'moves no readings'],
        [pcim('cy', 'ox', { from: feed.clock.now + 60 * MINUTE }), 'only in 60 minutes'],
      ];
      await feed.send(annOn());
      for (const [message, reason] of doubtful) {
        feed.clock.now++;
        await feed.send(message);
        expect(await feed.admissions.refused(1)).toMatchObject([
          { accepted: true, reason: expect.stringContaining(reason) },
        ]);
      }
    });

    it('swaps two beds', async () => {
      const feed = await open();
      const second = adt('A17', 'bob', t(30), { place: 'W^1' }).split('\r').slice(2).join('\r');
      await feed.send(
        annOn(),
        pcim('bob', 'cuff', { from: t(10) }),
        adt('A17', 'ann', t(30), { place: 'W^2' }) + second,
      );
      expect([(await feed.device()).location, (await feed.device('cuff')).location]).toEqual([
        'Location/W.2',
        'Location/W.1',
      ]);
    });

    it('gives a wearing its visit, renumbers it, and voids it for good', async () => {
      const feed = await open();
      const visit = async () => (await feed.device()).wearings[0]!.visit;
      await feed.send(annOn(), adt('A01', 'ann', t(15), { visit: 'v1^^^H&1.2.4&ISO' }));
      expect(await visit()).toEqual({ number: 'v1', authority: ['H', '1.2.4', 'ISO'] });
      await feed.send(adt('A50', 'ann', t(20), { visit: 'v2', priorVisit: 'v1' }));
      expect((await visit())?.number).toBe('v2');
      await feed.send(adt('A11', 'ann', t(30), { visit: 'v2' }), adt('A01', 'ann', t(25), { visit: 'v2' }));
      expect([await visit(), await feed.worn()]).toEqual([undefined, ['ann 10-']]);
    });
  });

  describe('identifiers', () => {
    it('find a patient by any of them, but not where another record number comes with one', async () => {
      const feed = await open();
      await feed.registry.assign('cuff', `urn:oid:${NATIONAL}|n1`, t(0));
      await feed.send(pcim(`${cx('ann')}~${cx('x1', '1.9', 'PI')}`, 'ox', { from: t(10) }));
      expect((await feed.device()).wearings[0]!.identifiers).toEqual(['urn:oid:1.9|x1']);
      await feed.send(adt('A03', `${cx('bob')}~${cx('x1', '1.9', 'PI')}`, t(20)));
      await feed.send(adt('A03', `${national('n1')}~${cx('x1', '1.9', 'PI')}`, t(30)));
      expect([await feed.worn(), await feed.worn('cuff')]).toEqual([['ann 10-30'], ['n1 0-30']]);
    });

    it('are merged as a correction, after which the old one still finds the patient', async () => {
      const feed = await open();
      const patch = await feed.newDevice('patch', mrn('trauma1'));
      await patch.post(patch.record(0, 0, 97));
      const merge = adt('A40', 'ann', t(20), { prior: 'trauma1' });
      await feed.send(annOn(), merge, adt('A40', 'anne', t(25), { prior: 'ann' }), merge);
      expect(await feed.all()).toMatchObject([{ patient: mrn('anne'), version: 3 }]);
      await feed.send(pcim('trauma1', 'cuff', { from: t(28) }), adt('A03', 'trauma1', t(30)));
      expect(await Promise.all(['ox', 'cuff', 'patch'].map(feed.worn))).toEqual([
        ['anne 10-30'],
        ['anne 28-30'],
        ['anne -30'],
      ]);
    });

    it("are freed by a change, so that a repeat of it does not take the next holder's wearings", async () => {
      const feed = await open();
      const change = () => adt('A47', 'anne', t(20), { prior: 'ann' });
      await feed.send(annOn(), change(), pcim('ann', 'cuff', { from: t(30) }), change(), adt('A03', 'ann', t(40)));
      expect([await feed.worn(), await feed.worn('cuff')]).toEqual([['anne 10-'], ['ann 30-40']]);
      await feed.send(pcim('ann', 'ox', { to: t(50), cites: 'a1' }));
      expect(await feed.worn()).toEqual(['anne 10-50']);
    });

    it('can be changed back, and one beside the first changes alone', async () => {
      const feed = await open();
      await feed.send(pcim(`${cx('ann')}~${national('n1')}`, 'ox', { from: t(10) }));
      const change = () => adt('A47', 'anne', t(20), { prior: 'ann' });
      await feed.send(change(), adt('A47', 'ann', t(30), { prior: 'anne' }), change());
      await feed.send(adt('A47', national('n2'), t(40), { prior: national('n1') }));
      expect((await feed.device()).wearings).toMatchObject([
        { patient: mrn('ann'), identifiers: [`urn:oid:${NATIONAL}|n2`] },
      ]);
    });
  });

  it('refuses an unknown device with the reason, changes nothing, and lists the message once', async () => {
    const feed = await open();
    const message = pcim('ann', 'oz', { from: t(10) });
    const [answer] = [await feed.answerTo(message), await feed.answerTo(message)];
    expect([fieldOf(answer, 'MSA', 1), fieldOf(answer, 'ERR', 3)]).toEqual([
      'CE',
      '204^Unknown key identifier^HL70357',
    ]);
    const reason = 'No device "oz" has been provisioned';
    expect(await feed.admissions.refused(9)).toMatchObject([
      { controlId: fieldOf(message, 'MSH', 10), reason, times: 2 },
    ]);
  });
}
