import { afterAll, describe, expect, it } from 'vitest';
import { pruneDelivered } from '../../../host/deliver/deliveries.js';
import { sentVersionsOf, picksOf } from '../../../host/deliver/destination-state.js';
import { packagePath } from '../../../host/package-root.js';
import {
  ack,
  closeConsumers,
  controlIdOf,
  fhirConsumer,
  mllpConsumer,
  named,
  outcome,
} from '../../support/consumers.js';
import type { Segments } from '../../support/consumers.js';
import { column, described, ScriptedDevice } from '../../support/scripted-device.js';
import { oximeter } from '../../support/uplink.js';
import { waitFor } from '../../support/wait.js';
import { closeWards, dip, isAlert, secondOf, START, steady, Ward } from '../../support/ward.js';

afterAll(() => closeWards().then(closeConsumers));

const [A, B, Z] = ['Patient/A', 'Patient/B', 'Patient/Z'];
const WORN_BY_A = { patient: A };

/** A FHIR server and an HL7 v2 engine, with one filter for both. */
async function setUp(filter?: object) {
  const ehr = await fhirConsumer(A, B, Z, 'Location/5', 'Location/6');
  const engine = await mllpConsumer();
  const fileOf = (filter?: object, more: object = {}) => ({
    destinations: [
      { name: 'ehr', push: ehr.url, filter, ...more },
      { name: 'engine', mllp: engine.address, filter },
    ],
  });
  const file = fileOf(filter);
  const ward = await Ward.open(file);
  const assign = (patient: string | undefined, second: number) =>
    ward.gateway.timeline.registry.assign('ox-1', patient, START + second * 1000);
  return { ehr, engine, ward, file, fileOf, assign };
}

const isSpo2 = (observation: any) => observation.code.coding[0].code === '150456';
const isVoid = ({ status }: any) => status === 'entered-in-error';
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);
const seconds = (observations: any[]) =>
  observations
    .filter(isSpo2)
    .map(secondOf)
    .sort((a, b) => a - b);
const standing = (observations: any[], patient: string) =>
  seconds(observations.filter((each) => !isVoid(each) && each.subject.reference === patient));

const patientOf = (message: Segments) => named(message, 'PID')[0]?.[3]![0];
const isAlertMessage = (message: Segments) => message[0]![8]!.includes('R40');
/** The seconds of the SpO2 rows that have this status. */
const rowSeconds = (messages: Segments[], status: string) =>
  messages
    .filter((message) => !isAlertMessage(message))
    .flatMap((message) => named(message, 'OBX'))
    .filter((row) => row[3]!.startsWith('150456^') && row[11] === status)
    .map((row) => Number(row[14]!.slice(10, 12)) * 60 + Number(row[14]!.slice(12, 14)))
    .sort((a, b) => a - b);
/** Each PCD-04 as its patient, phase and status. */
const alertsOf = (messages: Segments[]) =>
  messages.filter(isAlertMessage).map((message) => {
    const phase = named(message, 'OBX')[2]!;
    return `${patientOf(message)} ${phase[5]} ${phase[11]}`;
  });

