// PUT of a setting. It only files a request: the device may be asleep, and has the last word.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Base, SettingType } from '../fhir/base.js';
import { isObject, type JsonObject } from '../fhir/json.js';
import { parseJson } from '../fhir/parse.js';
import { FhirwickError } from '../model/errors.js';
import { HttpError } from './errors.js';
import { noteShown } from './fhir-requests.js';
import { requireFormat, sendResource } from './respond.js';
import { needs } from './routes.js';
import { notFound, show } from './search/catalog.js';
import { findSetting } from './search/registry-finder.js';

export function expectedVersion({ headers }: FastifyRequest): number | undefined {
  const tag = headers['if-match']?.trim();
  if (tag === undefined || tag === '*') return undefined;
  const [, version] = /^(?:W\/)?"?(\d+)"?$/.exec(tag) ?? [];
  if (version === undefined) throw new HttpError(412, 'If-Match is not an ETag of this resource, such as W/"3".');
  return Number(version);
}

function isBadInput(error: unknown): error is FhirwickError {
  return error instanceof FhirwickError && error.fault === 'input';
}

export function unprocessable(error: unknown): never {
  throw isBadInput(error) ? new HttpError(422, error.message, error.field) : error;
}

export function settingRoutes(app: FastifyInstance, base: Base, type: SettingType): void {
  const { requested } = type;
  if (!requested) return;

  const request = async (
    { timeline, grant }: FastifyRequest,
    id: string,
    sent: JsonObject,
    ifVersion: number | undefined,
  ) => {
    const current = await findSetting(timeline, type, id);
    if (!current) throw notFound(type.type, id);
    if (ifVersion !== undefined && ifVersion !== current.version) {
      throw new FhirwickError('stale', `The setting is at version ${current.version} now. Read it again.`);
    }
    const [deviceId, key] = [current.source.id, current.setting.key];
    const { value, field } = requested(sent, [current, ...(await timeline.settings.history(deviceId, key))]);
    return timeline.settings
      .request(deviceId, key, value, { by: grant.token.name, ifVersion })
      .catch((error: unknown) => {
        throw isBadInput(error) ? new FhirwickError('input', `${field}: ${error.message}`, field) : error;
      });
  };

  app.register(async (exactly) => {
    // The usual parser would round a number before its decimals could be checked.
    exactly.removeAllContentTypeParsers();
    const types = ['application/json', 'application/fhir+json', 'application/json+fhir'];
    exactly.addContentTypeParser(types, { parseAs: 'string' }, async (_: FastifyRequest, text: string) =>
      parseJson(text),
    );

    const url = `/fhir/${base.name}/${type.type}/:id`;
    exactly.put<{ Params: { id: string }; Body?: JsonObject }>(
      url,
      needs('settings', { activity: 'update', type: type.type }),
      async (put, reply) => {
        requireFormat(put);
        if (!isObject(put.body)) throw new HttpError(400, `The body must be a ${type.type}, as a JSON object.`);
        const state = await request(put, put.params.id, put.body, expectedVersion(put)).catch(unprocessable);
        const shown = show(type, type.item(state));
        await noteShown(put, [shown]);
        return sendResource(reply.code(202), shown);
      },
    );
  });
}
