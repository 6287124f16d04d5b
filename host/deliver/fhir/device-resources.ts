// Sends a device's own resources to a FHIR server before anything that refers to them.
import { LRUCache } from 'lru-cache';
import { resourcesOfDevice, type Base, type Resource } from '../../fhir/base.js';
import type { DeliveryFilter } from '../../model/delivery.js';
import type { Device } from '../../model/timeline.js';
import type { Associations } from './associations.js';
import type { Load, Refusal } from '../destination.js';
import type { FhirClient } from './client.js';
import { isInPlace } from '../filter.js';
import { chunks, groups } from '../lists.js';
import { Mutex } from '../waiting.js';

const REMEMBERED_DEVICES = 50_000;
const DEVICES_PER_BUNDLE = 10;
const NO_WEARER = { patient: undefined, wearings: [] };

export class DeviceResources {
  private readonly sent = new LRUCache<string, { version: number; at: number }>({ max: REMEMBERED_DEVICES });
  /** The two lanes must not write one Device at the same time. */
  private readonly mutex = new Mutex();

  /** The server is told of no wearer and no location outside `filter`. */
  constructor(
    private readonly client: FhirClient,
    private readonly base: Base,
    private readonly filter: DeliveryFilter,
    private readonly associations: Associations,
  ) {}

  forget(deviceId: string): void {
    this.sent.delete(deviceId);
  }

  /** A device that the server objects to is reported against its first entry, so that a retry sends it again. */
  async ensure(load: Load, signal: AbortSignal): Promise<Refusal[]> {
    const isDue = ({ device, resentAt = 0 }: Load[number]): boolean => {
      const sent = this.sent.get(device.id);
      return !sent || sent.version < device.version || sent.at < resentAt;
    };
    const firsts = groups(load.filter(isDue), ({ device }) => device.id).map(([first]) => first);
    const refusals: Refusal[] = [];
    for (const some of chunks(firsts, DEVICES_PER_BUNDLE)) {
      await this.mutex.take(async () => {
        const due = some.filter(isDue);
        const together: Resource[] = [];
        if (due.length > 1) for (const { device } of due) together.push(...(await this.resourcesOf(device)));
        const wentTogether = due.length > 1 && !(await this.send(together, signal));
        for (const outgoing of due) {
          const reason = wentTogether ? undefined : await this.introduce(outgoing.device, signal);
          if (reason) refusals.push({ outgoingEntries: [outgoing], reason, ofDevice: true });
          this.sent.set(outgoing.device.id, { version: outgoing.device.version, at: Date.now() });
        }
      });
    }
    return refusals;
  }

  private async resourcesOf(device: Device, change: Partial<Device> = {}): Promise<Resource[]> {
    const resources = resourcesOfDevice(this.base, { ...this.asShown(device), ...change });
    return [...resources, ...(await this.associations.voidsBeside(resources, device))];
  }

  private asShown(device: Device): Device {
    // A retraction still goes out for a device that has left.
    if (!isInPlace(this.filter, device)) return { ...device, ...NO_WEARER, location: undefined };
    const { patients } = this.filter;
    if (!patients) return device;
    const wearings = device.wearings.filter(({ patient }) => patients.includes(patient));
    return { ...device, wearings, patient: patients.find((patient) => patient === device.patient) };
  }

  /** A server that lacks the wearer or the ward refuses the Device. Its other readings must not wait for that. */
  private async introduce(device: Device, signal: AbortSignal): Promise<string | undefined> {
    const reason = await this.send(await this.resourcesOf(device), signal);
    if (!reason) return undefined;
    const { wearings, location } = this.asShown(device);
    const [isWorn, isPlaced] = [wearings.length > 0, location !== undefined];
    const lesser: [applies: boolean, without: string, Partial<Device>][] = [
      [isPlaced, 'location', { location: undefined }],
      [isWorn, 'patient', NO_WEARER],
      [isWorn && isPlaced, 'patient and location', { ...NO_WEARER, location: undefined }],
    ];
    for (const [applies, without, change] of lesser) {
      if (!applies || (await this.send(await this.resourcesOf(device, change), signal))) continue;
      return `Device/${device.id} was taken only without its ${without}. ${reason}`;
    }
    return `Device/${device.id} was not taken. ${reason}`;
  }

  /** The server's reason, if it objects. */
  private async send(resources: Resource[], signal: AbortSignal): Promise<string | undefined> {
    const objection = await this.client.transact(resources, signal, resources.length > 1);
    if (objection?.status !== 413 || resources.length === 1) return objection?.reason;
    const half = Math.ceil(resources.length / 2);
    return (await this.send(resources.slice(0, half), signal)) ?? this.send(resources.slice(half), signal);
  }
}
