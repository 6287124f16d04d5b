import type { Setting } from '../model/capabilities.js';
import { encodeCbor } from './cbor.js';

export interface Acknowledgement {
  /** The gateway's Unix time, in milliseconds. */
  time: number;
  /** The capabilities named by the request's last boot record are known. */
  known?: boolean;
  /** A record's boot or capabilities are missing. */
  introduce?: boolean;
  /** `value` is the device's integer, and `revision` the one that the request was made against. */
  change?: { request: number; tag: number; revision: number; value: number };
}

export function encodeAcknowledgement({ time, known, introduce, change }: Acknowledgement): Uint8Array {
  const head = [Math.floor(time / 1000), Math.floor(time % 1000), (known ? 1 : 0) | (introduce ? 2 : 0)];
  return encodeCbor(change ? [...head, change.request, change.tag, change.revision, change.value] : head);
}

/** FNV-1a with the top bit set: how flash and the wire name what must outlast a firmware update. */
export function tagOf(name: string): number {
  const hash = Buffer.from(name).reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), 0x811c9dc5);
  return (hash | 0x80000000) >>> 0;
}

/** Changes with whatever gives the setting's integer its meaning. */
export function settingTag({ key, spec }: Setting): number {
  const meaning =
    spec.type === 'Quantity'
      ? [spec.unit, spec.decimals, ...(spec.scale ? [spec.scale] : [])]
      : spec.type === 'Coding'
        ? spec.codes.map(({ code }) => code)
        : [];
  return tagOf(`setting|${key}|${spec.type}|${meaning.join('|')}`);
}
