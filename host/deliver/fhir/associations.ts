// R5 has a resource for each wearing. One that a correction has done away with must not stay attached on the server.
import type { Resource } from '../../fhir/base.js';
import { concept, ID_SYSTEM } from '../../fhir/elements.js';
import type { Device } from '../../model/timeline.js';
import type { Documents } from '../../model/services.js';
import { associationsOf } from '../destination-state.js';

const TYPE = 'DeviceAssociation';
const IN_ERROR = { system: 'http://hl7.org/fhir/deviceassociation-status', code: 'entered-in-error' };

export class Associations {
  private readonly collection: string;

  constructor(
    private readonly documents: Documents,
    name: string,
  ) {
    this.collection = associationsOf(name);
  }

  /** Notes the associations among `resources`, which are about to be sent. Returns what voids those not `standing`. */
  async voidsBeside(resources: Resource[], standing: Resource[], device: Device): Promise<Resource[]> {
    const { documents, collection } = this;
    const sent = (await documents.get<string[]>(collection, device.id)) ?? [];
    const fresh = resources.filter(({ type, id }) => type === TYPE && !sent.includes(id)).map(({ id }) => id);
    if (fresh.length > 0) await documents.write([{ collection, id: device.id, body: [...sent, ...fresh] }]);
    return sent
      .filter((id) => !standing.some((resource) => resource.id === id))
      .map((id) => ({
        ...{ type: TYPE, id, version: device.version, lastUpdated: device.lastUpdated },
        body: {
          ...{ resourceType: TYPE, id, identifier: [{ system: ID_SYSTEM, value: id }] },
          device: { reference: `Device/${device.id}` },
          status: concept(IN_ERROR),
        },
      }));
  }
}
