// Watches every datagram for a nonce that is used twice.
import { asBuffer, parseMessage } from '../../host/wire/coap.js';
import { parseOscoreOption } from '../../host/wire/oscore-option.js';
import type { Truth } from './truth.js';

function oscoreOf(datagram: Uint8Array) {
  const message = parseMessage(asBuffer(datagram))!;
  const value = message.options.find(({ number }) => number === 9)?.value;
  return value && { ...parseOscoreOption(value)!, ciphertext: message.payload };
}

export class Nonces {
  /** For replaying. */
  readonly sent: Uint8Array[] = [];
  private idContext = '';
  private readonly contextOf = new WeakMap<Uint8Array, string>();
  private readonly used = new Map<string, string>();

  constructor(private readonly truth: Truth) {}

  booted(): void {
    this.idContext = '';
  }

  private use(name: string, ciphertext: Buffer): void {
    const text = ciphertext.toString('hex');
    if ((this.used.get(name) ?? text) !== text) this.truth.complain(`The nonce ${name} was used twice.`);
    this.used.set(name, text);
  }

  sawRequest(datagram: Uint8Array, mtu: number): void {
    if (datagram.length > mtu) this.truth.complain(`A datagram of ${datagram.length} B is past the MTU.`);
    const oscore = oscoreOf(datagram);
    if (!oscore) return;
    this.idContext = oscore.idContext?.toString('hex') ?? this.idContext;
    this.contextOf.set(datagram, this.idContext);
    this.use(`device/${this.idContext}/${oscore.partialIv!.toString('hex')}`, oscore.ciphertext);
    if (this.sent.length < 2000) this.sent.push(datagram);
  }

  sawResponse(request: Uint8Array, response: Uint8Array): void {
    const oscore = oscoreOf(response);
    if (oscore)
      this.use(`gateway/${this.contextOf.get(request)}/${oscore.partialIv!.toString('hex')}`, oscore.ciphertext);
  }
}
