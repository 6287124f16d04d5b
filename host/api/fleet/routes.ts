// Summaries by device, which any client may use: docs/console.md.
import type { FastifyRequest } from 'fastify';
import { baseNamed } from '../../fhir/bases.js';
import type { Capabilities } from '../../model/capabilities.js';
import type { Deliveries } from '../../model/delivery.js';
import { FhirwickError } from '../../model/errors.js';
import type { Device } from '../../model/timeline.js';
import type { DeviceDetail, FleetPage } from '../../model/views.js';
import { deviceNamed } from '../../registry/look-up.js';
import { described, object, PAGING, TEXT, UNIX_MS } from '../route-schema.js';
import type { ApiPlugin } from '../routes.js';
import { summarise, treeOf } from './summaries.js';
import { checkSpan, stripsOf, tracesOf } from './traces.js';
import { wardRoutes } from './ward-routes.js';
import { wireView, type RecentDatagrams } from './wire.js';

type One<Query = object> = { Params: { id: string }; Querystring: Query };

export function fleetRoutes(recent: RecentDatagrams, deliveries: Deliveries): ApiPlugin {
  return (context) => {
    const { app } = context;
    wardRoutes(context, deliveries);

    const deviceOf = ({ params, timeline }: FastifyRequest<One>): Promise<Device> =>
      deviceNamed(timeline.registry, params.id);

    async function describedDevice(request: FastifyRequest<One>): Promise<Device & { capabilities: Capabilities }> {
      const { capabilities, ...device } = await deviceOf(request);
      if (!capabilities) throw new FhirwickError('not-found', `${device.id} has not described itself yet.`);
      return { ...device, capabilities };
    }

    const since = {
      ...UNIX_MS,
      description: 'Leaves out the values of devices with no change since this Unix millisecond',
    };
    app.get<{ Querystring: { after?: string; limit: number; since?: number } }>(
      '/fleet',
      described('read', 'Each device with its wearer, alerts and latest values', {
        querystring: object({ ...PAGING, since }),
      }),
      async ({ query, timeline }): Promise<FleetPage> => {
        const now = Date.now();
        const devices = await timeline.registry.devices(query);
        const next = devices.length === query.limit ? devices.at(-1)?.id : undefined;
        return { now, devices: await summarise(timeline, devices, query.since), next };
      },
    );

    app.get<One>(
      '/fleet/:id',
      described('read', 'One device, with its tree'),
      async (request): Promise<DeviceDetail> => {
        const device = await deviceOf(request);
        const [summary] = await summarise(request.timeline, [device]);
        const tree = device.capabilities && treeOf(device.capabilities, device.statuses);
        return { ...summary!, now: Date.now(), serialNumber: device.serialNumber, tree };
      },
    );

    app.get<One<{ from: number; to: number }>>(
      '/fleet/:id/traces',
      described('read', "The wearer's readings, thinned for a chart, with limits and alert episodes", {
        querystring: object({ from: UNIX_MS, to: UNIX_MS }, ['from', 'to']),
      }),
      async (request) => {
        const { from, to } = request.query;
        checkSpan(from, to);
        return tracesOf(request.timeline, await describedDevice(request), from, to);
      },
    );

    app.get<One>('/fleet/:id/strips', described('read', "The wearer's latest waveforms"), async (request) =>
      stripsOf(request.timeline, await describedDevice(request)),
    );

    app.get<One<{ base: string }>>(
      '/fleet/:id/wire',
      described('read', 'The latest report, as labelled bytes and as FHIR', {
        querystring: object({ base: { ...TEXT, default: 'r4' } }),
      }),
      async (request) =>
        wireView(
          request.timeline,
          await deviceOf(request),
          baseNamed(request.query.base),
          recent.of(request.params.id),
        ),
    );
  };
}
