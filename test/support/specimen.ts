// A synthetic timeline with one of everything that a FHIR version has to say, for tests of the renderers alone.
import { loadDescription } from '../../host/description/load.js';
import { resourceOf, resourcesOfDevice, resourcesOfEntry, type Base, type Resource } from '../../host/fhir/base.js';
import { snapshotsOf } from '../../host/fhir/snapshots.js';
import { STATUS_FLAGS, type StatusFlag } from '../../host/model/status.js';
import type { Device, Entry, Measured, When } from '../../host/model/timeline.js';
import { plainExample } from './descriptions.js';

export const capabilities = await loadDescription(plainExample('ward-monitor'));
const START = Date.UTC(2026, 2, 1, 8, 0, 0, 250);
const BY_IDENTIFIER = 'urn:oid:2.999.1|A-17';
const AWKWARD_TEXT = '<a b="c">&amp; é\tx';

const device: Device = {
  id: 'wm-1',
  serialNumber: 'SN-0042',
  location: 'Location/ward-5',
  provisionedAt: START - 60_000,
  capabilities,
  describedAt: START - 1000,
  formerCapabilities: [],
  wearings: [
    { id: 'w1', patient: BY_IDENTIFIER, to: START },
    { id: 'w2', patient: 'Patient/123', from: START },
  ],
  patient: 'Patient/123',
  statuses: { '': 'on', 'oximetry/finger': 'transduc-discon' },
  clock: { boardTime: START, gatewayTime: START + 1500 },
  backlog: 0,
  version: 3,
  lastUpdated: START + 120_000,
};

const silent: Device = {
  ...{ id: 'new-1', provisionedAt: START, formerCapabilities: [], wearings: [], statuses: {} },
  ...{ backlog: 0, version: 1, lastUpdated: START },
};

const at = (seconds: number): When => ({ basis: 'board', at: START + seconds * 1000, latest: START + seconds * 1000 });
const metric = (key: string) => capabilities.metrics.find((each) => each.key === key)!;
const amount = (value: string, unit: string, ...flags: StatusFlag[]): Measured => ({
  value: { type: 'Quantity', value, unit },
  flags,
});
const entry = (id: string, seconds: number) => ({
  ...{ id, source: { id: device.id, capabilities }, when: at(seconds) },
  ...{ patient: 'Patient/123' as string | undefined, version: 1, lastUpdated: START + 120_000 },
});
const reading = (id: string, seconds: number, key: string, measured: Measured) => ({
  ...entry(id, seconds),
  ...{ kind: 'reading' as const, metric: metric(key), ...measured },
});
const pressure = (id: string, seconds: number, mean: Measured): Entry => ({
  ...reading(id, seconds, 'bp', { flags: [] }),
  facets: [amount('120', 'mm[Hg]'), amount('80', 'mm[Hg]'), mean],
});
const lying = { system: 'urn:fhirwick:example:posture', code: 'lying', display: 'Lying' };

export const entries: Entry[] = [
  reading('spo2', 0, 'spo2', amount('97.0', '%')),
  reading('temp', 0, 'temp', amount('36.50', 'Cel')),
  reading('posture', 0, 'posture', { value: { type: 'Coding', code: lying }, flags: [] }),
  reading('note', 0, 'note', { value: { type: 'string', text: AWKWARD_TEXT }, flags: [] }),
  pressure('bp', 0, amount('93.5', 'mm[Hg]')),
  pressure('bp-no-mean', 1, { flags: ['invalid'] }),
  { ...entry('pleth', 2), kind: 'waveform', metric: metric('pleth'), samples: [512, null, -3] },
  ...STATUS_FLAGS.map((flag, bit) =>
    reading(`flag-${flag}`, 10 + bit, 'pulse', bit < 5 ? { flags: [flag] } : amount('61', '/min', flag)),
  ),
  { ...reading('unworn', 30, 'spo2', amount('96.0', '%')), patient: undefined },
  { ...reading('identified', -5, 'spo2', amount('95.0', '%')), patient: BY_IDENTIFIER, version: 2 },
  {
    ...reading('bounded', 40, 'spo2', amount('94.0', '%')),
    when: { ...at(40), basis: 'bounded', earliest: START + 35_000 },
  },
  { ...entry('gap', 50), kind: 'gap', until: at(60), readings: 22, events: 0 },
  {
    ...entry('alert', 0),
    ...{ kind: 'alert', alert: capabilities.alerts[0]!, episode: 'episode-1', phase: 'start', state: 'active' },
    ...{ priority: 'medium', inactivation: 'enabled', threshold: '98.0', cause: { readingId: 'spo2', value: '97.0' } },
  } as Entry,
];

export function resourcesIn(base: Base): Resource[] {
  const snapshots = snapshotsOf(entries.filter((each) => 'metric' in each));
  const all = [
    ...[device, silent].flatMap((each) => resourcesOfDevice(base, each)),
    ...entries.flatMap((each) => resourcesOfEntry(base, each)),
    ...base.types.flatMap((type) => (type.from === 'snapshots' ? snapshots.map((each) => resourceOf(type, each)) : [])),
  ];
  return [...new Map(all.map((resource) => [`${resource.type}/${resource.id}`, resource])).values()];
}

/** Every kind of body that a base answers with, by name. */
export function bodiesIn(base: Base) {
  const baseUrl = `https://gateway.test/fhir/${base.name}`;
  const listing = {
    baseUrl,
    self: `${baseUrl}/Observation?a=1&b=2`,
    next: `${baseUrl}/Observation?c`,
    settledAt: START,
  };
  const resources = resourcesIn(base);
  const offers = [...new Map(base.types.toReversed().map((type) => [type.type, type])).values()].map((type) => ({
    type: type.type,
    interactions: ['read', 'vread', 'history-instance', 'search-type'],
    parameters: Object.entries(type.parameters).map(([name, parameter]) => ({ name, type: parameter.type })),
    operations: [
      { name: `last-${type.type}`, definition: 'http://hl7.org/fhir/OperationDefinition/Observation-lastn' },
    ],
  }));
  const software = { name: 'fhirwick', version: '1' };
  const statement = { base, baseUrl, software, date: START, cors: false, offers, interactions: [], operations: [] };
  const first = resources.filter(({ type }) => type.endsWith('Observation')).slice(0, 1);
  return {
    ...Object.fromEntries(resources.map(({ type, id, body }) => [`${type}-${id}`, body])),
    search: base.shapes.bundle({ ...listing, kind: 'searchset', total: 1, matches: first, includes: [] }),
    history: base.shapes.bundle({ ...listing, kind: 'history', matches: first, includes: [] }),
    outcome: base.shapes.outcome({ code: 'invalid', message: 'No such parameter <x>', field: 'code' }),
    conformance: base.shapes.conformance(statement),
  };
}
