// Serves the devices in range of one BLE adapter, for as long as that adapter works.
import type { Noble, Peripheral } from '@stoprocent/noble';
import { messageOf } from '../model/errors.js';
import { createCarrier, type CarrierEnds, type CarrierEvent } from './carrier.js';
import { FROM_DEVICE_UUID, SERVICE_UUID, TO_DEVICE_UUID } from './nordic-uart.js';

/** docs/relay.md states these. */
export const HUB_TIMES = {
  connectMs: 10_000,
  /** A device speaks as soon as it is connected. Much else has this service, and is let go and left alone. */
  firstFrameMs: 20_000,
  strangerMs: 60_000,
  /** With every place taken and a device waiting, the longest connected gives way after this long. */
  turnMs: 20_000,
  retryMs: 500,
  /** A waiting device that is not heard for this long loses its place in the queue. */
  unheardMs: 3000,
  /** An adapter stops scanning to connect, and does not say when it could go on. */
  rescanMs: 1000,
};

export type HubEvent = { device: string; name?: string } & (
  CarrierEvent | { type: 'connected' } | { type: 'disconnected' | 'not-connected'; reason: string }
);

export interface HubOptions {
  post: CarrierEnds['post'];
  observe(event: HubEvent): void;
  /** Only devices whose advertised name starts with one of these, if there are any. */
  names: string[];
  maxDevices: number;
}

interface Visit {
  connectedAt?: number;
  /** The device is then left alone for `pauseMs`. */
  end(reason: string, pauseMs?: number): void;
}

const compact = (uuid: string): string => uuid.replaceAll('-', '');
const [SERVICE, TO_DEVICE, FROM_DEVICE] = [compact(SERVICE_UUID), compact(TO_DEVICE_UUID), compact(FROM_DEVICE_UUID)];
const ignore = (): void => {};

/** The adapter must be on. Returns the way to stop. */
export function startHub(adapter: Noble, { post, observe, names, maxDevices }: HubOptions): () => void {
  /** In order of arrival. */
  const visits = new Map<string, Visit>();
  const paused = new Set<string>();
  /** When each waiting device was last heard, in the order first heard. */
  const queue = new Map<string, number>();
  const isConnecting = (): boolean => [...visits.values()].some(({ connectedAt }) => connectedAt === undefined);

  function scan(): void {
    if (!isConnecting()) adapter.startScanningAsync([SERVICE], true).catch(ignore);
  }

  /** Nobody could be heard while the adapter was connecting, so nobody has lost a place. */
  function resumeScan(): void {
    for (const id of queue.keys()) queue.set(id, performance.now());
    setImmediate(scan);
  }

  function visit(peripheral: Peripheral): void {
    const { id, address, advertisement } = peripheral;
    const who = { device: address || id, name: advertisement.localName };
    const undo: (() => void)[] = [];
    let timer = setTimeout(() => end('it did not answer'), HUB_TIMES.connectMs);
    const self: Visit = { end };
    const isOver = (): boolean => visits.get(id) !== self;
    const lost = (): void => end('the connection was lost');

    function end(reason: string, pauseMs = HUB_TIMES.retryMs): void {
      if (isOver()) return;
      visits.delete(id);
      clearTimeout(timer);
      for (const step of undo) step();
      if (self.connectedAt === undefined) resumeScan();
      paused.add(id);
      setTimeout(() => paused.delete(id), pauseMs).unref();
      if (peripheral.state === 'connecting') peripheral.cancelConnect();
      else if (peripheral.state === 'connected') peripheral.disconnectAsync().catch(ignore);
      observe({ ...who, type: self.connectedAt === undefined ? 'not-connected' : 'disconnected', reason });
    }

    async function open(): Promise<void> {
      await peripheral.connectAsync();
      if (isOver()) return peripheral.disconnectAsync();
      peripheral.on('disconnect', lost);
      undo.push(() => peripheral.removeListener('disconnect', lost));
      const found = await peripheral.discoverSomeServicesAndCharacteristicsAsync([SERVICE], [TO_DEVICE, FROM_DEVICE]);
      const [toDevice, fromDevice] = [TO_DEVICE, FROM_DEVICE].map((wanted) =>
        found.characteristics.find(({ uuid }) => uuid === wanted),
      );
      if (isOver()) return;
      if (!toDevice || !fromDevice) return end('it has no Nordic UART Service', HUB_TIMES.strangerMs);
      let hasSpoken = false;
      const carrier = createCarrier({
        post(datagram) {
          hasSpoken = true;
          return post(datagram);
        },
        write: (bytes) => toDevice.writeAsync(Buffer.from(bytes), toDevice.properties.includes('writeWithoutResponse')),
        observe: (event) => (event.type === 'write-failed' ? end(event.reason) : observe({ ...who, ...event })),
      });
      // First, as the device speaks the moment that notifications are on.
      fromDevice.on('data', carrier.notified);
      undo.push(carrier.close, () => fromDevice.removeListener('data', carrier.notified));
      await fromDevice.subscribeAsync();
      if (isOver()) return;
      clearTimeout(timer);
      timer = setTimeout(() => hasSpoken || end('it sent no datagram', HUB_TIMES.strangerMs), HUB_TIMES.firstFrameMs);
      self.connectedAt = performance.now();
      observe({ ...who, type: 'connected' });
      resumeScan();
    }

    queue.delete(id);
    visits.set(id, self);
    open().catch((error: unknown) => end(messageOf(error)));
  }

  function isNext(id: string): boolean {
    const now = performance.now();
    queue.set(id, now);
    for (const [other, heardAt] of queue) if (now - heardAt > HUB_TIMES.unheardMs) queue.delete(other);
    return queue.keys().next().value === id;
  }

  function discovered(peripheral: Peripheral): void {
    const name = peripheral.advertisement.localName ?? '';
    if (names.length > 0 && !names.some((start) => name.startsWith(start))) return;
    if (visits.has(peripheral.id) || paused.has(peripheral.id)) return;
    // Adapters make one connection at a time. The others advertise again.
    if (!isNext(peripheral.id) || isConnecting()) return;
    if (visits.size < maxDevices) return visit(peripheral);
    const [longest] = visits.values();
    if (performance.now() - longest!.connectedAt! >= HUB_TIMES.turnMs) longest!.end('its turn is over');
  }

  adapter.on('discover', discovered);
  const scanning = setInterval(scan, HUB_TIMES.rescanMs);
  scan();
  return () => {
    clearInterval(scanning);
    adapter.removeListener('discover', discovered);
    for (const { end } of [...visits.values()]) end('the relay stopped');
  };
}
