// What can be decided about a datagram without a key, and so without spending memory on its sender.
import { LIMITS } from '../model/limits.js';
import {
  CODE,
  isCritical,
  isRequest,
  NO_BYTES,
  OPTION,
  parseMessage,
  peekHeader,
  uintOption,
  type CoapBody,
  type CoapHeader,
  type CoapMessage,
  type CoapOption,
} from '../wire/coap.js';
import { isRequestOption, parseOscoreOption, type RequestOption } from '../wire/oscore-option.js';
import { TAG_BYTES } from '../wire/ccm.js';
import { LINK_LIMITS } from './limits.js';

export type Screened =
  | { outcome: 'passed'; message: CoapMessage; oscore: RequestOption }
  | {
      outcome: 'ping' | 'stray' | 'malformed' | 'too-large' | 'bad-option' | 'unprotected';
      /** Absent when the sender gets no answer. */
      header?: CoapHeader;
      /** Absent for a reset. */
      response?: CoapBody;
    };

export function bare(code: string, ...options: CoapOption[]): CoapBody {
  return { code, options, payload: NO_BYTES };
}

/** Also the answer to Block1: a record never spans datagrams, so there is nothing to reassemble. */
export const TOO_LARGE = bare(CODE.tooLarge, uintOption(OPTION.size1, LINK_LIMITS.postBytes));

/** The critical options that may stand once outside OSCORE, with their least and greatest lengths. */
const OUTER_LENGTHS = new Map<number, [number, number]>([
  [OPTION.uriHost, [1, 255]],
  [OPTION.uriPort, [0, 2]],
  [OPTION.oscore, [0, 255]],
  [OPTION.block1, [0, 3]],
  [OPTION.proxyUri, [1, 1034]],
  [OPTION.proxyScheme, [1, 255]],
]);

/** These count only inside OSCORE. Outer copies are discarded. */
const INNER_ONLY = new Set<number>([
  OPTION.ifMatch,
  OPTION.ifNoneMatch,
  OPTION.uriPath,
  OPTION.uriQuery,
  OPTION.accept,
]);

function isUnrecognised(option: CoapOption, at: number, options: CoapOption[]): boolean {
  if (!isCritical(option) || INNER_ONLY.has(option.number)) return false;
  const lengths = OUTER_LENGTHS.get(option.number);
  const repeated = at > 0 && options[at - 1]!.number === option.number;
  return !lengths || repeated || option.value.length < lengths[0] || option.value.length > lengths[1];
}

function rejected(outcome: 'ping' | 'stray' | 'malformed', header: Omit<CoapHeader, 'token'> | undefined): Screened {
  return header?.type === 'CON' ? { outcome, header: { ...header, token: NO_BYTES } } : { outcome };
}

export function screen(datagram: Buffer): Screened {
  const message = parseMessage(datagram);
  if (!message) return rejected('malformed', peekHeader(datagram));
  if (message.type === 'CON' && message.code === CODE.empty) return rejected('ping', message);
  if (message.type === 'ACK' || message.type === 'RST' || !isRequest(message)) return rejected('stray', message);

  const header = message;
  if (message.options.some(isUnrecognised)) {
    return message.type === 'CON'
      ? { outcome: 'bad-option', header, response: bare(CODE.badOption) }
      : { outcome: 'bad-option' };
  }
  const option = (wanted: number): Buffer | undefined => message.options.find(({ number }) => number === wanted)?.value;
  if (datagram.length > LIMITS.datagramBytes || option(OPTION.block1)) {
    return { outcome: 'too-large', header, response: TOO_LARGE };
  }
  if (option(OPTION.proxyUri) || option(OPTION.proxyScheme)) {
    return { outcome: 'bad-option', header, response: bare(CODE.noProxying) };
  }
  const value = option(OPTION.oscore);
  if (!value) return { outcome: 'unprotected', header, response: bare(CODE.unauthorized) };
  const oscore = parseOscoreOption(value);
  if (!isRequestOption(oscore) || message.payload.length <= TAG_BYTES) {
    return { outcome: 'malformed', header, response: bare(CODE.badOption) };
  }
  return { outcome: 'passed', message, oscore };
}
