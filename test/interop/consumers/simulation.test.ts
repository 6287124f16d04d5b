// Consumers that are slow, down, throttling, refusing and losing answers, while devices change hands and wards and
// patients are erased. DELIVERY_SEEDS=1-20,35 runs other seeds.
import { describe, expect, it } from 'vitest';
import { shortId } from '../../../host/hl7v2/header.js';
import type { Entry } from '../../../host/model/timeline.js';
import { seededRandom } from '../../../host/simulator/random.js';
import { outcome } from '../../support/consumers.js';
import { alertsIn, chartOf, NOBODY, openEpisodesOf, patientIn } from '../../host/deliver/virtual/charts.js';
import { FhirPeer, type Mishap, type MllpPeer } from '../../host/deliver/virtual/network.js';
import { LOW, T0, VirtualWard, WELL } from '../../host/deliver/virtual/ward.js';

const SEEDS = (process.env.DELIVERY_SEEDS ?? '4,5,30').split(',').flatMap((range) => {
  const [first = 1, last = first] = range.split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, at) => first + at);
});
const SECONDS = 240;
const PATIENTS = Array.from({ length: 12 }, (_, at) => `Patient/pat-${String.fromCharCode(97 + at)}`);
const FOLLOWED = PATIENTS.filter((_, at) => at % 2 === 0);
/** A pulse on which one server always fails. */
const POISON = 199;
const MOODS = ['well', 'well', 'slow', 'down', 'failing', 'throttling', 'refusing', 'losing answers'] as const;

interface Consumer {
  name: string;
  peer: FhirPeer | MllpPeer;
  filter?: { patients?: string[]; locations?: string[] };
}

class World {
  readonly consumers: Consumer[] = [];
  /** The entries that erasures took, as they were then. */
  readonly erased: Entry[] = [];
  readonly erasedPatients: string[] = [];
  readonly story: string[] = [];
  /** The wards that each device has been in. */
  readonly places = new Map<string, Set<string>>();
  private readonly random: () => number;

  constructor(
    readonly ward: VirtualWard,
    seed: number,
  ) {
    this.random = seededRandom(seed);
  }

  async setUp(): Promise<void> {
    const { ward } = this;
    const add = (way: 'fhir' | 'mllp', name: string, settings: object & Pick<Consumer, 'filter'> = {}) =>
      this.consumers.push({ name, peer: ward[way](name, { timeout: '10s', ...settings }), ...settings });
    add('fhir', 'poisoned');
    add('fhir', 'batches', { filter: { patients: FOLLOWED }, ids: this.pick(['put', 'conditional']) } as object);
    add('fhir', 'ward-chart', { filter: { locations: ['5'] } });
    add('mllp', 'engine');
    add('mllp', 'followers', { filter: { patients: FOLLOWED } });
    add('mllp', 'ward-alarms', { filter: { locations: ['5'] } });
    Object.assign((ward.peers.get('batches') as FhirPeer).habits, { bundles: ['batch'], maxEntries: 50 });
    for (const { peer } of this.consumers)
      if (peer instanceof FhirPeer) for (const patient of PATIENTS) peer.resources.set(patient, {});
    for (const [at, location] of ['Location/5', 'Location/5', 'Location/6'].entries())
      this.places.set((await ward.oximeter({ patient: PATIENTS[at], location })).id, new Set([location]));
    this.calm();
    await ward.start();
  }

  async live(): Promise<void> {
    for (let second = 0; second < SECONDS; second++) {
      for (const oximeter of this.ward.oximeters) {
        if (this.random() < 1 / 25) oximeter.spo2 = oximeter.spo2 === LOW ? WELL : LOW;
        oximeter.pulse = this.random() < 1 / 300 ? POISON : 70;
      }
      for (const consumer of this.consumers) if (this.random() < 1 / 30) this.setMood(consumer, this.pick(MOODS));
      if (this.random() < 1 / 12) await this.befall();
      await this.ward.pass(1);
    }
    for (const oximeter of this.ward.oximeters) Object.assign(oximeter, { spo2: WELL, pulse: 70 });
    await this.ward.pass(15);
    await this.ward.report();
    // Left on, they would raise an alert for measuring nothing.
    this.ward.oximeters.length = 0;
    this.calm();
  }

