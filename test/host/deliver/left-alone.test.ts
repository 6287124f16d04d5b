// Nothing waits for an operator, and nothing that fails holds an alarm back.
import { describe, expect, it } from 'vitest';
import { openDeliveries } from '../../../host/deliver/deliveries.js';
import { controlIdOf, named, outcome } from '../../support/consumers.js';
import { isAlert } from '../../support/ward.js';
import { alertsIn, countsOf, isAlertMessage, openEpisodesOf, patientIn } from './virtual/charts.js';
import { A, B, VirtualWard, WELL, type Oximeter } from './virtual/ward.js';

const POISON = 199;
const isPoisoned = (text: string) => text.includes(`"value":${POISON},`);

/** `seconds` of readings, with one poisoned at second `at`. */
async function withPoison(ward: VirtualWard, oximeter: Oximeter, at: number, seconds = 100): Promise<void> {
  for (let second = 0; second < seconds; second++) {
    oximeter.pulse = second === at ? POISON : 70;
    await ward.pass(1);
  }
  await ward.report();
}

describe('an alarm that is refused', () => {
  it('is taken soon after five seconds of AR', async () => {
    const ward = await VirtualWard.open();
    const engine = ward.mllp('engine');
    await ward.start();
    engine.script = () => 'AR';
    await ward.dip(await ward.oximeter());
    await ward.pass(5);
    engine.script = () => undefined;
    expect(await ward.until('the alarm', () => alertsIn(engine.accepted).length)).toBeLessThanOrEqual(1);
    await ward.settle();
  });

  it.each(['AR', 'AE'] as const)(
    'with %s holds up no later one, shows as trouble, and is whole once it is taken',
    async (code) => {
      const ward = await VirtualWard.open();
      const engine = ward.mllp('engine', { warnAfter: '20s' });
      const [first, second] = [await ward.oximeter(), await ward.oximeter({ patient: B })];
      await ward.start();
      engine.script = (message) =>
        patientIn(message) === A && !alertsIn([message])[0]?.includes('end') ? code : undefined;
      first.spo2 = 85;
      await ward.pass(1);
      await ward.dip(second);
      expect(alertsIn(engine.accepted)).toEqual(['bob start F']);
      first.spo2 = WELL;
      await ward.pass(30);
      expect((await ward.status('engine')).trouble?.cause).toBe('refusing-alerts');
      engine.script = () => undefined;
      await ward.settle();
      expect(alertsIn(engine.accepted)).toEqual(['bob start F', 'ann end F', 'ann start F', 'ann end F']);
      expect((await ward.status('engine')).trouble).toBeUndefined();
    },
  );

  it('goes without its reading where that is what the server fails on', async () => {
    const ward = await VirtualWard.open();
    const ehr = ward.fhir('ehr');
    ehr.habits.onResource = (resource) =>
      resource.valueQuantity?.value === 85 && !isAlert(resource) ? outcome(500, 'No') : undefined;
    await ward.start();
    await ward.dip(await ward.oximeter());
    expect(await ward.until('the alarm', () => openEpisodesOf(ehr).length)).toBeLessThan(10);
  });
});

describe('an alarm from a device that nobody wears', () => {
  it('says where it is', async () => {
    const ward = await VirtualWard.open();
    const engine = ward.mllp('engine');
    await ward.start();
    await ward.dip(await ward.oximeter({ patient: undefined, location: 'Location/5' }));
    expect(
      engine.accepted.filter(isAlertMessage).map((message) => [named(message, 'PID'), named(message, 'PV1')]),
    ).toEqual([[[['PID', '', '', '', '', '^^^^^^U']], [['PV1', '', 'U', '5']]]]);
  });
});

