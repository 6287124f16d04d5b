import { randomBytes } from 'node:crypto';
import type { DeviceKey } from '../../host/model/access.js';
import {
  CODE,
  encodeMessage,
  NO_BYTES,
  OPTION,
  parseMessage,
  parsePlaintext,
  type CoapBody,
  type CoapHeader,
} from '../../host/wire/coap.js';
import { parseOscoreOption, partialIvOf } from '../../host/wire/oscore-option.js';
import { SecurityContext } from '../../host/wire/oscore.js';

export interface RequestShape extends Partial<CoapBody>, Partial<CoapHeader> {
  /** Whether it names its ID Context. */
  opening?: boolean;
}

/** Makes protected requests one at a time, for what the core would never send. */
export class OscoreClient {
  sequenceNumber = 0;
  private readonly context: SecurityContext;

  constructor(
    readonly key: DeviceKey,
    readonly idContext: Buffer = randomBytes(16),
  ) {
    this.context = SecurityContext.ofDevice(key, idContext);
  }

  request(shape: RequestShape = {}) {
    const { code = CODE.post, options = [], payload = NO_BYTES, type = 'CON', token = NO_BYTES } = shape;
    const messageId = shape.messageId ?? this.sequenceNumber & 0xffff;
    const option = {
      partialIv: partialIvOf(this.sequenceNumber++),
      kid: Buffer.from(this.key.keyId),
      idContext: shape.opening ? this.idContext : undefined,
    };
    return {
      datagram: encodeMessage(
        { type, messageId, token },
        this.context.protectRequest({ code, options, payload }, option),
      ),
      /** The inner response. Throws unless it is authentic and under a Partial IV of its own. */
      open: (reply: Uint8Array | undefined) => {
        const message = parseMessage(Buffer.from(reply!))!;
        const value = message.options.find(({ number }) => number === OPTION.oscore)?.value;
        const partialIv = value && parseOscoreOption(value)?.partialIv;
        const plaintext = partialIv && this.context.openResponse(message.payload, option, partialIv);
        if (!plaintext) throw new Error(`The reply, a ${message.code}, is not protected.`);
        return { ...parsePlaintext(plaintext)!, partialIv };
      },
    };
  }
}
