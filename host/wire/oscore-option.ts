// The value of CoAP option 9 (RFC 8613, 6.1).
import { encodeUint, NO_BYTES } from './coap.js';

export interface OscoreOption {
  partialIv?: Buffer;
  idContext?: Buffer;
  kid?: Buffer;
}

/** What a request must carry, and what binds its response to it. */
export interface RequestOption extends OscoreOption {
  partialIv: Buffer;
  kid: Buffer;
}

const MAX_PARTIAL_IV_BYTES = 5;
export const MAX_ID_BYTES = 7;

const [PARTIAL_IV_LENGTH, HAS_KID, HAS_ID_CONTEXT, RESERVED] = [0x07, 0x08, 0x10, 0xe0];

export function partialIvOf(sequenceNumber: number): Buffer {
  if (!(sequenceNumber >= 0 && sequenceNumber < 256 ** MAX_PARTIAL_IV_BYTES)) {
    throw new RangeError(`${sequenceNumber} is no OSCORE sequence number.`);
  }
  return sequenceNumber === 0 ? Buffer.of(0) : encodeUint(sequenceNumber);
}

export function sequenceNumberOf(partialIv: Buffer): number {
  return partialIv.readUIntBE(0, partialIv.length);
}

/** Undefined when it is malformed. */
export function parseOscoreOption(value: Buffer): OscoreOption | undefined {
  const option: OscoreOption = { partialIv: undefined, idContext: undefined, kid: undefined };
  const flags = value[0];
  if (flags === undefined) return option;
  const partialIvBytes = flags & PARTIAL_IV_LENGTH;
  if (flags === 0 || flags & RESERVED || partialIvBytes > MAX_PARTIAL_IV_BYTES) return undefined;
  let at = 1;
  if (partialIvBytes > 0) option.partialIv = value.subarray(at, (at += partialIvBytes));
  if (flags & HAS_ID_CONTEXT) {
    const length = value[at++] ?? 0;
    option.idContext = value.subarray(at, (at += length));
  }
  if (at > value.length) return undefined;
  if (flags & HAS_KID) option.kid = value.subarray(at);
  return flags & HAS_KID || at === value.length ? option : undefined;
}

export function isRequestOption(option: OscoreOption | undefined): option is RequestOption {
  return option?.partialIv !== undefined && option.kid !== undefined && option.kid.length <= MAX_ID_BYTES;
}

export function encodeOscoreOption({ partialIv, idContext, kid }: OscoreOption): Buffer {
  const flags = (partialIv?.length ?? 0) | (idContext ? HAS_ID_CONTEXT : 0) | (kid ? HAS_KID : 0);
  if (flags === 0) return NO_BYTES;
  const idContextAt = 1 + (partialIv?.length ?? 0);
  const kidAt = idContextAt + (idContext ? 1 + idContext.length : 0);
  const value = Buffer.allocUnsafe(kidAt + (kid?.length ?? 0));
  value[0] = flags;
  if (partialIv) value.set(partialIv, 1);
  if (idContext) value.set([idContext.length, ...idContext], idContextAt);
  if (kid) value.set(kid, kidAt);
  return value;
}
