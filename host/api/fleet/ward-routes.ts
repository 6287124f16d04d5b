// The ward by patient, in words, for the page and any other client: docs/console.md.
import type { FastifyRequest } from 'fastify';
import type { Deliveries } from '../../model/delivery.js';
import { FhirwickError } from '../../model/errors.js';
import { checkPatient } from '../../model/names.js';
import type { Timeline } from '../../model/services.js';
import type { Device } from '../../model/timeline.js';
import type { DevicePage, LabelledTraces, PatientPage } from '../../model/ward-views.js';
import { deviceNamed, wearerNamed } from '../../registry/look-up.js';
import { described, object, PATIENT, TEXT, UNIX_MS } from '../route-schema.js';
import type { ApiContext } from '../routes.js';
import { alertHistory } from './alert-cards.js';
import { AnswersByContact } from './answers.js';
import { wardNotices } from './notices.js';
import { deviceCards, urgentFirst } from './device-cards.js';
import { isNotable } from './setting-cards.js';
import { treeOf } from './summaries.js';
import { checkSpan, stripsOf, tracesOf } from './traces.js';
import { wardPage, type WardQuery } from './ward.js';

interface Whose {
  patient?: string;
  device?: string;
}

// The caller names the wearer, so a hand-over between two requests cannot put values under the wrong name.
const WHOSE = { patient: PATIENT, device: { ...TEXT, description: 'Without `patient`: what it measured on nobody' } };
const WARD_QUERY = object({
  filter: { type: 'string', maxLength: 200, description: 'Part of the name of a patient, a location or a device' },
  offset: { type: 'integer', minimum: 0, default: 0 },
  limit: { type: 'integer', minimum: 1, maximum: 200, default: 50 },
  held: { type: 'string', description: 'The digests of groups that need not be sent again, run together' },
});

async function everWornBy({ registry }: Timeline, patient: string): Promise<Device[]> {
  return registry.devices({ patients: [patient], limit: Number.MAX_SAFE_INTEGER });
}

async function devicesOf(timeline: Timeline, { patient, device }: Whose): Promise<Device[]> {
  checkPatient(patient);
  if (device !== undefined) return [await deviceNamed(timeline.registry, device)];
  if (patient !== undefined) return everWornBy(timeline, patient);
  throw new FhirwickError('input', 'Give a patient, a device or both.', 'patient');
}

async function patientPage(timeline: Timeline, named: string): Promise<PatientPage> {
  checkPatient(named);
  const patient = await wearerNamed(timeline.registry, named);
  const [now, devices] = [Date.now(), await everWornBy(timeline, patient)];
  const cards = await deviceCards(
    timeline,
    devices.filter((device) => device.patient === patient),
  );
  const wearings = devices.flatMap(({ id, capabilities, wearings }) =>
    wearings
      .filter((each) => each.patient === patient)
      .map((each) => ({ ...each, device: id, name: capabilities?.name })),
  );
  return {
    now,
    patient,
    devices: urgentFirst(cards).map((card) => ({
      ...card,
      settings: card.settings.filter((each) => isNotable(each, now)),
    })),
    wearings: wearings.sort((a, b) => (b.from ?? 0) - (a.from ?? 0)),
  };
}

async function devicePage(timeline: Timeline, id: string): Promise<DevicePage> {
  const device = await deviceNamed(timeline.registry, id);
  const { capabilities, statuses, serialNumber, wearings } = device;
  const [card] = await deviceCards(timeline, [device]);
  const tree = capabilities && treeOf(capabilities, statuses);
  return { ...card!, now: Date.now(), serialNumber, tree, wearings: wearings.toReversed() };
}

async function tracesAcross(timeline: Timeline, whose: Whose, from: number, to: number): Promise<LabelledTraces> {
  checkSpan(from, to);
  const { patient } = whose;
  const all: LabelledTraces = { from, to, traces: [], unplaced: 0, dropped: 0, gaps: [], doubtful: 0 };
  for (const { capabilities, ...device } of await devicesOf(timeline, whose)) {
    const wasWorn = device.wearings.some(
      (each) => each.patient === patient && (each.from ?? 0) < to && (each.to ?? Infinity) > from,
    );
    if (!capabilities || !(wasWorn || device.patient === patient || whose.device)) continue;
    const some = await tracesOf(timeline, { ...device, capabilities, patient }, from, to);
    all.traces.push(...some.traces);
    all.gaps = all.gaps.concat(some.gaps);
    for (const count of ['unplaced', 'dropped', 'doubtful'] as const) all[count] += some[count];
  }
  return all;
}

export function wardRoutes({ app }: ApiContext, deliveries: Deliveries): void {
  const answers = new AnswersByContact();
  const remembered = ({ confinedTo }: FastifyRequest) => answers.for(confinedTo);

  app.get<{ Querystring: WardQuery }>(
    '/ward',
    described('read', 'Patients with their devices, the urgent first and the rest by location', {
      querystring: WARD_QUERY,
    }),
    (request) => wardPage(request.timeline, remembered(request), request.query),
  );

  app.get(
    '/ward/notices',
    described('read', 'Wrong clocks, refused messages, and destinations in trouble'),
    async (request) => {
      const { timeline, confinedTo } = request;
      if (confinedTo !== undefined) return wardNotices(timeline, remembered(request));
      const messages = await timeline.admissions.refused(Infinity);
      return wardNotices(timeline, remembered(request), await deliveries.statuses(), messages);
    },
  );

  app.get<{ Querystring: { patient: string } }>(
    '/ward/patient',
    described('read', "A patient's devices and wearings", { querystring: object({ patient: PATIENT }, ['patient']) }),
    (request) => patientPage(request.timeline, request.query.patient),
  );

  app.get<{ Querystring: { device: string } }>(
    '/ward/device',
    described('read', 'A device with its settings and wearers', { querystring: object({ device: TEXT }, ['device']) }),
    (request) => devicePage(request.timeline, request.query.device),
  );

  app.get<{ Querystring: Whose & { limit: number } }>(
    '/ward/alerts',
    described('read', 'Alert episodes, newest first, with who answered each', {
      querystring: object({ ...WHOSE, limit: { type: 'integer', minimum: 1, maximum: 500, default: 10 } }),
    }),
    async (request) => {
      const devices = await devicesOf(request.timeline, request.query);
      const whose = { devices: devices.map(({ id }) => id), patients: [request.query.patient ?? null] };
      return alertHistory(request.timeline, whose, request.query.limit);
    },
  );

  app.get<{ Querystring: Whose & { from: number; to: number } }>(
    '/ward/traces',
    described('read', "A patient's readings from all their devices, thinned for a chart", {
      querystring: object({ ...WHOSE, from: UNIX_MS, to: UNIX_MS }, ['from', 'to']),
    }),
    (request) => tracesAcross(request.timeline, request.query, request.query.from, request.query.to),
  );

  app.get<{ Querystring: Whose }>(
    '/ward/strips',
    described('read', "A device's latest waveforms, where they are that patient's", {
      querystring: object(WHOSE, ['device']),
    }),
    async ({ query, timeline }) => {
      const [{ capabilities, ...device }] = (await devicesOf(timeline, query)) as [Device];
      return capabilities ? stripsOf(timeline, { ...device, capabilities, patient: query.patient }) : [];
    },
  );
}
