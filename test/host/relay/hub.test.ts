import { EventEmitter } from 'node:events';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { HUB_TIMES, startHub, type HubOptions } from '../../../host/relay/hub.js';
import { encodeFrame } from '../../../host/wire/slipmux.js';

const DATAGRAM = Buffer.alloc(40, 0x44);

/** A peripheral as the BLE library shows one. */
class Device extends EventEmitter {
  state = 'disconnected';
  readonly advertisement;
  readonly writes: Buffer[] = [];
  readonly uplink = Object.assign(new EventEmitter(), {
    uuid: '6e400003b5a3f393e0a9e50e24dcca9e',
    subscribeAsync: async () => void (this.manner === 'speaks' && this.uplink.emit('data', encodeFrame(DATAGRAM))),
  });

  constructor(
    readonly id: string,
    private readonly manner: 'speaks' | 'silent' | 'hangs' = 'speaks',
  ) {
    super();
    this.advertisement = { localName: id };
  }

  async connectAsync() {
    this.state = 'connecting';
    if (this.manner === 'hangs') await new Promise(() => {});
    this.state = 'connected';
  }
  cancelConnect = () => void (this.state = 'disconnected');
  async disconnectAsync() {
    this.state = 'disconnected';
    this.emit('disconnect');
  }
  async discoverSomeServicesAndCharacteristicsAsync() {
    const writeAsync = async (bytes: Buffer) => void this.writes.push(bytes);
    return { characteristics: [this.uplink, { uuid: '6e400002b5a3f393e0a9e50e24dcca9e', properties: [], writeAsync }] };
  }
}

function hubAmong(devices: Device[], options: Partial<HubOptions> = {}) {
  const adapter = Object.assign(new EventEmitter(), { startScanningAsync: async () => {} });
  const story: string[] = [];
  const observe: HubOptions['observe'] = ({ device, type }) => type === 'carried' || story.push(`${device} ${type}`);
  const stop = startHub(adapter as any, { post: async (it) => it, observe, names: [], maxDevices: 2, ...options });
  setInterval(() => devices.forEach((it) => it.state === 'disconnected' && adapter.emit('discover', it)), 100);
  return { story, stop };
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('the hub', () => {
  it('answers in writes that fit any MTU, once for each frame however often the device has reconnected', async () => {
    const device = new Device('a');
    const { stop } = hubAmong([device]);
    await vi.advanceTimersByTimeAsync(1000);
    await device.disconnectAsync();
    await vi.advanceTimersByTimeAsync(1000);
    expect(device.writes.map(({ length }) => length)).toEqual([20, 20, 5, 20, 20, 5]);
    expect(Buffer.concat(device.writes.slice(3))).toEqual(encodeFrame(DATAGRAM));
    stop();
    expect(device.state).toBe('disconnected');
  });

  it('serves more devices than it has places, in turns', async () => {
    const devices = [...'abcdefg'].map((id) => new Device(id));
    hubAmong(devices);
    for (let second = 0; second < 90; second++) {
      await vi.advanceTimersByTimeAsync(1000);
      expect(devices.filter(({ state }) => state === 'connected').length).toBeLessThanOrEqual(2);
    }
    expect(devices.filter(({ writes }) => writes.length === 0).map(({ id }) => id)).toEqual([]);
  });

  it('lets go of a stranger with the same service, and leaves other names alone', async () => {
    const { story } = hubAmong([new Device('ox-toy', 'silent'), new Device('lamp')], { names: ['ox-'] });
    await vi.advanceTimersByTimeAsync(HUB_TIMES.firstFrameMs + HUB_TIMES.strangerMs - 1000);
    expect(story).toEqual(['ox-toy connected', 'ox-toy disconnected']);
  });

  it('is not held up for good by devices that never finish connecting', async () => {
    const { story } = hubAmong([new Device('a', 'hangs'), new Device('b', 'hangs'), new Device('c')]);
    await vi.advanceTimersByTimeAsync(2 * HUB_TIMES.connectMs + 5000);
    expect(story).toContain('c connected');
  });

  it('holds only a few datagrams of a device that floods it while the gateway hangs', async () => {
    const [device, post] = [new Device('a'), vi.fn(() => new Promise<undefined>(() => {}))];
    hubAmong([device], { post });
    await vi.advanceTimersByTimeAsync(1000);
    for (let frames = 0; frames < 100; frames++) device.uplink.emit('data', encodeFrame(DATAGRAM));
    expect(post).toHaveBeenCalledTimes(8);
  });
});