  private pick<Item>(items: readonly Item[]): Item {
    return items[Math.floor(this.random() * items.length)]!;
  }

  private tell(what: string): void {
    this.story.push(`${(Date.now() - T0) / 1000} ${what}`);
  }

  private async befall(): Promise<void> {
    const { ward } = this;
    const oximeter = this.pick(ward.oximeters);
    const living = PATIENTS.filter((patient) => !this.erasedPatients.includes(patient));
    const what = this.pick([
      'hand over',
      'correct',
      'correct',
      'correct',
      'move',
      'move',
      'erase',
      'erase',
      'restart',
    ] as const);
    if (what === 'hand over' || what === 'correct') {
      const patient = this.random() < 0.15 ? undefined : this.pick(living);
      const from = what === 'correct' ? Date.now() - Math.floor(this.random() * 120) * 1000 - 500 : Date.now() + 500;
      this.tell(`${oximeter.id} to ${patient} from ${(from - T0) / 1000}`);
      await ward.assign(oximeter, patient, from);
    } else if (what === 'move' && oximeter.id !== 'ox-1') {
      const location = this.pick(['Location/5', 'Location/6']);
      this.tell(`${oximeter.id} to ${location}`);
      this.places.get(oximeter.id)!.add(location);
      await ward.timeline.registry.describe(oximeter.id, { location });
    } else if (what === 'erase') {
      const entries = await ward.entries();
      const versions = await ward.timeline.entries.history(this.pick(entries)?.id ?? '');
      const { patient } = this.pick(versions) ?? {};
      if (!patient || living.length < 4) return;
      this.tell(`erase ${patient}`);
      this.erased.push(...entries.filter((entry) => entry.patient === patient));
      this.erasedPatients.push(patient);
      await ward.erase(patient);
    } else if (what === 'restart') {
      this.tell(what);
      await ward.start();
    }
  }

  private calm(): void {
    for (const consumer of this.consumers) this.setMood(consumer, 'well');
  }

  private setMood({ name, peer }: Consumer, mood: (typeof MOODS)[number]): void {
    const sometimes = <Answer>(...answers: Answer[]) => (this.random() < 0.4 ? this.pick(answers) : undefined);
    const lost = () =>
      mood === 'losing answers' ? sometimes<Mishap>('taken, cut', 'taken, silent', 'cut') : undefined;
    const unknown = mood === 'refusing' ? PATIENTS.filter(() => this.random() < 0.5) : [];
    peer.delayMs = mood === 'slow' ? 4000 : 0;
    if (!(peer instanceof FhirPeer)) {
      peer.isDown = mood === 'down';
      peer.script = (message) =>
        mood === 'failing'
          ? 'AR'
          : mood === 'throttling'
            ? sometimes('AR' as const)
            : unknown.includes(patientIn(message))
              ? 'AE'
              : lost();
      return;
    }
    peer.script = () =>
      mood === 'down' ? 'down' : mood === 'failing' ? outcome(this.pick([500, 503, 504]), 'Out of order') : lost();
    peer.habits.onResource = ({ subject, patient = subject, valueQuantity }) => {
      if (name === 'poisoned' && valueQuantity?.value === POISON) return outcome(500, 'NullPointerException');
      if (unknown.includes(patient?.reference)) return outcome(400, `Resource ${patient.reference} not found`);
      return mood === 'throttling' && this.random() < 0.02 ? outcome(429, 'Slow down') : undefined;
    };
  }
}

const isPoison = (entry: Entry) =>
  entry.kind === 'reading' && entry.value?.type === 'Quantity' && entry.value.value === `${POISON}`;

