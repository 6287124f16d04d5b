// One oximeter with the real core, and two patients who each see only their own. `send` gives a message's MSA-1.
import { expect } from 'vitest';
import { adt, cx, mrn, pcim } from './admission-messages.js';
import { Bedside } from './bedside.js';
import { mllpConsumer, named, type Segments } from './consumers.js';
import { OXIMETER } from './store-suite/bench.js';
import { waitFor } from './wait.js';
import { isAlert, Ward } from './ward.js';

/** Synthetic SpO2 values, each of which only one wearer has. */
const [ANN_WELL, ANN_LOW, ON_THE_SHELF, BOB_WELL] = [96, 84, 99, 93];
const ANN = `${cx('ann')}~${cx('n1', '2.16.578', 'NI')}`;
const fieldOf = (message: Segments, name: string, field: number): string => named(message, name)[0]?.[field] ?? '';

export async function tellStory(send: (port: number, message: string) => Promise<string>): Promise<void> {
  const [chart, icu] = [await mllpConsumer(), await mllpConsumer()];
  const destinations = [
    { name: 'chart', mllp: chart.address },
    { name: 'icu', mllp: icu.address, filter: { locations: ['ICU'] } },
  ];
  const ward = await Ward.open({ destinations }, { adtPort: 0 });
  const { timeline, coapUrl, adtPort } = ward.gateway;
  const [key] = await timeline.registry.provision([{ id: 'ox-1' }]);
  const ox = await Bedside.switchOn({ capabilities: OXIMETER, key: key!, coapUrl, time: Date.now() - 100_000 });
  const now = () => Math.floor(ox.board.time - 500);
  const tell = async (message: string) => expect(await send(adtPort!, message)).toMatch(/^[AC]A$/);
  async function measure(seconds: number, spo2: number): Promise<void> {
    await ox.run(seconds, () => ({ spo2, pulse: 70 }));
    await ox.drain();
    await ward.settled();
  }

  const onTheWard = { visit: 'v1', place: 'W4^12^B' };
  await tell(adt('A01', ANN, now(), onTheWard));
  await tell(pcim(ANN, 'ox-1', { from: now(), id: 'a1', status: 'R', ...onTheWard }));
  expect((await timeline.registry.device('ox-1'))?.wearings).toEqual([]);
  await tell(pcim(ANN, 'ox-1', { from: now(), cites: 'a1', ...onTheWard }));
  await measure(5, ANN_WELL);
  await measure(15, ANN_LOW);
  expect(await timeline.entries.activeAlerts()).toMatchObject([{ patient: mrn('ann'), alert: { key: 'low_spo2' } }]);
  expect(icu.heard).toEqual([]);

  await tell(adt('A02', ANN, now(), { visit: 'v1', place: 'ICU^3^A' }));
  await measure(5, ANN_WELL);
  await waitFor('the ICU to hear', () => icu.heard.length > 0);
  await tell(adt('A03', ANN, now(), { visit: 'v1', place: 'ICU^3^A' }));
  await measure(5, ON_THE_SHELF);
  await tell(adt('A01', 'bob', now(), { visit: 'v2', place: 'W4^12^B' }));
  await tell(pcim('bob', 'ox-1', { from: now(), visit: 'v2', place: 'W4^12^B' }));
  await measure(5, BOB_WELL);
  expect(await send(adtPort!, pcim('bob', 'ox-9', { from: now() }))).toBe('CE');

  async function seenBy(patient: string) {
    const { token } = await timeline.tokens.create('read', 'portal', { patient });
    const found = async (path: string): Promise<any[]> =>
      ((await (await ward.fetch(path, 'GET', undefined, token)).json()) as any).entry?.map(
        ({ resource }: any) => resource,
      ) ?? [];
    const observations = await found('/fhir/r4/Observation?_count=200');
    const readings = observations.filter((each) => !isAlert(each) && JSON.stringify(each.code).includes('150456'));
    const text = JSON.stringify([observations, await found('/fhir/r4/Device')]);
    return {
      values: readings.map(({ valueQuantity }) => valueQuantity.value),
      alerts: observations.filter(isAlert).length,
      names: ['ann', 'bob'].filter((name) => text.includes(`"${name}"`)),
    };
  }
  const times = (count: number, value: number) => Array<number>(count).fill(value);
  const [ann, bob] = [await seenBy(mrn('ann')), await seenBy(mrn('bob'))];
  ann.values.sort();
  expect(ann).toEqual({ values: [...times(15, ANN_LOW), ...times(10, ANN_WELL)], alerts: 2, names: ['ann'] });
  expect(bob).toEqual({ values: times(5, BOB_WELL), alerts: 0, names: ['bob'] });

  const addressed = (messages: Segments[]) => [
    ...new Set(
      messages.map((each) =>
        [fieldOf(each, 'PID', 3), fieldOf(each, 'PV1', 19)].map((field) => field.split('^')[0]).join(' '),
      ),
    ),
  ];
  expect(addressed(chart.heard).filter((each) => each.trim())).toEqual(['ann v1', 'bob v2']);
  expect(addressed(icu.heard).filter((each) => each.trim())).toEqual(['ann v1']);
  expect(fieldOf(icu.heard[0]!, 'PV1', 3)).toBe('ICU^3^A');
  expect((await ward.json('/admin/refused-messages')).messages).toMatchObject([
    { reason: 'No device "ox-9" has been provisioned' },
  ]);
}