describe.concurrent('a retraction', () => {
  it('does not go to a destination that was added after the readings had left its patient', async () => {
    const { ehr, engine, ward, file, assign } = await setUp({ patients: [A] });
    await ward.restart();
    for (const name of ['ehr', 'engine']) await ward.fetch(`/admin/deliveries/${name}`, 'DELETE');
    await ward.feed(dip(), WORN_BY_A);
    await assign(B, 10);
    await ward.restart(file);
    await ward.settled();
    await assign(Z, 5);
    await ward.settled();
    expect(seconds(ehr.held())).toEqual(range(0, 10));
    expect(seconds(ehr.held().filter(isVoid))).toEqual(range(5, 10));
    expect(ehr.held().filter(isAlert)).toEqual([]);
    expect(rowSeconds(engine.accepted, 'W')).toEqual(range(5, 10));
    expect(alertsOf(engine.accepted)).toEqual([]);
  });

  it('goes once to a lagging destination, for just what it was sent before it fell behind', async () => {
    const { ehr, engine, ward, file, assign } = await setUp({ patients: [A] });
    await ward.feed(steady(10), WORN_BY_A);
    await ward.settled();
    await ward.restart();
    await ward.feed(steady(10), { from: 10 });
    await assign(B, 7);
    await assign(Z, 6);
    await ward.restart(file);
    await ward.settled();
    await assign(B, 5);
    await ward.settled();
    expect(seconds(ehr.observations.filter(isVoid))).toEqual(range(5, 10));
    expect(standing(ehr.held(), A)).toEqual(range(0, 5));
    expect(rowSeconds(engine.accepted, 'W')).toEqual(range(5, 10));
  });

  it('follows a batch that was taken but never answered, across a restart', async () => {
    const { ehr, engine, ward, file, assign } = await setUp({ patients: [A] });
    engine.script = (_, socket) => socket.end();
    ehr.script = ({ text }) => (text.includes('"Observation"') ? outcome(504, 'Timed out') : undefined);
    await ward.feed(steady(10), WORN_BY_A);
    await waitFor('both to fail', async () => (await ward.statuses()).every(({ state }) => state === 'failing'));
    await ward.restart();
    await assign(B, 5);
    [engine.script, ehr.script] = [() => false, () => undefined];
    await ward.restart(file);
    await ward.settled();
    expect(seconds(ehr.held().filter(isVoid))).toEqual(range(5, 10));
    expect(rowSeconds(engine.accepted, 'W')).toEqual(range(5, 10));
  });

  it('follows what was sent, and not what the filter says by now', async () => {
    const { ehr, engine, ward, fileOf, assign } = await setUp({ patients: [A] });
    await ward.feed(steady(10), WORN_BY_A);
    await assign(B, 10);
    await ward.feed(steady(10), { from: 10 });
    await ward.settled();
    await ward.restart(fileOf({ patients: [B] }));
    await assign(Z, 5);
    await ward.settled();
    expect(seconds(ehr.held().filter(isVoid))).toEqual(range(5, 10));
    expect(rowSeconds(engine.accepted, 'W')).toEqual(range(5, 10));
  });

  it('reaches the ward that a device has left, and tells it of no new wearer or place', async () => {
    const { ehr, engine, ward, assign } = await setUp({ locations: ['5'] });
    await ward.feed(steady(10), { ...WORN_BY_A, location: 'Location/5' });
    await ward.settled();
    await ward.gateway.timeline.registry.describe('ox-1', { location: 'Location/6' });
    await ward.feed(steady(10), { from: 10 });
    await ward.settled();
    await assign(B, 5);
    await ward.settled();
    expect(seconds(ehr.held().filter(isVoid))).toEqual(range(5, 10));
    expect(ehr.heard.map(({ text }) => text).join()).not.toMatch(/Patient\/B|Location\/6/);
    expect(rowSeconds(engine.accepted, 'W')).toEqual(range(5, 10));
    expect(engine.accepted.flatMap((message) => named(message, 'PV1').map((pv1) => pv1[3]))).toEqual(['5']);
  });

  it('carries nothing of what was measured', async () => {
    const { ehr, engine, ward, assign } = await setUp({ patients: [A] });
    await ward.feed(dip(), WORN_BY_A);
    await ward.settled();
    const before = engine.accepted.length;
    await assign(B, 0);
    expect(await ward.settled()).toMatchObject([{ refused: 0 }, { refused: 0 }]);
    expect(ehr.held().filter(isVoid)).toHaveLength(102);
    expect([...new Set(ehr.held().flatMap(Object.keys))].sort().join(' ')).toBe(
      'code dataAbsentReason device effectiveDateTime id identifier resourceType status subject',
    );
    const numbers = engine.accepted
      .slice(before)
      .flatMap((each) => named(each, 'OBX').filter((row) => row[2] === 'NM'));
    expect(numbers.map((row) => `${row.slice(5, 9).join('')}${row[11]}`)).toEqual(Array(102).fill('W'));
  });

  it('voids a reading that came only with its alert', async () => {
    const { ehr, ward, assign } = await setUp({ patients: [A], interval: '1h' });
    await ward.feed(dip(), WORN_BY_A);
    await ward.settled();
    expect(standing(ehr.held(), A)).toEqual([0, 25, 35]);
    await assign(B, 30);
    await ward.settled();
    expect(standing(ehr.held(), A)).toEqual([0, 25]);
  });

  it('stands in for a correction that the server refuses', async () => {
    const { ehr, ward, assign } = await setUp();
    await ward.feed(steady(10), WORN_BY_A);
    await ward.settled();
    await assign('Patient/new', 5);
    await ward.settled();
    expect(standing(ehr.held(), A)).toEqual(range(0, 5));
    ehr.resources.set('Patient/new', {});
    await ward.fetch('/admin/deliveries/ehr/retry', 'POST');
    await ward.settled();
    expect(standing(ehr.held(), 'Patient/new')).toEqual(range(5, 10));
  });

  it('is not retried over a later correction', async () => {
    const { ehr, ward, assign } = await setUp({ patients: [A, Z] });
    await ward.feed(steady(3), WORN_BY_A);
    await ward.settled();
    ehr.script = ({ text }) => (text.includes('entered-in-error') ? outcome(422, 'No') : undefined);
    await assign(B, 0);
    expect((await ward.settled())[0]!.refused).toBe(1);
    ehr.script = () => undefined;
    await assign(Z, 0);
    await ward.settled();
    await ward.fetch('/admin/deliveries/ehr/retry', 'POST');
    await ward.settled();
    expect(standing(ehr.held(), Z)).toEqual(range(0, 3));
  });

  it('is still sent after retention has run, whose notes go with the logs', async () => {
    const { ehr, ward, assign } = await setUp({ patients: [A], interval: '1min' });
    const { timeline } = ward.gateway;
    const notes = () => Promise.all([picksOf, sentVersionsOf].map((of) => timeline.documents.count(of('ehr'))));
    // The readings were taken long before they arrive.
    const beforeArrival = Date.now() - 1;
    await ward.feed(steady(10), WORN_BY_A);
    await ward.settled();
    await pruneDelivered(timeline, beforeArrival);
    await assign(B, 0);
    await ward.settled();
    expect(seconds(ehr.held().filter(isVoid))).toEqual([0]);
    await pruneDelivered(timeline, Date.now() + 1000);
    expect(await notes()).toEqual([0, 0]);
  });

  it('voids an R5 association that a correction has done away with', async () => {
    const { ehr, ward, fileOf, assign } = await setUp();
    await ward.restart(fileOf(undefined, { base: 'r5' }));
    await ward.feed(steady(10), WORN_BY_A);
    await assign(B, 5);
    await ward.settled();
    await ward.restart(fileOf(undefined, { base: 'r5' }));
    await assign(Z, 3);
    await ward.settled();
    const associations = [...ehr.resources.values()].filter(({ resourceType }) => resourceType === 'DeviceAssociation');
    expect(associations.map(({ subject, status }) => [subject?.reference, status.coding[0].code])).toEqual([
      [A, 'unknown'],
      [undefined, 'entered-in-error'],
      [Z, 'attached'],
    ]);
  });

  it('voids no true R5 association where the server lacks the next wearer', async () => {
    const { ehr, ward, fileOf, assign } = await setUp();
    await ward.restart(fileOf(undefined, { base: 'r5' }));
    await ward.feed(steady(10), WORN_BY_A);
    await ward.settled();
    await assign('Patient/unregistered', 5);
    await ward.settled();
    const associations = [...ehr.resources.values()].filter(({ resourceType }) => resourceType === 'DeviceAssociation');
    expect(associations.map(({ subject, status }) => [subject?.reference, status.coding[0].code])).toEqual([
      [A, 'unknown'],
    ]);
  });

  it('voids no true R5 association where the device has left the ward', async () => {
    const { ehr, ward, fileOf, assign } = await setUp();
    await ward.restart(fileOf({ locations: ['5'] }, { base: 'r5' }));
    await ward.feed(steady(10), { ...WORN_BY_A, location: 'Location/5' });
    await ward.settled();
    await ward.gateway.timeline.registry.describe('ox-1', { location: 'Location/6' });
    await assign(B, 5);
    await ward.settled();
    const associations = [...ehr.resources.values()].filter(({ resourceType }) => resourceType === 'DeviceAssociation');
    expect(associations.map(({ subject }) => subject?.reference)).toEqual([A]);
  });
});

