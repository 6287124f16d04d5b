// POST: entries, and their devices, to a FHIR server.
import { inZone } from '../../fhir/zoned.js';
import { chunks, groups } from '../../model/lists.js';
import type { Documents } from '../../model/services.js';
import type { Entry } from '../../model/timeline.js';
import {
  LoadFailed,
  type Addressed,
  type Destination,
  type Load,
  type Refusal,
  type Sink,
  type Verdict,
  type Enrolment,
} from '../destination.js';
import { asShown } from '../patient-names.js';
import type { Fault, Objection } from './answers.js';
import { Associations } from './associations.js';
import { FhirClient, type Written } from './client.js';
import { DeviceIds, withDeviceId } from './device-ids.js';
import { DeviceResources, type Ensured } from './device-resources.js';
import { PatientLinks } from './patient-links.js';
import { pathOf } from './references.js';
import { resourcesOfOutgoing, type Outbound } from './resources.js';
import { FhirSession, type FhirServer } from './session.js';

export const DEFAULT_BUNDLE_ENTRIES = 200;

export type PushTerms = Pick<Destination, 'name' | 'filter' | 'patientSystem'> & {
  server: FhirServer;
  maxEntries: number;
};

/** The entries that are not stored, and why. */
interface Offered {
  faults: Map<Addressed, Fault>;
  isMixed?: true;
}

const isObjection = (fault: Fault | undefined): fault is Objection => !!fault && !(fault instanceof Error);

export class PushSink implements Sink {
  readonly isDivisible = true;
  private readonly client: FhirClient;
  private readonly patients: PatientLinks;
  /** A server that takes nothing but Observations gets no devices. */
  private readonly devices?: DeviceResources;
  /** Halves at a time-out, and grows back with each success. */
  private size: number;

  constructor(
    private readonly terms: PushTerms,
    documents: Documents,
    enrolment: Enrolment,
  ) {
    const { name, server, maxEntries } = terms;
    const session = new FhirSession(server);
    this.client = new FhirClient(session);
    this.patients = new PatientLinks(session, enrolment.upgradedAt !== undefined);
    this.size = maxEntries;
    if (server.bundle === 'none') return;
    this.devices = new DeviceResources({
      ...terms,
      base: server.base,
      associations: new Associations(documents, name),
      ids: new DeviceIds(session, documents, name, enrolment),
      write: async (resources, signal) => [...(await this.write(resources, signal, true)).faults.values()][0],
    });
  }

  takes({ kind }: Entry): boolean {
    return this.terms.server.base.types.some((type) => type.from === 'entries' && type.kinds.includes(kind));
  }

  carries(): boolean {
    return true;
  }

  pack(outgoingEntries: Addressed[]): Load[] {
    return chunks(outgoingEntries, this.size);
  }

  async send(load: Load, signal: AbortSignal): Promise<Verdict> {
    const ensured: Ensured = { refusals: [], doubts: [] };
    const { faults, isMixed } = await this.offer(load, signal, ensured);
    // The server may have lost the device, or merged the patient, since it was told.
    const doubted = load.filter((outgoing) => this.mayBeStale(outgoing, faults.get(outgoing), ensured));
    for (const outgoing of doubted) {
      this.devices?.forget(outgoing.device.id);
      faults.delete(outgoing);
    }
    if (doubted.length > 0)
      for (const again of (await this.offer(doubted, signal, { refusals: [], doubts: [] })).faults)
        faults.set(...again);
    for (const doubt of ensured.doubts) {
      const theirs = load.filter(({ device }) => device.id === doubt.outgoing.device.id);
      if (theirs.some((outgoing) => !faults.has(outgoing)))
        ensured.refusals.push(...(await this.devices!.settle(doubt, signal)));
      else for (const outgoing of theirs) faults.set(outgoing, doubt.error);
    }
    return this.verdictOn(load, { faults, isMixed }, ensured.refusals);
  }

  private mayBeStale({ device }: Addressed, fault: Fault | undefined, { refusals, doubts }: Ensured): boolean {
    if (!isObjection(fault) || fault.status === 413) return false;
    if (fault.lacks) this.patients.forget(fault.lacks);
    const troubled = [
      ...refusals.map(({ outgoingEntries }) => outgoingEntries[0]!),
      ...doubts.map(({ outgoing }) => outgoing),
    ];
    return (
      !!this.devices && !fault.lacks?.startsWith('Patient') && !troubled.some((other) => other.device.id === device.id)
    );
  }

  private verdictOn(load: Load, { faults, isMixed }: Offered, ofDevices: Refusal[]): Verdict {
    const objections = load.flatMap((outgoing) => {
      const fault = faults.get(outgoing);
      return isObjection(fault) ? { outgoing, ...fault } : [];
    });
    const refused = groups(objections, ({ reason }) => reason).map((alike): Refusal => {
      const [{ reason, status }] = alike;
      return { outgoingEntries: alike.map(({ outgoing }) => outgoing), reason, mayPass: status === 409 || undefined };
    });
    const errors = [...faults.values()].filter((fault) => fault instanceof Error);
    const error = errors.find((each) => !(each instanceof LoadFailed)) ?? errors[0];
    if (!error) this.size = Math.min(this.terms.maxEntries, this.size + 1);
    else if (error instanceof LoadFailed && error.isSlow && load.length > this.size / 2)
      this.size = Math.ceil(load.length / 2);
    const outgoingEntries = load.filter((outgoing) => faults.get(outgoing) instanceof Error);
    return {
      refused: [...ofDevices, ...refused],
      failed: error && { outgoingEntries, error, isOwn: isMixed && error instanceof LoadFailed },
    };
  }

  private async offer(load: Load, signal: AbortSignal, ensured: Ensured): Promise<Offered> {
    try {
      await this.devices?.ensure(load, signal, ensured);
      const rendered = load.map((outgoing) => (outgoing.isDeviceOnly ? [] : this.resourcesOf(outgoing)));
      const { faults, isMixed } = await this.write(rendered.flat(), signal);
      const faulty = load.flatMap((outgoing, at): [Addressed, Fault][] => {
        const fault = rendered[at]!.map((resource) => faults.get(pathOf(resource))).find(Boolean);
        return fault ? [[outgoing, fault]] : [];
      });
      return { faults: new Map(faulty), isMixed };
    } catch (error) {
      // Not thrown, or the devices that were refused on the way would go unreported.
      return {
        faults: new Map(load.map((outgoing) => [outgoing, error instanceof Error ? error : new Error(String(error))])),
      };
    }
  }

  private resourcesOf(outgoing: Addressed): Outbound[] {
    const { id } = outgoing.device;
    const resources = resourcesOfOutgoing(this.terms.server.base, asShown(outgoing));
    return resources.map((resource) => withDeviceId(resource, id, this.devices?.idOf(id) ?? id));
  }

  /** `isWhole`: they are of no use in part. */
  private async write(resources: Outbound[], signal: AbortSignal, isWhole = false): Promise<Written> {
    const { zone } = this.terms.server;
    const linked = await this.patients.link(resources, signal);
    const unlinked = linked.flatMap(({ resource, objection }): [string, Fault][] =>
      objection ? [[pathOf(resource), objection]] : [],
    );
    if (isWhole && unlinked.length > 0) return { faults: new Map(unlinked) };
    const due = linked.flatMap(({ resource, objection }) =>
      objection ? [] : { ...resource, body: inZone(resource.body, zone) },
    );
    const { faults, isMixed } = await this.client.write(due, signal, isWhole);
    return { faults: new Map([...unlinked, ...faults]), isMixed };
  }
}
