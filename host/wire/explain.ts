// Labels every byte of captured datagrams.
import type { DeviceKey } from '../model/access.js';
import type { Capabilities } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { TAG_BYTES } from './ccm.js';
import {
  asBuffer,
  CODE,
  encodePlaintext,
  isRequest,
  NO_BYTES,
  OPTION,
  parseMessage,
  parsePlaintext,
  type CoapBody,
  type CoapMessage,
  type CoapOption,
} from './coap.js';
import { explainAcknowledgement, hexOf, RecordExplainer, type Part } from './explain-records.js';
import {
  isRequestOption,
  parseOscoreOption,
  sequenceNumberOf,
  type OscoreOption,
  type RequestOption,
} from './oscore-option.js';
import { SecurityContext } from './oscore.js';
import { explainUpdateAnswer, explainUpdateRequest } from './explain-update.js';
import { isUpdateRequest } from './update.js';

export type { Part };

export interface KnownDevice extends DeviceKey {
  /** Needed when the capture lacks the device's opening. */
  idContexts?: Uint8Array[];
  /** Needed for values, when the capture lacks the device's upload of them. */
  capabilities?: Capabilities;
}

export interface Explanation {
  bytes: number;
  /** In order. Together they are the whole datagram. */
  parts: Part[];
  /** Why a protected datagram could not be opened. */
  problem?: string;
}

type Opened = { plaintext: Buffer; explainPayload(body: CoapBody): Part[] } | { problem: string };

const LIFE_BYTES = 8;
const spaced = (name: string): string => name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
const CODE_NAMES = new Map<string, string>(Object.entries(CODE).map(([name, code]) => [code, spaced(name)]));
const OPTION_NAMES = new Map<number, string>(Object.entries(OPTION).map(([name, number]) => [number, spaced(name)]));
const codeText = (code: string): string => `${code} ${CODE_NAMES.get(code) ?? ''}`.trim();

function oscoreOptionOf({ options }: CoapBody): OscoreOption | undefined {
  const value = options.find(({ number }) => number === OPTION.oscore)?.value;
  return value && parseOscoreOption(value);
}

/** The key id that a protected request names. */
export function keyIdOf(datagram: Uint8Array): Uint8Array | undefined {
  const message = parseMessage(asBuffer(datagram));
  return message && oscoreOptionOf(message)?.kid;
}

function optionText({ number, value }: CoapOption): string {
  const isUint = (number === OPTION.maxAge || number === OPTION.size1) && value.length <= 4;
  if (isUint) return String(value.reduce((sum, byte) => sum * 256 + byte, 0));
  if (number !== OPTION.oscore) return hexOf(value);
  const option = parseOscoreOption(value);
  if (!option) return 'malformed';
  const { partialIv, idContext, kid } = option;
  return [
    partialIv ? `sequence number ${sequenceNumberOf(partialIv)}` : "the request's nonce",
    ...(idContext ? [`ID Context ${hexOf(idContext)}`] : []),
    ...(kid ? [`key id ${hexOf(kid)}`] : []),
  ].join(', ');
}

/** The options, and the marker after them. */
function optionParts({ code, options, payload }: CoapBody): Part[] {
  const parts = options.map((option, at) => {
    const delta = { number: option.number - (options[at - 1]?.number ?? 0), value: option.value };
    const hex = hexOf(encodePlaintext({ code, options: [delta], payload: NO_BYTES }).subarray(1));
    const label = option.number === OPTION.oscore ? 'OSCORE' : (OPTION_NAMES.get(option.number) ?? option.number);
    return { label: `${label} option`, hex, meaning: optionText(option) };
  });
  return payload.length === 0 ? parts : [...parts, { label: 'marker', hex: 'ff', meaning: 'a payload follows' }];
}

const payloadParts = ({ payload }: CoapBody): Part[] =>
  payload.length === 0 ? [] : [{ label: 'payload', hex: hexOf(payload), meaning: `${payload.length} B` }];

/** Give it datagrams in the order captured: an opening explains the requests after it, and a request its response. */
export class DatagramDecoder {
  private readonly devices;
  private readonly requests: { context: SecurityContext; option: RequestOption; token: Buffer; isUpdate: boolean }[] =
    [];