describe('a resource that a server always fails on', () => {
  const FAILURES = {
    500: outcome(500, 'Oops'),
    504: outcome(504, 'Late'),
    silence: 'silent',
    'a reset': 'cut',
  } as const;
  const cases = Object.keys(FAILURES).flatMap((failure) =>
    [0, 99].map((at) => [failure as keyof typeof FAILURES, at] as const),
  );

  it.each(cases)(
    'with %s, at second %i, is set aside alone, and the rest is there within 2 minutes',
    async (failure, at) => {
      const ward = await VirtualWard.open();
      const ehr = ward.fhir('ehr');
      ehr.script = ({ text }) => (isPoisoned(text) ? FAILURES[failure] : undefined);
      await withPoison(ward, await ward.oximeter(), at);
      await ward.start();
      expect(await ward.settle(1)).toBeLessThan(120);
      expect(countsOf(ehr)).toEqual({ [A]: 199 });
      expect((await ward.status('ehr')).lastError!.message).toMatch(/^Set aside: /);
      ehr.script = () => undefined;
      await ward.settle();
      expect(countsOf(ehr)).toEqual({ [A]: 200 });
    },
  );

  it('is told from an outage by what comes later, where it is alone', async () => {
    const ward = await VirtualWard.open();
    const ehr = ward.fhir('ehr', { filter: { codes: ['MDC_PULS_OXIM_PULS_RATE'] } });
    ehr.script = ({ text }) => (isPoisoned(text) ? outcome(500, 'Oops') : undefined);
    const oximeter = await ward.oximeter();
    await ward.start();
    await withPoison(ward, oximeter, 0, 1);
    await ward.pass(100);
    expect(await ward.status('ehr')).toMatchObject({ state: 'failing', refused: 0 });
    oximeter.spo2 = WELL;
    await withPoison(ward, oximeter, -1, 10);
    expect(await ward.settle(1)).toBeLessThan(30);
    expect(ehr.observations).toHaveLength(10);
  });

  it("does not let one patient's readings, all of which fail, hold up another's", async () => {
    const ward = await VirtualWard.open();
    const ehr = ward.fhir('ehr');
    ehr.script = ({ text }) => (text.includes(A) ? outcome(500, 'Oops') : undefined);
    await ward.oximeter();
    await ward.pass(300);
    await ward.report();
    await ward.oximeter({ patient: B });
    await ward.pass(60);
    await ward.report();
    await ward.start();
    expect(await ward.until("the other's readings", () => countsOf(ehr)[B] === 120)).toBeLessThan(120);
    ehr.script = () => undefined;
    await ward.settle();
    expect(countsOf(ehr)).toEqual({ [A]: 600, [B]: 120 });
  });

  it('is not what a server that is down has', async () => {
    const ward = await VirtualWard.open();
    const [ehr, engine] = [ward.fhir('ehr'), ward.mllp('engine')];
    const oximeter = await ward.oximeter();
    await ward.start();
    await ward.pass(61);
    [ehr.script, engine.script] = [() => outcome(500, 'The database is gone'), () => 'cut'];
    await ward.dip(oximeter);
    await ward.pass(200);
    expect(await ward.statuses()).toMatchObject(
      Array(2).fill({ state: 'failing', refused: 0, trouble: { cause: 'failing' } }),
    );
    [ehr.script, engine.script] = [() => undefined, () => undefined];
    await ward.report();
    expect(await ward.settle(Infinity)).toBeLessThan(20);
    expect(await ward.statuses()).toMatchObject(Array(2).fill({ refused: 0, trouble: undefined }));
    expect([ehr, engine].map(countsOf)).toEqual([{ [A]: 544 }, { [A]: 544 }]);
  });

  it('on MLLP is set aside too, keeps its control id, and gives way to an alarm when it is tried again', async () => {
    const ward = await VirtualWard.open();
    const engine = ward.mllp('engine', { batch: 10 });
    const isDeadly = (message: string[][]) => named(message, 'OBX').some((row) => row[5] === `${POISON}`);
    engine.script = (message) => (isDeadly(message) ? 'silent' : undefined);
    const oximeter = await ward.oximeter();
    await withPoison(ward, oximeter, 0);
    await ward.start();
    expect(await ward.settle(1)).toBeLessThan(120);
    await ward.until('another try', () => isDeadly(engine.heard.at(-1)!));
    await ward.dip(oximeter);
    expect(await ward.until('the alarm', () => alertsIn(engine.accepted).length)).toBeLessThanOrEqual(1);
    expect(new Set(engine.heard.filter(isDeadly).map(controlIdOf)).size).toBe(1);
  });
});

describe('readings of a patient who is registered later', () => {
  it('arrive by themselves, and cost few requests meanwhile, also across a restart', async () => {
    const ward = await VirtualWard.open();
    const ehr = ward.fhir('ehr');
    await ward.oximeter({ patient: 'Patient/new' });
    await ward.start();
    await ward.pass(300);
    await ward.report();
    await ward.start();
    const before = ehr.heard.length;
    await ward.pass(300);
    expect(ehr.heard.length - before).toBeLessThan(30);
    expect(await ward.status('ehr')).toMatchObject({ state: 'current', trouble: { cause: 'failing' } });
    expect((await openDeliveries(ward.timeline).refused('ehr', { limit: 50 })).length).toBeLessThan(9);
    ehr.resources.set('Patient/new', {});
    expect(await ward.settle()).toBeLessThan(160);
    expect(countsOf(ehr)).toEqual({ 'Patient/new': 600 });
    expect(ehr.resources.get('Device/ox-1').patient).toEqual({ reference: 'Patient/new' });
  });
});

describe('a destination that lags', () => {
  it('is in trouble after its warnAfter, and not for what was stored before it was added', async () => {
    const ward = await VirtualWard.open();
    const engine = ward.mllp('engine', { batch: 1, warnAfter: '30s' });
    await withPoison(ward, await ward.oximeter(), -1, 60);
    engine.delayMs = 1000;
    await ward.start();
    await ward.pass(25);
    expect(await ward.status('engine')).toMatchObject({ state: 'behind', trouble: undefined });
    await ward.pass(10);
    expect((await ward.status('engine')).trouble?.cause).toBe('lagging');
  });
});
