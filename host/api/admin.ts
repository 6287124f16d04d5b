// What the commands do to the registry and the tokens, over HTTP: docs/devices.md.
import { SCOPES, type DeviceKey, type Scope, type TokenLimits } from '../model/access.js';
import { FhirwickError } from '../model/errors.js';
import { checkPatient } from '../model/names.js';
import type { Provisioning } from '../model/services.js';
import { encodeKeyFile } from '../wire/key-file.js';
import { assignmentRoutes } from './assignments.js';
import { described, object, PAGING, PATIENT, TEXT, UNIX_MS, RECORDED } from './route-schema.js';
import type { ApiContext, ApiPlugin } from './routes.js';

type One<Body = unknown> = { Params: { id: string }; Body: Body };
export type DeviceListReader = (csv: Buffer) => Promise<Provisioning[]>;

const DETAILS = { serialNumber: TEXT, location: { ...TEXT, description: 'Such as `Location/ward-5`' } };
const DEVICE_LIST = {
  'application/json': {
    schema: { type: 'array', minItems: 1, items: object({ id: TEXT, patient: PATIENT, ...DETAILS }, ['id']) },
  },
  'text/csv': { schema: { description: 'The columns id, patient, serialNumber and location, under a heading row' } },
};

const keyFileOf = (key: DeviceKey): unknown => JSON.parse(encodeKeyFile(key));

function deviceRoutes({ app }: ApiContext, readDeviceList: DeviceListReader): void {
  app.get<{ Querystring: { after?: string; limit: number; patient?: string } }>(
    '/admin/devices',
    described('admin', 'List the devices, or those that a patient has worn', {
      querystring: object({ ...PAGING, patient: PATIENT }),
    }),
    async ({ timeline, query: { patient, ...page } }) => {
      checkPatient(patient);
      const patients = patient ? await timeline.registry.namesOf(patient) : undefined;
      const found = await timeline.registry.devices({ ...page, patients });
      const devices = found.map(
        ({ id, capabilities, patient, serialNumber, location, lastContact, revokedAt, wearings }) => {
          return { id, model: capabilities?.model, patient, serialNumber, location, lastContact, revokedAt, wearings };
        },
      );
      return { devices, next: found.length === page.limit ? found.at(-1)?.id : undefined };
    },
  );

  app.addContentTypeParser('text/csv', { parseAs: 'buffer' }, async (_: unknown, csv: Buffer) => readDeviceList(csv));
  app.post<{ Body?: Provisioning[] }>(
    '/admin/devices',
    described('admin', 'Provision devices, all or none. The key files are given only here', {
      body: { content: DEVICE_LIST },
    }),
    async ({ timeline, body }, reply) => {
      if (!Array.isArray(body))
        throw new FhirwickError('input', 'Send a list of devices, as application/json or text/csv.');
      return reply.code(201).send({ keys: (await timeline.registry.provision(body)).map(keyFileOf) });
    },
  );

  app.patch<One<Pick<Provisioning, 'serialNumber' | 'location'>>>(
    '/admin/devices/:id',
    described('admin', "Set a device's serial number or location", { body: object(DETAILS) }),
    async ({ timeline, params, body }, reply) =>
      reply.code(204).send(await timeline.registry.describe(params.id, body)),
  );

  app.post<One>(
    '/admin/devices/:id/revoke',
    described('admin', "Refuse a device's key from now on"),
    async ({ timeline, params }, reply) => reply.code(204).send(await timeline.registry.revoke(params.id)),
  );

  app.post<One>(
    '/admin/devices/:id/rekey',
    described('admin', 'Give a device a new key file. It keeps its backlog'),
    async ({ timeline, params }) => keyFileOf(await timeline.registry.rekey(params.id)),
  );
}

function tokenRoutes({ app }: ApiContext): void {
  app.get(
    '/token',
    described('read', 'The name and scope of the token that asks', {}, { letters: '' }),
    async ({ token }) => token,
  );
  app.get('/admin/tokens', described('admin', 'List the tokens'), async ({ timeline }) => ({
    tokens: await timeline.tokens.list(),
  }));
  app.post<{ Body: { scope: Scope; name?: string } & TokenLimits }>(
    '/admin/tokens',
    described(
      'admin',
      'Make a token. Its secret is given only here',
      {
        body: object({ scope: { enum: SCOPES }, name: TEXT, patient: PATIENT, expiresAt: UNIX_MS }, ['scope']),
      },
      RECORDED,
    ),
    async ({ timeline, body }, reply) =>
      reply.code(201).send(await timeline.tokens.create(body.scope, body.name, body)),
  );
  app.delete<One>(
    '/admin/tokens/:id',
    described('admin', 'Revoke a token', {}, RECORDED),
    async ({ timeline, params }, reply) => reply.code(204).send(await timeline.tokens.revoke(params.id)),
  );
}

export function adminRoutes(readDeviceList: DeviceListReader): ApiPlugin {
  return (context) => {
    const { app } = context;
    deviceRoutes(context, readDeviceList);
    assignmentRoutes(context);
    tokenRoutes(context);
    app.post<{ Body: { patient: string } }>(
      '/admin/erase',
      described(
        'admin',
        "Erase one patient's data, for good",
        { body: object({ patient: PATIENT }, ['patient']) },
        RECORDED,
      ),
      async ({ timeline, body }) => ({ erased: await timeline.upkeep.erase(body.patient) }),
    );
    app.get<{ Querystring: { limit: number } }>(
      '/admin/set-aside',
      described('admin', 'Records that could not be read, newest first', {
        querystring: object({ limit: PAGING.limit }),
      }),
      async ({ timeline, query }) => {
        const records = await timeline.upkeep.setAside(query.limit);
        return { records: records.map((record) => ({ ...record, bytes: Buffer.from(record.bytes).toString('hex') })) };
      },
    );
  };
}
