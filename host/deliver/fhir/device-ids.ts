// The id under which a device is PUT. Its own may already be one of the hospital's, which must never be replaced.
// Every other id that the gateway writes holds a hash.
import { ID_SYSTEM } from '../../fhir/elements.js';
import { partId } from '../../fhir/ids.js';
import type { Documents } from '../../model/services.js';
import type { Device } from '../../model/timeline.js';
import type { Enrolment } from '../destination.js';
import { deviceIdsOf } from '../destination-state.js';
import { jsonOf } from './http.js';
import { pathOf, relinked } from './references.js';
import type { Outbound } from './resources.js';
import { hasIdentifier, whyUnreadable, type FhirSession } from './session.js';

/** The kinds of id that servers give out themselves. */
const SERVERS_OWN = /^(?:\d+|[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})$/i;

const standInFor = (deviceId: string): string => partId(deviceId, 'device', 'stand-in');

/** The resource as it is where the device has the id `standIn`. */
export function withDeviceId(resource: Outbound, deviceId: string, standIn: string): Outbound {
  if (standIn === deviceId) return resource;
  const own = `Device/${deviceId}`;
  const body = relinked(resource.body, (reference) => (reference === own ? { reference: `Device/${standIn}` } : {}));
  return pathOf(resource) === own
    ? { ...resource, id: standIn, body: { ...body, id: standIn } }
    : { ...resource, body };
}

export class DeviceIds {
  private readonly collection: string;

  constructor(
    private readonly session: FhirSession,
    private readonly documents: Documents,
    name: string,
    private readonly enrolment: Enrolment,
  ) {
    this.collection = deviceIdsOf(name);
  }

  /** Ask before each write of the device. */
  async choose({ id, provisionedAt }: Device, signal: AbortSignal): Promise<string> {
    if (this.session.server.ids !== 'put') return id;
    const chosen = await this.documents.get<string>(this.collection, id);
    if (chosen && chosen !== id) return chosen;
    const answer = await this.session.request(`Device/${id}`, { method: 'GET' }, signal);
    const held = jsonOf(answer);
    if (answer.ok && held.resourceType === 'Device')
      return hasIdentifier(held, { system: ID_SYSTEM, value: id }) ? id : standInFor(id);
    const state = answer.status === 410 ? 'deleted' : whyUnreadable(answer);
    // The first release has written it under its own id, without asking.
    if (chosen ?? provisionedAt < (this.enrolment.upgradedAt ?? 0)) return id;
    return state === 'unsupported' && !SERVERS_OWN.test(id) ? id : standInFor(id);
  }

  /** Only once the server has taken it, since a wrong token also denies a read. */
  async keep(deviceId: string, chosen: string): Promise<void> {
    if (this.session.server.ids !== 'put' || (await this.documents.get(this.collection, deviceId)) === chosen) return;
    await this.documents.write([{ collection: this.collection, id: deviceId, body: chosen }]);
  }
}
