// One MLLP connection: messages out, one at a time, each until the acknowledgement with its control id.
import { randomUUID } from 'node:crypto';
import { connect as connectPlain, type Socket } from 'node:net';
import { connect as connectTls, TLSSocket, type ConnectionOptions } from 'node:tls';
import { readAcknowledgement, renderAcknowledgement, type Acknowledgement } from '../../hl7v2/acknowledgement.js';
import { Hl7Message } from '../../hl7v2/encoding.js';
import { shortId, type Parties } from '../../hl7v2/header.js';
import { frame, FrameReader, FrameTooLong } from '../../hl7v2/mllp.js';
import { messageOf } from '../../model/errors.js';
import { LoadFailed } from '../destination.js';

const KEEP_ALIVE_MS = 30_000;
/** How long a peer gets to read our last words. A close with its bytes unread would reset the connection, and lose them. */
const LINGER_MS = 2000;

export class MllpConnection {
  private waiting?: { controlId: string; resolve(ack: Acknowledgement): void; reject(error: Error): void };
  /** What came instead of the awaited acknowledgement, to explain a time-out. */
  private stray = '';
  private wasOpen: boolean;

  /** `onQuery` gets what is no acknowledgement, and undefined for what is no HL7. */
  constructor(
    private readonly socket: Socket,
    private readonly parties: Parties,
    private readonly onQuery?: (message: Hl7Message | undefined) => void,
  ) {
    this.wasOpen = !socket.connecting;
    socket.once(socket instanceof TLSSocket ? 'secureConnect' : 'connect', () => (this.wasOpen = true));
    const frames = new FrameReader();
    socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_MS);
    socket.on('data', (chunk) => {
      if (this.isClosed) return;
      try {
        for (const text of frames.push(chunk)) this.receive(text);
      } catch (error) {
        if (error instanceof FrameTooLong) this.refuse(error);
        else this.close(messageOf(error));
      }
    });
    socket.on('error', (error) => this.close(messageOf(error instanceof AggregateError ? error.errors[0] : error)));
    socket.on('end', () => this.close('The receiver closed the connection'));
    socket.on('close', () => this.close('The connection was closed'));
  }

  static to(address: { host: string; port: number; tls?: ConnectionOptions }, parties: Parties): MllpConnection {
    const { host, port, tls } = address;
    return new MllpConnection(tls ? connectTls({ ...tls, host, port }) : connectPlain({ host, port }), parties);
  }

  get isClosed(): boolean {
    return this.socket.destroyed || this.socket.writableEnded;
  }

  /** For a message that is not acknowledged. */
  tell(message: string): void {
    if (!this.isClosed) this.socket.write(frame(message));
  }

  /** Silence closes the connection, since the receiver's state is then unknown. */
  async ask(message: string, controlId: string, timeoutMs: number, signal: AbortSignal): Promise<Acknowledgement> {
    signal.throwIfAborted();
    if (this.isClosed) throw new Error('The connection was closed');
    const abandon = (): void => this.close('The gateway gave up waiting');
    const silence = (): void =>
      this.close(
        `No ${this.socket.connecting ? 'connection' : 'acknowledgement'} within ${timeoutMs / 1000} s${this.stray}`,
        true,
      );
    const timer = setTimeout(silence, timeoutMs);
    signal.addEventListener('abort', abandon);
    this.stray = '';
    try {
      return await new Promise((resolve, reject) => {
        this.waiting = { controlId, resolve, reject };
        this.tell(message);
      });
    } finally {
      this.waiting = undefined;
      clearTimeout(timer);
      signal.removeEventListener('abort', abandon);
    }
  }

  close(why = 'The connection was closed', isSlow = false): void {
    this.waiting?.reject(this.wasOpen ? new LoadFailed(why, isSlow) : new Error(why));
    this.socket.destroy();
  }

  private refuse({ head, earlier, message: text }: FrameTooLong): void {
    for (const whole of earlier) this.receive(whole);
    const envelope = { ...this.parties, controlId: shortId(randomUUID()), now: Date.now() };
    this.socket.end(frame(renderAcknowledgement(Hl7Message.parse(head), envelope, { kind: 'too-long', text })));
    this.waiting?.reject(new LoadFailed(text));
    setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
  }

  private receive(text: string): void {
    const message = Hl7Message.parse(text);
    const ack = message && readAcknowledgement(message);
    if (ack && ack.controlId === this.waiting?.controlId) return this.waiting.resolve(ack);
    this.stray = ack
      ? `. One came for the control id "${ack.controlId}": ${ack.reason}`
      : '. What came had no MSA segment';
    if (!ack) this.onQuery?.(message);
  }
}
