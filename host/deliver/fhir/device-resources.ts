// Sends a device's own resources to a FHIR server before anything that refers to them.
import { LRUCache } from 'lru-cache';
import { resourcesOfDevice, type Base } from '../../fhir/base.js';
import { chunks, groups } from '../../model/lists.js';
import type { Device } from '../../model/timeline.js';
import { LoadFailed, type Addressed, type Destination, type Load, type Refusal } from '../destination.js';
import { isInPlace, isOfPatients } from '../filter.js';
import { nameIn } from '../patient-names.js';
import { Mutex } from '../waiting.js';
import type { Fault } from './answers.js';
import type { Associations } from './associations.js';
import { withDeviceId, type DeviceIds } from './device-ids.js';
import type { Outbound } from './resources.js';

const REMEMBERED_DEVICES = 50_000;
const DEVICES_PER_BUNDLE = 10;
const NO_WEARER = { patient: undefined, wearings: [] };

export interface DeviceTerms extends Pick<Destination, 'filter' | 'patientSystem'> {
  base: Base;
  associations: Associations;
  ids: DeviceIds;
  /** Gives the first fault. */
  write(resources: Outbound[], signal: AbortSignal): Promise<Fault | undefined>;
}

/** An entry that stands for its device, and the device's id on the server. */
interface Introduction {
  outgoing: Addressed;
  id: string;
}

export interface Ensured {
  refusals: Refusal[];
  /** The server fails on these time after time. It may still take their readings. */
  doubts: (Introduction & { error: LoadFailed })[];
}

const wordsOf = (fault: Fault): string => (fault instanceof Error ? fault.message : fault.reason);

export class DeviceResources {
  private readonly sent = new LRUCache<string, { version: number; at: number; id: string }>({
    max: REMEMBERED_DEVICES,
  });
  private readonly failing = new LRUCache<string, true>({ max: REMEMBERED_DEVICES });
  /** Two senders must not write one Device, or one model's definition, at the same time. */
  private readonly mutex = new Mutex();

  /** The server is told of no wearer and no location outside the filter. */
  constructor(private readonly terms: DeviceTerms) {}

  forget(deviceId: string): void {
    const sent = this.sent.get(deviceId);
    if (sent) sent.version = 0;
  }

  /** For one that has been ensured. */
  idOf(deviceId: string): string {
    return this.sent.get(deviceId)?.id ?? deviceId;
  }

  /** A device that the server objects to is reported against its first entry, so that a retry sends it again. */
  async ensure(load: Load, signal: AbortSignal, ensured: Ensured): Promise<void> {
    const isDue = ({ device, resentAt = 0, isDeviceOnly }: Addressed): boolean => {
      const sent = this.sent.get(device.id);
      return !sent || sent.version < device.version || (!!isDeviceOnly && sent.at <= resentAt);
    };
    const firsts = groups(load.filter(isDue), ({ device }) => device.id).map(([first]) => first);
    const rank = load[0]?.entry.kind === 'alert' ? 0 : 1;
    for (const some of chunks(firsts, DEVICES_PER_BUNDLE)) {
      await this.mutex.take(async () => {
        const due = await Promise.all(
          some
            .filter(isDue)
            .map(async (outgoing) => ({ outgoing, id: await this.terms.ids.choose(outgoing.device, signal) })),
        );
        const together: Outbound[] = [];
        if (due.length > 1) for (const each of due) together.push(...(await this.resourcesOf(each)));
        const wentTogether = due.length > 1 && !(await this.send(together, signal));
        for (const each of due) await (wentTogether ? this.noteSent(each) : this.introduce(each, signal, ensured));
      }, rank);
    }
  }

  /** For a doubt whose readings the server has just taken. So it is up, and the fault, if it stays, is the device's. */
  async settle({ error, ...doubt }: Ensured['doubts'][number], signal: AbortSignal): Promise<Refusal[]> {
    const fault = error.isSlow
      ? error
      : await this.mutex.take(async () => this.terms.write(await this.resourcesOf(doubt), signal));
    await this.noteSent(doubt, !fault);
    return fault ? [refusalOf(doubt, 'was not taken', fault)] : [];
  }

