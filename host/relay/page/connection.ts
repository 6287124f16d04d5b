// Keeps one device connected over Web Bluetooth.
import { messageOf } from '../../model/errors.js';
import { postDatagram } from '../../wire/relay-post.js';
import { createCarrier, type CarrierEvent } from '../carrier.js';
import { FROM_DEVICE_UUID, SERVICE_UUID, TO_DEVICE_UUID } from '../nordic-uart.js';

// The part of Web Bluetooth that is used here. TypeScript's own types have none of it.
interface Characteristic extends EventTarget {
  value?: DataView;
  properties: { writeWithoutResponse: boolean };
  startNotifications(): Promise<unknown>;
  writeValueWithResponse(bytes: BufferSource): Promise<void>;
  writeValueWithoutResponse(bytes: BufferSource): Promise<void>;
}
interface Server {
  connect(): Promise<Server>;
  disconnect(): void;
  getPrimaryService(uuid: string): Promise<{ getCharacteristic(uuid: string): Promise<Characteristic> }>;
}
export interface Device extends EventTarget {
  name?: string;
  gatt: Server;
}
export interface Bluetooth {
  requestDevice(options: { filters: { services: string[] }[] }): Promise<Device>;
}

export type ConnectionEvent = CarrierEvent | { type: 'connected' } | { type: 'disconnected'; reason?: string };
type Observer = (event: ConnectionEvent) => void;

const RETRY_MS = { first: 500, longest: 5000 };
/** A connection may wait for ever on a device that has gone. */
const CONNECT_TIMEOUT_MS = 30_000;

/** Resolves when the connection ends or `stop` fires, and rejects if it cannot be made. */
async function serve(device: Device, observe: Observer, stop: AbortSignal): Promise<void> {
  const over = new AbortController();
  const { signal } = over;
  const end = (): void => over.abort();
  const ended = new Promise<void>((resolve) => signal.addEventListener('abort', () => resolve()));
  stop.addEventListener('abort', end, { signal });
  device.addEventListener('gattserverdisconnected', end, { signal });
  const overdue = setTimeout(end, CONNECT_TIMEOUT_MS);

  async function open(): Promise<void> {
    const service = await (await device.gatt.connect()).getPrimaryService(SERVICE_UUID);
    const toDevice = await service.getCharacteristic(TO_DEVICE_UUID);
    const fromDevice = await service.getCharacteristic(FROM_DEVICE_UUID);
    if (signal.aborted) return;
    const carrier = createCarrier({
      post: (datagram) => postDatagram(new URL('datagram', location.href), datagram),
      write: (bytes) =>
        toDevice.properties.writeWithoutResponse
          ? toDevice.writeValueWithoutResponse(bytes)
          : toDevice.writeValueWithResponse(bytes),
      observe: (event) => (event.type === 'write-failed' ? end() : signal.aborted || observe(event)),
    });
    signal.addEventListener('abort', carrier.close);
    const notified = (): void => {
      const { buffer, byteOffset, byteLength } = fromDevice.value!;
      carrier.notified(new Uint8Array(buffer, byteOffset, byteLength));
    };
    // First, as the device speaks the moment that notifications are on.
    fromDevice.addEventListener('characteristicvaluechanged', notified, { signal });
    await fromDevice.startNotifications();
    clearTimeout(overdue);
    if (!signal.aborted) observe({ type: 'connected' });
  }

  try {
    await Promise.race([open().then(() => ended), ended]);
  } finally {
    clearTimeout(overdue);
    end();
    device.gatt.disconnect();
  }
}

export async function keepRelaying(device: Device, observe: Observer, stop: AbortSignal): Promise<void> {
  let waitMs = RETRY_MS.first;
  const watch: Observer = (event) => {
    if (event.type === 'connected') waitMs = RETRY_MS.first;
    observe(event);
  };
  while (!stop.aborted) {
    const reason = await serve(device, watch, stop).then(() => undefined, messageOf);
    if (stop.aborted) return;
    observe({ type: 'disconnected', reason });
    await new Promise((resolve) => setTimeout(resolve, waitMs));
    waitMs = Math.min(2 * waitMs, RETRY_MS.longest);
  }
}
