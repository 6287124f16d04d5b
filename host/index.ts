// The library: docs/library.md. Every name here is a promise.
export {
  embedGateway as startGateway,
  type EmbeddedGateway as Gateway,
  type EmbeddedTimeline as Timeline,
} from './gateway/embedded.js';
export type { GatewayOptions } from './gateway/options.js';
export type { DeviceQuery, Provisioning } from './model/services.js';

export type { LinkFaults } from './simulator/air.js';
export type { Traffic } from './simulator/drive.js';
export type { SensorEvent, SensorReading, SensorSamples, Signal } from './model/signal.js';
export { simulate, type SimulateOptions } from './simulator/simulate.js';
export { syntheticSignal, type SyntheticOptions } from './simulator/synthetic.js';

export { loadDescription, parseDescription } from './description/load.js';
export { DatagramDecoder, type Explanation, type KnownDevice, type Part as DatagramPart } from './wire/explain.js';
export { encodeKeyFile, parseKeyFile } from './wire/key-file.js';

export type { DeviceKey, Scope, TokenInfo } from './model/access.js';
export type { Capabilities, Metric } from './model/capabilities.js';
export { FhirwickError, type Fault } from './model/errors.js';
export type { EntryFilter, EntryQuery, Page } from './model/query.js';
export type {
  AlertEvent,
  Device,
  Entry,
  Gap,
  Reading,
  SettingEvent,
  SettingState,
  SettingValue,
  StatusEvent,
  Waveform,
} from './model/timeline.js';
