import type { Setting } from '../model/capabilities.js';
import { encodeCbor } from './cbor.js';

export interface Acknowledgement {
  /** The gateway's Unix time, in milliseconds. */
  time: number;
  /** The capabilities named by the request's last boot record are known. */
  known?: boolean;
  /** A record's boot or capabilities are missing. */
  introduce?: boolean;
  /** For wire version 2: say the boot, clocks, settings and alerts again. */
  restate?: boolean;
  /** For wire version 2: `stateDigest` of the settings and alerts that the gateway holds. */
  digest?: number;
  /** For wire version 2: there is news of an update. */
  update?: boolean;
  /** `value` is the device's integer, and `revision` the one that the request was made against. */
  change?: { request: number; tag: number; revision: number; value: number };
}

export function encodeAcknowledgement({
  time,
  known,
  introduce,
  restate,
  digest,
  update,
  change,
}: Acknowledgement): Uint8Array {
  const flags =
    (known ? 1 : 0) +
    (introduce ? 2 : 0) +
    (restate ? 8 : 0) +
    (update ? 16 : 0) +
    (digest === undefined ? 0 : 4 + digest * 256);
  const head = [Math.floor(time / 1000), Math.floor(time % 1000), flags];
  return encodeCbor(change ? [...head, change.request, change.tag, change.revision, change.value] : head);
}

/** Over each setting's value and revision, and then each alert's count of episodes and its state: docs/protocol.md. */
export function stateDigest(words: number[]): number {
  const mix = (sum: number, word: number): number => {
    const product = Math.imul(sum ^ word, 0x9e3779b1);
    return (product << 15) | (product >>> 17);
  };
  return words.reduce(mix, 1) >>> 8;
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