  private async noteSent({ outgoing: { device }, id }: Introduction, isTaken = true): Promise<void> {
    if (isTaken) await this.terms.ids.keep(device.id, id);
    this.failing.delete(device.id);
    this.sent.set(device.id, { version: device.version, at: Date.now(), id });
  }

  private async resourcesOf(
    { outgoing: { device }, id }: Introduction,
    change: Partial<Device> = {},
  ): Promise<Outbound[]> {
    const { base, associations } = this.terms;
    const resources = resourcesOfDevice(base, { ...this.asShown(device), ...change });
    // A wearing that is only left out this time is still true.
    const standing = resourcesOfDevice(base, this.withWearersShown(device));
    const all = [...resources, ...(await associations.voidsBeside(resources, standing, device))];
    return all.map((resource) => withDeviceId(resource, device.id, id));
  }

  private asShown(device: Device): Device {
    // A retraction, or an alert's end, still goes out for a device that has left.
    return isInPlace(this.terms.filter, device)
      ? this.withWearersShown(device)
      : { ...device, ...NO_WEARER, location: undefined };
  }

  private withWearersShown(device: Device): Device {
    const { filter, patientSystem } = this.terms;
    const shown = (patient: string | undefined): string | undefined =>
      patient !== undefined && isOfPatients(filter, patient, device)
        ? nameIn(patientSystem, patient, device)
        : undefined;
    const wearings = device.wearings.flatMap((wearing) => {
      const patient = shown(wearing.patient);
      return patient ? { ...wearing, patient } : [];
    });
    return { ...device, wearings, patient: shown(device.patient) };
  }

  /** A server that lacks the wearer or the ward refuses the Device. Its other readings must not wait for that. */
  private async introduce(
    introduction: Introduction,
    signal: AbortSignal,
    { refusals, doubts }: Ensured,
  ): Promise<void> {
    const { device } = introduction.outgoing;
    const attempt = async (change?: Partial<Device>): Promise<Fault | undefined> =>
      this.send(await this.resourcesOf(introduction, change), signal);
    const fault = await attempt();
    if (!fault) return this.noteSent(introduction);
    if (fault instanceof LoadFailed && !this.failing.has(device.id)) {
      this.failing.set(device.id, true);
      throw fault;
    }
    for (const [without, change] of fault instanceof LoadFailed && fault.isSlow ? [] : this.lesserFormsOf(device)) {
      if (await attempt(change)) continue;
      // The server may only have come back.
      if (!(fault instanceof LoadFailed) || (await attempt()))
        refusals.push(refusalOf(introduction, `was taken only without its ${without}`, fault));
      return this.noteSent(introduction);
    }
    if (fault instanceof LoadFailed) {
      this.sent.set(device.id, { version: 0, at: 0, id: introduction.id });
      doubts.push({ ...introduction, error: fault });
      return;
    }
    refusals.push(refusalOf(introduction, 'was not taken', fault));
    await this.noteSent(introduction, false);
  }

  private lesserFormsOf(device: Device): [without: string, Partial<Device>][] {
    const { wearings, location, patient } = this.asShown(device);
    const earlier = wearings.filter((wearing) => wearing.patient !== patient);
    const [isWorn, isPlaced] = [wearings.length > 0, location !== undefined];
    const forms: [applies: boolean, without: string, Partial<Device>][] = [
      [isPlaced, 'location', { location: undefined }],
      [patient !== undefined && earlier.length > 0, 'patient', { patient: undefined, wearings: earlier }],
      [isWorn, 'patient', NO_WEARER],
      [isWorn && isPlaced, 'patient and location', { ...NO_WEARER, location: undefined }],
    ];
    return forms.flatMap(([applies, ...form]) => (applies ? [form] : []));
  }

  /** Throws for a failure that is surely not about the content. */
  private async send(resources: Outbound[], signal: AbortSignal): Promise<Fault | undefined> {
    const fault = await this.terms.write(resources, signal);
    if (fault instanceof Error && !(fault instanceof LoadFailed)) throw fault;
    return fault;
  }
}

function refusalOf({ outgoing }: Introduction, what: string, fault: Fault): Refusal {
  return {
    outgoingEntries: [outgoing],
    reason: `Device/${outgoing.device.id} ${what}. ${wordsOf(fault)}`,
    ofDevice: true,
  };
}
