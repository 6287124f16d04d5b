// A key's id is its number, in as few bytes as that takes.
import { randomBytes } from 'node:crypto';
import type { DeviceKey } from '../model/access.js';
import * as devices from '../store/devices.js';
import type { LockedDevice } from './locked-device.js';
import { printOf } from './secrets.js';

const SECRET_BYTES = 16;
const MAX_KEY_ID_BYTES = 6;

export function newKey(deviceId: string, number: number): DeviceKey {
  const hex = number.toString(16);
  return { deviceId, keyId: Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex'), secret: randomBytes(SECRET_BYTES) };
}

/** Undefined for an id that no key can have. */
export function keyNumber(keyId: Uint8Array): number | undefined {
  if (!keyId[0] || keyId.length > MAX_KEY_ID_BYTES) return undefined;
  return keyId.reduce((number, byte) => number * 256 + byte, 0);
}

/** Destroys a device's other keys. */
export async function keepKeys(locked: LockedDevice, kept: number[]): Promise<void> {
  const { state, transaction } = locked;
  const others = state.keys.filter((key) => !kept.includes(key));
  const profile = await locked.profile();
  const prints = (await devices.secrets(transaction.sql, others)).map(printOf);
  if (prints.length > 0) profile.formerKeys = [...(profile.formerKeys ?? []), ...prints];
  await devices.destroyKeys(transaction.sql, others);
  state.keys = kept;
  state.contexts = state.contexts.filter(({ key }) => kept.includes(key));
}

/** Whether the device has, or has had, the key with this print. */
export async function isOwnKey(locked: LockedDevice, print: string): Promise<boolean> {
  if ((await locked.profile()).formerKeys?.includes(print)) return true;
  return (await devices.secrets(locked.transaction.sql, locked.state.keys)).some((secret) => printOf(secret) === print);
}
