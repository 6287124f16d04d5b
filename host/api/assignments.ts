// Assigning: at once, or with a look before and a way back: docs/devices.md.
import type { Assignment, AssignmentUndo } from '../model/assignment.js';
import { previewAssignment } from '../registry/assignment-preview.js';
import { assignUndoably, LASTING_STATUSES, undoAssignment } from '../registry/assignment-undo.js';
import { described, object, PATIENT, TEXT, RECORDED } from './route-schema.js';
import type { ApiContext } from './routes.js';

type One<Body> = { Params: { id: string }; Body: Body };

const ROOT = '/admin/devices/:id/assignment';
const WEARER = { ...PATIENT, type: ['string', 'null'], description: `${PATIENT.description}. Null for nobody` };
/** The range of a device's clock. Seconds given by mistake fall before it, and would reassign every reading. */
const FROM = {
  ...{ type: 'integer', minimum: Date.UTC(2000, 0), maximum: Date.UTC(2106, 0) },
  description: 'Unix milliseconds, in the years 2000 to 2105',
};
const ASSIGNMENT = {
  patient: WEARER,
  from: { ...FROM, description: `${FROM.description}. Left out, it is the present` },
  keepSettings: { type: 'boolean' },
};
const UNDO = {
  basis: TEXT,
  steps: {
    ...{ type: 'array', minItems: 1 },
    items: object({ patient: WEARER, from: { ...FROM, maximum: 8e15 } }, ['patient', 'from']),
  },
  limits: { type: 'array', items: object({ key: TEXT, value: TEXT, unit: TEXT }, ['key', 'value', 'unit']) },
  alarms: { type: 'array', items: object({ key: TEXT, status: { enum: LASTING_STATUSES } }, ['key', 'status']) },
};
const PLACE = {
  type: 'array',
  minItems: 1,
  maxItems: 4,
  items: { type: 'string', pattern: '^[^\\x00-\\x1f\\x7f]{0,200}$' },
};

export function assignmentRoutes({ app }: ApiContext): void {
  app.post<One<Assignment>>(
    '/admin/devices/:id/assign',
    described(
      'admin',
      'Say who wears a device, from now or from an earlier time',
      { body: object(ASSIGNMENT, ['patient']) },
      RECORDED,
    ),
    async ({ timeline, params, body }, reply) =>
      reply.code(204).send(await timeline.registry.assign(params.id, body.patient ?? undefined, body.from, body)),
  );
  app.post<One<Assignment>>(
    `${ROOT}/preview`,
    described('admin', 'Say what an assignment would do, and change nothing', {
      body: object(ASSIGNMENT, ['patient']),
    }),
    (request) => previewAssignment(request.timeline, request.params.id, request.body),
  );

  app.post<One<Assignment & { basis?: string }>>(
    ROOT,
    described('admin', "Assign, unless the wearers have changed since the preview's `basis`. Gives the way back", {
      body: object({ ...ASSIGNMENT, basis: TEXT }, ['patient']),
    }),
    (request) => assignUndoably(request.timeline, request.params.id, request.body),
  );

  app.post<One<AssignmentUndo>>(
    `${ROOT}/undo`,
    described('admin', 'Take an assignment back, given what it answered', {
      body: object({ ...UNDO, place: PLACE }, Object.keys(UNDO)),
    }),
    async (request, reply) =>
      reply
        .code(204)
        .send(await undoAssignment(request.timeline, request.params.id, request.body, request.token!.name)),
  );
}
