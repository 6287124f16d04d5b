// Signed updates, as the device, the gateway and the operator name them: docs/updates.md.
import type { Actor } from './audit.js';
import type { Capabilities } from './capabilities.js';

/** What a device says of an image. A position here is its number on the wire. */
export const UPDATE_PHASES = ['idle', 'fetching', 'ready', 'trial', 'installed'] as const;

/** Why an image was refused or given up. On the wire each is its position plus FIRST_FAILURE. */
export const UPDATE_FAILURES = {
  oversized: 'it is larger than the slot',
  flash: 'the flash could not be written',
  malformed: 'it is truncated, or is no MCUboot image',
  altered: 'it does not match its own hash',
  signature: 'it is not signed with the trusted key',
  foreign: 'it is for another model',
  older: 'its version or security counter is below that of the running core',
  abi: 'it holds no core with the ABI, MTU and flash format of this firmware',
  memory: 'its core needs more memory than the firmware gives',
  numbering: 'it numbers its metrics, settings or alerts differently from the firmware',
  start: 'its core did not start',
  trapped: 'its core trapped while on trial',
  unacknowledged: 'its core had no acknowledgement in time',
  resets: 'the board kept resetting while it was on trial',
  bootloader: "the firmware's bootloader did not take it",
} as const;
export const FIRST_FAILURE = 16;

export type UpdateFailure = keyof typeof UPDATE_FAILURES;
export type UpdatePhase = (typeof UPDATE_PHASES)[number];

const FAILURE_NAMES = Object.keys(UPDATE_FAILURES) as UpdateFailure[];

export function stateNumber(state: UpdatePhase | UpdateFailure): number {
  const phase = UPDATE_PHASES.indexOf(state as UpdatePhase);
  return phase < 0 ? FIRST_FAILURE + FAILURE_NAMES.indexOf(state as UpdateFailure) : phase;
}

/** Undefined for a number that this release does not know. */
export function stateNamed(number: number): UpdatePhase | UpdateFailure | undefined {
  return UPDATE_PHASES[number] ?? FAILURE_NAMES[number - FIRST_FAILURE];
}

/** An update request: what the device has made of an image, and where `room` is not 0, the bytes that it wants. */
export interface UpdateReport {
  /** 0 for none. */
  image: number;
  state: number;
  offset: number;
  room: number;
}

/** A block, or what is on offer, where an `image` of 0 is nothing. */
export type UpdateAnswer = Uint8Array | { image: number; bytes: number };

export const MAX_IMAGE_BYTES = 4 * 1024 * 1024;

export interface ImageInfo {
  /** 8 hex digits: the start of `sha256`. */
  id: string;
  /** Of the whole file. */
  sha256: string;
  bytes: number;
  version: string;
  counter?: number;
  /** The UUID of the model that it is for. */
  class?: string;
}

/** The last image that was offered to a device, and what became of it. */
export interface Offer {
  image: string;
  version: string;
  bytes: number;
  state: 'offered' | Exclude<UpdatePhase, 'idle'> | 'failed' | 'withdrawn';
  /** Bytes that the device has. */
  received: number;
  reason?: UpdateFailure;
  /** Unix milliseconds. */
  changedAt: number;
}

export const isOpen = ({ state }: Offer): boolean => ['offered', 'fetching', 'ready', 'trial'].includes(state);

/** So many acknowledgements may tell a device of an offer before it is taken to be one that cannot be updated. */
export const UNHEEDED_AFTER = 8;

export interface DeviceUpdate {
  device: string;
  /** `versions.firmware` of the core that last introduced itself. */
  running?: string;
  offer?: Offer;
  /** The offer in a few words. */
  summary?: string;
}

/** `all` is every device of the image's model, now or later. In a withdrawal it is every device that was offered it. */
export type Recipients = string[] | 'all';

export interface Updates {
  /** Keeps a signed image. The gateway has no key, so it checks only that the image is whole. */
  add(file: Uint8Array): Promise<ImageInfo>;
  images(): Promise<ImageInfo[]>;
  /** Withdraws it from all, and deletes it. */
  remove(image: string, by: Actor): Promise<void>;
  /** Each gives the devices for which something changed. */
  offer(image: string, to: Recipients, by: Actor): Promise<string[]>;
  withdraw(image: string, from: Recipients, by: Actor): Promise<string[]>;
  /** In order of id. */
  list(query: { ids?: string[]; after?: string; limit: number }): Promise<DeviceUpdate[]>;
}

export function describeOffer({ version, state, received, bytes, reason }: Offer, isUnheeded = false): string {
  if (state === 'offered' && isUnheeded) return `${version} offered, but not asked for: was it built with --trust?`;
  if (state === 'failed')
    return `${version} failed: ${reason ? UPDATE_FAILURES[reason] : 'the device gave no known reason'}`;
  if (state === 'fetching') return `${version} fetching, ${Math.floor((100 * received) / bytes)} %`;
  if (state === 'ready') return `${version} fetched, waiting for a quiet moment`;
  return `${version} ${state === 'trial' ? 'on trial' : state}`;
}

export function firmwareVersionOf({ versions }: Pick<Capabilities, 'versions'>): string | undefined {
  return versions?.find(({ type }) => type === 'firmware')?.value;
}