describe.concurrent('a batch that waits for its destination', () => {
  it('is not sent under a patient who has since been corrected', async () => {
    const { ehr, ward, assign } = await setUp();
    ehr.script = () => outcome(503, 'Down');
    await ward.feed(steady(10), WORN_BY_A);
    await ward.until(({ state }) => state === 'failing');
    await assign(B, 5);
    // One attempt may have begun before the assignment.
    const attempts = ehr.heard.length;
    await waitFor('another attempt', () => ehr.heard.length > attempts);
    ehr.script = () => undefined;
    await ward.settled();
    expect(standing(ehr.observations, A)).toEqual(range(0, 5));
    expect(standing(ehr.held(), B)).toEqual(range(5, 10));
  });
});

describe.concurrent('thinning', () => {
  it('gives each wearer of an interval a reading', async () => {
    const { ehr, engine, ward, assign } = await setUp({ interval: '1h' });
    await ward.feed(steady(10), WORN_BY_A);
    await assign(B, 10);
    await ward.feed(steady(10), { from: 10 });
    await ward.settled();
    expect([standing(ehr.held(), A), standing(ehr.held(), B)]).toEqual([[0], [10]]);
    expect(rowSeconds(engine.accepted, 'R')).toEqual([0, 10]);
  });

  it('picks for a wearer named afterwards, and leaves no pick under the wrong one', async () => {
    const { ehr, ward, assign } = await setUp({ interval: '1h' });
    await ward.feed(steady(20), WORN_BY_A);
    const after = async (patient: string, second: number) => {
      await ward.settled();
      await assign(patient, second);
      await ward.settled();
      return [standing(ehr.held(), A), standing(ehr.held(), B)];
    };
    expect(await after(B, 10)).toEqual([[0], [10]]);
    expect(await after(A, 10)).toEqual([[0, 10], []]);
    expect(await after(B, 15)).toEqual([[0, 10], [15]]);
    expect(await after(B, 0)).toEqual([[], [0, 10, 15]]);
  });
});

