// Signed images, their offers and each device's progress: docs/updates.md.
import { FhirwickError } from '../model/errors.js';
import { MAX_IMAGE_BYTES, type Recipients } from '../model/updates.js';
import { described, object, PAGING, TEXT } from './route-schema.js';
import type { ApiPlugin } from './routes.js';

const IMAGES = '/admin/images';

type Audience = { devices?: string[]; all?: true };
type OneImage<Body = unknown> = { Params: { id: string }; Body: Body };

const AUDIENCE = object({
  devices: { type: 'array', minItems: 1, items: TEXT },
  all: { enum: [true], description: "In place of `devices`: every device of the image's model" },
});

function recipientsOf({ devices, all }: Audience): Recipients {
  if (!devices === !all) throw new FhirwickError('input', 'Give either devices or all.', 'devices');
  return devices ?? 'all';
}

export const updateRoutes: ApiPlugin = async ({ app }) => {
  // In a scope of its own, so that no other route takes such a body.
  await app.register(async (scope) => {
    scope.addContentTypeParser(
      'application/octet-stream',
      { parseAs: 'buffer' },
      async (_: unknown, file: Buffer) => file,
    );
    const body = { content: { 'application/octet-stream': { schema: { description: 'An MCUboot image' } } } };
    scope.post(
      IMAGES,
      {
        ...described('admin', 'Add a signed image, which is offered to nobody yet', { body }),
        bodyLimit: MAX_IMAGE_BYTES,
      },
      async (request, reply) => {
        if (!Buffer.isBuffer(request.body))
          throw new FhirwickError('input', 'Send the image as application/octet-stream.');
        return reply.code(201).send(await request.timeline.updates.add(request.body));
      },
    );
  });

  app.get(IMAGES, described('admin', 'List the signed images'), async ({ timeline }) => ({
    images: await timeline.updates.images(),
  }));

  app.delete<OneImage>(
    `${IMAGES}/:id`,
    described('admin', 'Withdraw an image from all, and delete it'),
    async ({ timeline, params, grant }, reply) =>
      reply.code(204).send(await timeline.updates.remove(params.id, grant.actor)),
  );

  const changes = { offer: 'Offer an image to devices', withdraw: 'Withdraw it from those that have not yet switched' };
  for (const change of ['offer', 'withdraw'] as const) {
    app.post<OneImage<Audience>>(
      `${IMAGES}/:id/${change}`,
      described('admin', changes[change], { body: AUDIENCE }),
      async ({ timeline, params, body, grant }) => ({
        devices: await timeline.updates[change](params.id, recipientsOf(body), grant.actor),
      }),
    );
  }

  app.get<{ Querystring: { after?: string; limit: number } }>(
    '/admin/updates',
    described('admin', "List each device's running version, and what became of its last offer", {
      querystring: object(PAGING),
    }),
    async ({ timeline, query }) => {
      const devices = await timeline.updates.list(query);
      return { devices, next: devices.length === query.limit ? devices.at(-1)?.device : undefined };
    },
  );
};
