// POST: transaction Bundles to a FHIR server.
import type { DeliveryFilter } from '../../model/delivery.js';
import type { Entry, PatientRef } from '../../model/timeline.js';
import type { Associations } from './associations.js';
import {
  retryBeforeRefusing,
  type Addressed,
  type Load,
  type Refusal,
  type Sink,
  type Verdict,
} from '../destination.js';
import { FhirClient, type FhirServer, type Objection } from './client.js';
import { TimedOut } from './http.js';
import { DeviceResources } from './device-resources.js';
import { chunks } from '../lists.js';
import { resourcesOfOutgoing } from './transaction.js';

export const DEFAULT_BUNDLE_ENTRIES = 200;
const MISSING = /not found|unknown|not exist|non-?existent|resolve|missing|deleted/i;

/** The patient of this load that the server says it lacks. */
function missingPatient(load: Load, reason: string): PatientRef | undefined {
  if (!MISSING.test(reason)) return undefined;
  const named = new Set(reason.match(/Patient\/[A-Za-z0-9.-]*[A-Za-z0-9-]/g));
  return load.map(({ entry }) => entry.patient).find((patient) => patient && named.has(patient));
}

const halves = (load: Load): Load[] => chunks(load, Math.ceil(load.length / 2));

export class PushSink implements Sink {
  private readonly client: FhirClient;
  private readonly deviceResources: DeviceResources;
  /** Halves at each time-out, and grows back with each success. */
  private size: number;
  /** What a load has already earned, should its own Bundle have to be tried again. */
  private readonly earlier = new WeakMap<Load, Refusal[]>();

  constructor(
    private readonly server: FhirServer,
    private readonly maxEntries: number,
    filter: DeliveryFilter,
    associations: Associations,
  ) {
    this.client = new FhirClient(server);
    this.deviceResources = new DeviceResources(this.client, server.base, filter, associations);
    this.size = maxEntries;
  }

  takes({ kind }: Entry): boolean {
    return this.server.base.types.some((type) => type.from === 'entries' && type.kinds.includes(kind));
  }

  carries(): boolean {
    return true;
  }

  pack(outgoingEntries: Addressed[]): Load[] {
    return chunks(outgoingEntries, this.size);
  }

  async send(load: Load, signal: AbortSignal): Promise<Verdict> {
    const { refused = [], again }: Verdict =
      load.length > this.size ? { again: this.pack(load) } : await this.attempt(load, signal);
    return { refused: [...(this.earlier.get(load) ?? []), ...refused], again };
  }

  private async attempt(load: Load, signal: AbortSignal): Promise<Verdict> {
    let objection = await this.offer(load, signal);
    if (!objection) return {};
    if (objection.status === 409) retryBeforeRefusing(load, objection.reason);

    // An unknown patient is the usual cause, and one answer then settles all of that patient's entries.
    const patient = missingPatient(load, objection.reason);
    if (patient) {
      const rest = load.filter(({ entry }) => entry.patient !== patient);
      const outgoingEntries = load.filter(({ entry }) => entry.patient === patient);
      return { refused: [{ outgoingEntries, reason: objection.reason }], again: this.pack(rest) };
    }
    if (load.length > 1) return { again: halves(load) };

    // The server may have lost the device since it was told.
    if (objection.status !== 413) {
      for (const { device } of load) this.deviceResources.forget(device.id);
      objection = await this.offer(load, signal, false);
    }
    return objection ? { refused: [{ outgoingEntries: load, reason: objection.reason }] } : {};
  }

  private async offer(load: Load, signal: AbortSignal, reportDevices = true): Promise<Objection | undefined> {
    const refusals = await this.deviceResources.ensure(load, signal);
    if (reportDevices) this.earlier.set(load, [...(this.earlier.get(load) ?? []), ...refusals]);
    const resources = load.flatMap((outgoing) => resourcesOfOutgoing(this.server.base, outgoing));
    try {
      const objection = await this.client.transact(resources, signal, load.length > 1);
      if (!objection) this.size = Math.min(this.maxEntries, this.size + 1);
      return objection;
    } catch (error) {
      if (error instanceof TimedOut) this.size = Math.ceil(load.length / 2);
      throw error;
    }
  }
}
