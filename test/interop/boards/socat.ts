import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Duplex } from 'node:stream';

/** A serial cable whose far end is a pseudo-terminal at `path`, which exists only while it is plugged in. */
export class PtyCable extends Duplex {
  /** Applied to the bytes in each direction. */
  disturb = (bytes: Buffer): Buffer => bytes;
  private socat?: ReturnType<typeof spawn>;

  constructor(private readonly path: string) {
    super();
  }

  plugIn(): void {
    this.socat = spawn('socat', [`PTY,link=${this.path},rawer`, 'STDIO']);
    this.socat.stdout!.on('data', (bytes) => this.push(this.disturb(bytes)));
  }

  async pullOut(): Promise<void> {
    const { socat } = this;
    this.socat = undefined;
    if (socat?.kill()) await once(socat, 'close');
  }

  override _read(): void {}

  override _write(bytes: Buffer, _: string, done: () => void): void {
    this.socat?.stdin!.write(this.disturb(bytes));
    done();
  }

  override _destroy(_: Error | null, done: () => void): void {
    void this.pullOut().then(() => done());
  }
}
