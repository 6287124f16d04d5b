import type { DeviceKey } from '../model/access.js';
import { encodeAcknowledgement, type Acknowledgement } from '../wire/ack.js';
import { splitCborSequence } from '../wire/cbor.js';
import { CODE, OPTION, asBuffer, encodeMessage, parseMessage, parsePlaintext } from '../wire/coap.js';
import type { CoapBody, CoapMessage } from '../wire/coap.js';
import { isRequestOption, parseOscoreOption } from '../wire/oscore-option.js';
import { SecurityContext } from '../wire/oscore.js';

// For a board that is only measured, whose datagrams never leave the process.
export const BENCH_KEY = { keyId: Uint8Array.of(1), secret: new Uint8Array(16) };
export const BENCH_START = Date.UTC(2025, 0);

export interface OpenedRequest {
  message: CoapMessage;
  inner: CoapBody;
  /** The bytes of each record in it. */
  records: Uint8Array[];
  /** The outer body of a protected response to it. */
  protect(response: CoapBody): CoapBody;
  /** The datagram that acknowledges it. */
  acknowledge(acknowledgement: Acknowledgement): Buffer;
}

/** Reads one board's requests and answers them, storing nothing: for counting bytes without a gateway. */
export class BenchPeer {
  private context: SecurityContext | undefined;
  private responses = 0;

  constructor(private readonly key: Omit<DeviceKey, 'deviceId'>) {}

  /** Undefined for what is no authentic request. */
  open(datagram: Uint8Array): OpenedRequest | undefined {
    const message = parseMessage(asBuffer(datagram));
    const value = message?.options.find(({ number }) => number === OPTION.oscore)?.value;
    const option = value && parseOscoreOption(value);
    if (!message || !isRequestOption(option)) return undefined;
    if (option.idContext) this.context = SecurityContext.ofDevice(this.key, option.idContext);
    const { context } = this;
    const plaintext = context?.openRequest(message.payload, option);
    const inner = plaintext && parsePlaintext(plaintext);
    if (!context || !inner) return undefined;
    const protect = (response: CoapBody): CoapBody => context.protectResponse(response, option, this.responses++);
    const acknowledge = (acknowledgement: Acknowledgement): Buffer => {
      const payload = asBuffer(encodeAcknowledgement(acknowledgement));
      return encodeMessage({ ...message, type: 'ACK' }, protect({ code: CODE.changed, options: [], payload }));
    };
    return { message, inner, records: splitCborSequence(inner.payload), protect, acknowledge };
  }
}