function eventsHeard(peer: Consumer['peer'], episode: string): string[] {
  const isOfIt = (message: unknown) => JSON.stringify(message).includes(episode);
  if (peer instanceof FhirPeer)
    return peer.observations.filter(isOfIt).map(({ id, subject }) => `${id} ${subject.reference}`);
  return peer.accepted
    .filter(isOfIt)
    .map((message) => `${(peer.times.get(message)! - T0) / 1000} ${alertsIn([message])}`);
}

/** What is wrong with what a consumer holds. */
function faultsOf({ name, peer, filter = {} }: Consumer, current: Entry[], { erased, places }: World): string[] {
  const episodeOf = (episode: string) => (peer instanceof FhirPeer ? episode : shortId(episode));
  const lineOf = (entry: Entry): string => {
    const patient = entry.patient ?? NOBODY;
    if (entry.kind === 'alert') return `${episodeOf(entry.episode)} ${entry.state === 'inactive'} ${patient}`;
    return `${entry.source.id} ${entry.kind === 'reading' && entry.metric.code.code} ${entry.when.at} ${patient}`;
  };
  const isFollowed = ({ patient }: Entry) => !filter.patients || filter.patients.includes(patient!);
  const wasIn = ({ source }: Entry, ward: string) => places.get(source.id)!.has(ward);
  const must = current.filter(
    (entry) =>
      isFollowed(entry) &&
      !(filter.locations && wasIn(entry, 'Location/6')) &&
      !(name === 'poisoned' && isPoison(entry)),
  );
  // An alert that was on when its patient was erased ends as nobody's.
  const endsOf = (entry: Entry): Entry[] =>
    entry.kind === 'alert' ? [{ ...entry, state: 'inactive', patient: undefined }] : [];
  const isWanted = (entry: Entry) => isFollowed(entry) && (!filter.locations || wasIn(entry, 'Location/5'));
  const may = new Set(
    [...[...current, ...erased].filter(isWanted), ...erased.filter(isWanted).flatMap(endsOf)].map(lineOf),
  );
  const { readings, events } = chartOf(peer);
  const held = new Set([...readings, ...events.map(({ episode, isEnd, patient }) => `${episode} ${isEnd} ${patient}`)]);
  const said = JSON.stringify(peer.heard);
  return [
    ...must
      .map(lineOf)
      .filter((line) => !held.has(line))
      .map((line) => `lacks ${line}`),
    ...[...held].filter((line) => !may.has(line)).map((line) => `wrongly holds ${line}`),
    ...(new Set(readings).size < readings.length ? ['holds a reading twice'] : []),
    ...openEpisodesOf(peer).map((episode) => `has open ${episode}, after ${eventsHeard(peer, episode.split(' ')[0]!)}`),
    ...PATIENTS.filter((patient) => !isFollowed({ patient } as Entry) && said.includes(patient.slice(8))).map(
      (patient) => `heard of ${patient}`,
    ),
  ].map((fault) => `${name} ${fault}`);
}

describe('consumers of every temper', () => {
  it.each(SEEDS)('end with what they should hold: seed %i', async (seed) => {
    const ward = await VirtualWard.open(seed);
    const world = new World(ward, seed);
    await world.setUp();
    await world.live();
    const current = await ward.entries();
    const faults = async () => {
      const statuses = (await ward.statuses()).filter(({ name }) => name !== 'poisoned' || !current.some(isPoison));
      const busy = statuses.filter(({ state, refused, retrying }) => state !== 'current' || refused + retrying > 0);
      const traces = await Promise.all(world.erasedPatients.map((patient) => ward.documentsWith(patient.slice(8))));
      return [
        ...busy.map((status) => `is not done: ${JSON.stringify(status)}`),
        ...traces.flat().map((trace) => `names an erased patient: ${trace}`),
        ...world.consumers.flatMap((consumer) => faultsOf(consumer, current, world)),
      ];
    };
    for (let minutes = 0; minutes < 6 && (minutes === 0 || (await faults()).length > 0); minutes += 0.5)
      await ward.pass(30);
    const story = world.story.join('; ');
    expect([...ward.interruptions, ...(await faults())].slice(0, 12), story).toEqual([]);
    expect(current.length).toBeGreaterThan(50);
  });
});
