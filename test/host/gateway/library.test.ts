import { afterAll, beforeAll, expect, it } from 'vitest';
import * as library from '../../../host/index.js';
import { packagePath } from '../../../host/package-root.js';
import { tempFolder } from '../../support/scratch.js';

const START = Date.UTC(2025, 0);
let gateway: library.Gateway;
let devices = 0;

beforeAll(async () => {
  gateway = await library.startGateway({ data: tempFolder(), coapPort: 0, httpPort: 0, logLevel: 'silent' });
});
afterAll(() => gateway.close());

/** Plays the signal on a new oximeter, and gives its id. */
async function play(signal: library.Signal): Promise<string> {
  const capabilities = await library.loadDescription(packagePath('examples', 'oximeter.yaml'));
  const [key] = await gateway.timeline.registry.provision([{ id: `ox-${++devices}` }]);
  await library.simulate({ capabilities, key: key!, gateway: gateway.coapUrl, start: START, signal, speed: Infinity });
  return key!.deviceId;
}

it('exports the names that it promises, and no others', () => {
  expect(Object.keys(library).sort()).toEqual([
    ...['DatagramDecoder', 'FhirwickError', 'encodeKeyFile', 'loadDescription', 'parseDescription', 'parseKeyFile'],
    ...['simulate', 'startGateway', 'syntheticSignal'],
  ]);
  expect(Object.keys(gateway.timeline).sort()).toEqual(['entries', 'registry', 'settings', 'tokens', 'watch']);
});

it("carries a program's own signal to the timeline", async () => {
  const id = await play([{ time: START + 250, column: 1, value: 61, status: 0 }]);
  const { items } = await gateway.timeline.entries.search({ devices: [id], kinds: ['reading'], limit: 10 });
  expect(items).toMatchObject([{ metric: { key: 'pulse' }, when: { at: START + 250 }, value: { value: '61' } }]);
});

it.each([
  [{ value: 96.5 }, '"spo2" that is not the device\'s 32-bit integer'],
  [{ value: 2 ** 32 + 97 }, '"spo2" that is not'],
  [{ value: NaN }, '"spo2" that is not'],
  [{ value: '97' }, '"spo2" that is not'],
  [{ column: 2 }, 'the column 2'],
  [{ time: NaN }, 'no time'],
  [{ waveform: 0, counts: [0.5] }, 'whole counts'],
])('refuses %o, and never sends another value in its place', async (change, cause) => {
  await expect(play([{ time: START, column: 0, value: 97, status: 0, ...change }])).rejects.toThrow(cause);
});
