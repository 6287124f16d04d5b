// The library: docs/library.md.
export { startGateway, type Gateway } from './gateway/gateway.js';
export type { GatewayOptions } from './gateway/options.js';
export type { Timeline } from './timeline/timeline.js';

export { simulate, type SimulateOptions } from './simulator/simulate.js';
export type { Traffic } from './simulator/drive.js';
export type { SensorEvent, Signal } from './simulator/signal.js';
export { syntheticSignal } from './simulator/synthetic.js';

export { loadDescription, parseDescription } from './description/load.js';
export { encodeKeyFile, parseKeyFile } from './wire/key-file.js';
export { DatagramDecoder, type Explanation, type KnownDevice, type Part } from './wire/explain.js';

export type { DeviceKey, Scope } from './model/access.js';
export type { Capabilities } from './model/capabilities.js';
export { FhirwickError, type Fault } from './model/errors.js';
export type { AlertEvent, Device, Entry, Reading } from './model/timeline.js';