describe.concurrent('an alert that is corrected', () => {
  it('reaches a lagging destination once, with each start before its end', async () => {
    const { engine, ward, file, assign } = await setUp();
    await ward.restart();
    await ward.feed(dip(), WORN_BY_A);
    await assign(B, 30);
    // Enough in the alert lane that the last correction comes in a later batch.
    await ward.feed(range(0, 8).flatMap(dip), { id: 'ox-2', patient: Z });
    await assign(B, 0);
    await ward.restart(file);
    await ward.settled();
    // The first assignment parted the alert in two, and the second does not join them again.
    const alerts = alertsOf(engine.accepted).filter((alert) => !alert.startsWith('Z'));
    expect(alerts).toEqual(['B start C', 'B end C', 'B start F', 'B end C']);
  });

  it('is whole for the patient that it moves to, after the episode that they had', async () => {
    const { engine, ward, assign } = await setUp({ patients: [B] });
    await ward.feed(dip(), WORN_BY_A);
    await assign(B, 30);
    await ward.settled();
    await assign(B, 0);
    await ward.settled();
    expect(alertsOf(engine.accepted)).toEqual(['B start F', 'B end C', 'B start C', 'B end C']);
  });
});

describe("an alert whose reading is the last wearer's", () => {
  it('goes without that reading', async () => {
    const { ehr, engine, ward, file, assign } = await setUp({ patients: [B] });
    await ward.restart();
    const { timeline } = ward.gateway;
    const [key] = await timeline.registry.provision([{ id: 'ox-1', ...WORN_BY_A }]);
    const ox = await new ScriptedDevice(timeline, key!, oximeter()).introduce(START);
    const cited = ox.record(-9, 1000, column([88]), 70);
    await ox.post(cited, ox.record(-5, 2000, 0, 1, 0, 1, 3, 0, 90, 88, ox.seq - 1, 0));
    await assign(B, 1.5);
    await ward.restart(file);
    expect(await ward.settled()).toMatchObject([{ refused: 0 }, { refused: 0 }]);
    expect(ehr.held().map((each) => [isAlert(each), each.derivedFrom])).toEqual([[true, undefined]]);
    expect(engine.accepted.map((message) => named(message, 'OBX')[1]![5])).toEqual(['']);
  });
});

describe('an alert that is retried', () => {
  it('is followed by its end again', async () => {
    const { engine, ward } = await setUp();
    engine.script = (message, socket) =>
      alertsOf([message])[0] === 'A start F' && (socket.write(ack(controlIdOf(message), 'AE')), true);
    await ward.feed(dip(), WORN_BY_A);
    await ward.settled();
    engine.script = () => false;
    await ward.fetch('/admin/deliveries/engine/retry', 'POST');
    await ward.settled();
    expect(alertsOf(engine.accepted)).toEqual(['A end F', 'A start F', 'A end F']);
  });
});

describe('what is noted of a destination', () => {
  it('matches the golden documents', async () => {
    const { ward, assign } = await setUp({ interval: '2s' });
    const { timeline } = ward.gateway;
    const [key] = await timeline.registry.provision([{ id: 'ox-1', ...WORN_BY_A }]);
    const ox = await new ScriptedDevice(timeline, key!, described('oximeter')).introduce(START);
    await ox.post(ox.readings(0, [97, 96, 95, 96]));
    await ward.settled();
    await assign(B, 2);
    await ward.settled();
    const notes = await Promise.all([sentVersionsOf, picksOf].map((of) => timeline.documents.list(of('ehr'))));
    const text = notes.flat().map((note) => `${JSON.stringify(note)}\n`);
    await expect(text.join('')).toMatchFileSnapshot(packagePath('test', 'golden', 'delivery', 'sheets-1.ndjson'));
  });
});
