// OSCORE (RFC 8613) with its default algorithms. Sequence numbers and replay are the caller's to keep.
import { hkdfSync } from 'node:crypto';
import type { DeviceKey } from '../model/access.js';
import { encodeCbor } from './cbor.js';
import { KEY_BYTES, NONCE_BYTES, open, seal, type CcmInputs } from './ccm.js';
import { CODE, encodePlaintext, NO_BYTES, OPTION, type CoapBody } from './coap.js';
import { encodeOscoreOption, MAX_ID_BYTES, partialIvOf, type RequestOption } from './oscore-option.js';
import { KEY_PRINT_BYTES } from './records.js';

const AES_CCM_16_64_128 = 10;
const CBOR_BYTES = 0x40;
/** `["Encrypt0", h'', bytes([1, [10], ...` with the length of those bytes still to fill in. */
const AAD_START = Buffer.from('8368456e63727970743040008501810a', 'hex');
const AAD_LENGTH_AT = 11;

export interface ContextInputs {
  secret: Uint8Array;
  salt?: Uint8Array;
  idContext?: Uint8Array;
  clientId: Uint8Array;
  serverId: Uint8Array;
}

// These are used at once, so every message can be built in the same memory. Allocating showed in the profile.
const NONCE = Buffer.alloc(NONCE_BYTES);
const AAD_BY_LENGTH: Buffer[] = [];

function additionalData({ kid, partialIv }: RequestOption): Buffer {
  const length = AAD_START.length + kid.length + partialIv.length + 3;
  const data = (AAD_BY_LENGTH[length] ??= Buffer.alloc(length, AAD_START));
  let at = AAD_START.length;
  data[AAD_LENGTH_AT] = CBOR_BYTES + length - AAD_LENGTH_AT - 1;
  for (const bytes of [kid, partialIv, NO_BYTES]) {
    data[at++] = CBOR_BYTES + bytes.length;
    for (let from = 0; from < bytes.length; from++) data[at++] = bytes[from]!;
  }
  return data;
}

function derive(
  { secret, salt = NO_BYTES, idContext }: Omit<ContextInputs, 'clientId' | 'serverId'>,
  id: Uint8Array,
  label: string,
  length: number,
): Uint8Array {
  const info = encodeCbor([id, idContext ?? null, AES_CCM_16_64_128, label, length]);
  return new Uint8Array(hkdfSync('sha256', secret, salt, info, length));
}

/** What a boot record says of the secret that it was written under, in hex. */
export function keyPrintOf(secret: Uint8Array): string {
  return Buffer.from(derive({ secret }, NO_BYTES, 'Key', KEY_PRINT_BYTES)).toString('hex');
}

/** Both directions of one security context. */
export class SecurityContext {
  /** The client's key, the server's key and the Common IV, in one allocation, as a gateway holds many. */
  private readonly material = new Uint8Array(2 * KEY_BYTES + NONCE_BYTES);
  private readonly serverId: Uint8Array;

  constructor(inputs: ContextInputs) {
    const { clientId, serverId } = inputs;
    this.material.set(derive(inputs, clientId, 'Key', KEY_BYTES));
    this.material.set(derive(inputs, serverId, 'Key', KEY_BYTES), KEY_BYTES);
    this.material.set(derive(inputs, NO_BYTES, 'IV', NONCE_BYTES), 2 * KEY_BYTES);
    this.serverId = serverId;
  }

  /** The context between a device and its gateway, as docs/protocol.md defines it. */
  static ofDevice({ secret, keyId }: Omit<DeviceKey, 'deviceId'>, idContext: Uint8Array): SecurityContext {
    return new SecurityContext({ secret, idContext, clientId: keyId, serverId: NO_BYTES });
  }

  /** The outer body that carries `inner`. */
  protectRequest(inner: CoapBody, request: RequestOption): CoapBody {
    const payload = seal(this.inputs(0, this.nonce(request.kid, request.partialIv), request), encodePlaintext(inner));
    return { code: CODE.post, options: [{ number: OPTION.oscore, value: encodeOscoreOption(request) }], payload };
  }

  /** The plaintext, or undefined when it is not authentic. */
  openRequest(ciphertext: Buffer, request: RequestOption): Buffer | undefined {
    return open(this.inputs(0, this.nonce(request.kid, request.partialIv), request), ciphertext);
  }

  /** Always under the server's own `sequenceNumber`, which must never repeat. */
  protectResponse(inner: CoapBody, request: RequestOption, sequenceNumber: number): CoapBody {
    const partialIv = partialIvOf(sequenceNumber);
    const payload = seal(this.inputs(KEY_BYTES, this.nonce(this.serverId, partialIv), request), encodePlaintext(inner));
    const options = [{ number: OPTION.oscore, value: encodeOscoreOption({ partialIv }) }];
    return { code: CODE.changed, options, payload };
  }

  /** Without a `partialIv` of its own, the response borrows the request's nonce. */
  openResponse(ciphertext: Buffer, request: RequestOption, partialIv: Buffer | undefined): Buffer | undefined {
    const nonce = partialIv ? this.nonce(this.serverId, partialIv) : this.nonce(request.kid, request.partialIv);
    return open(this.inputs(KEY_BYTES, nonce, request), ciphertext);
  }

  private nonce(id: Uint8Array, partialIv: Buffer): Buffer {
    for (let at = 0; at < NONCE_BYTES; at++) NONCE[at] = this.material[2 * KEY_BYTES + at]!;
    NONCE[0]! ^= id.length;
    for (let at = 0; at < id.length; at++) NONCE[1 + MAX_ID_BYTES - id.length + at]! ^= id[at]!;
    for (let at = 0; at < partialIv.length; at++) NONCE[NONCE_BYTES - partialIv.length + at]! ^= partialIv[at]!;
    return NONCE;
  }

  private inputs(keyAt: number, nonce: Buffer, request: RequestOption): CcmInputs {
    return { keys: this.material, keyAt, nonce, additionalData: additionalData(request) };
  }
}