  constructor(devices: KnownDevice[]) {
    this.devices = devices.map((key) => ({
      key,
      idContexts: new Set(key.idContexts?.map(hexOf)),
      records: new RecordExplainer(key.capabilities),
    }));
  }

  /** Throws an `input` error for what is not CoAP. */
  explain(bytes: Uint8Array): Explanation {
    const datagram = Buffer.from(bytes);
    const message = parseMessage(datagram);
    if (!message) throw new FhirwickError('input', 'It is not a well-formed CoAP message. Give the UDP payload alone.');
    const { type, code, messageId, token, payload } = message;
    const parts: Part[] = [
      {
        label: 'CoAP header',
        hex: hexOf(datagram.subarray(0, 4)),
        meaning: `${type}, ${codeText(code)}, Message ID ${messageId}`,
      },
      ...(token.length > 0
        ? [{ label: 'token', hex: hexOf(token), meaning: 'pairs a response with its request' }]
        : []),
      ...optionParts(message),
    ];
    const whole = (...rest: Part[]): Explanation => ({ bytes: datagram.length, parts: [...parts, ...rest] });
    if (!message.options.some(({ number }) => number === OPTION.oscore)) return whole(...payloadParts(message));

    const opened = this.open(message);
    if ('problem' in opened) return { ...whole(...payloadParts(message)), problem: opened.problem };
    const inner = parsePlaintext(opened.plaintext);
    const plaintext = inner
      ? [
          { label: 'code', hex: hexOf(opened.plaintext.subarray(0, 1)), meaning: codeText(inner.code) },
          ...optionParts(inner),
          ...opened.explainPayload(inner),
        ]
      : [{ label: 'plaintext', hex: hexOf(opened.plaintext), meaning: 'malformed' }];
    return whole(
      { label: 'ciphertext', hex: hexOf(payload.subarray(0, -TAG_BYTES)), meaning: 'decrypts to', parts: plaintext },
      { label: 'tag', hex: hexOf(payload.subarray(-TAG_BYTES)), meaning: 'authentic' },
    );
  }

  private open(message: CoapMessage): Opened {
    const option = oscoreOptionOf(message);
    if (option && !isRequest(message)) return this.openResponse(message, option);
    return isRequestOption(option) ? this.openRequest(message, option) : { problem: 'Its OSCORE option is malformed.' };
  }

  private openRequest({ payload, token }: CoapMessage, option: RequestOption): Opened {
    const device = this.devices.find(({ key }) => option.kid.equals(key.keyId));
    if (!device) return { problem: `It is from another device, with the key id ${hexOf(option.kid)}.` };
    for (const idContext of option.idContext ? [hexOf(option.idContext)] : [...device.idContexts].reverse()) {
      const context = SecurityContext.ofDevice(device.key, Buffer.from(idContext, 'hex'));
      const plaintext = context.openRequest(payload, option);
      if (!plaintext) continue;
      device.idContexts.add(idContext);
      // Enough to span the requests of a ward between one request and its response.
      const inner = parsePlaintext(plaintext);
      const isUpdate = inner !== undefined && isUpdateRequest(inner);
      this.requests.unshift({ context, option, token, isUpdate });
      this.requests.splice(256);
      if (isUpdate) return { plaintext, explainPayload: (body) => [explainUpdateRequest(body.payload)] };
      return {
        plaintext,
        explainPayload: (body) => device.records.explain(body.payload, idContext.slice(0, 2 * LIFE_BYTES)),
      };
    }
    if (option.idContext) return { problem: 'The key does not decrypt it, or it was damaged.' };
    return {
      problem: "It names no ID Context, and no known one decrypts it. Give the boot's first datagram before it.",
    };
  }

  private openResponse({ payload, token }: CoapMessage, { partialIv }: OscoreOption): Opened {
    for (const request of this.requests) {
      const explainAnswer = request.isUpdate ? explainUpdateAnswer : explainAcknowledgement;
      const explainPayload = (body: CoapBody): Part[] =>
        body.code === CODE.changed ? [explainAnswer(body.payload)] : payloadParts(body);
      const plaintext = request.token.equals(token) && request.context.openResponse(payload, request.option, partialIv);
      if (plaintext) return { plaintext, explainPayload };
    }
    return { problem: 'A response decrypts only with its request. Give that before it.' };
  }
}
