// Reads its input as a script of what can befall a board: junk in flash, junk on the link, any call at any time.
// It throws if the core traps, hangs, leaves its memory or its flash, or sends more than the MTU.
import { BenchPeer } from '../../host/simulator/bench-peer.js';
import { instantiateCore, type Core } from '../../host/simulator/core-abi.js';
import { seededRandom } from '../../host/simulator/random.js';
import { encodeMessage, parsePlaintext } from '../../host/wire/coap.js';
import { KEY } from '../support/rig.js';
import { TearingFlash } from '../support/tearing-flash.js';

const [PAGE, PAGES] = [1024, 10];
const READS_THAT_MEAN_A_HANG = 2_000_000;
const UNUSED_MEMORY = Buffer.alloc(65_536);

/** An entry with a true head and checksum (docs/flash.md), so that what is in it gets read. */
function forgeEntry(kind: number, body: Buffer): Buffer {
  const length = Math.max(0, body.length - 12);
  const entry = Buffer.alloc(16 + Math.ceil(length / 4) * 4 + 4);
  const head = ((kind & 15) << 12) | length;
  entry.writeInt32LE(head | (~head << 16));
  body.copy(entry, 4);
  let sum = 1;
  for (let at = 0; at < entry.length - 4; at += 4) {
    const mixed = Math.imul(sum ^ entry.readInt32LE(at), 0x9e3779b1);
    sum = (mixed << 15) | (mixed >>> 17);
  }
  entry.writeInt32LE(sum, entry.length - 4);
  return entry;
}

export function coreTarget(module: WebAssembly.Module, mtu: number): (input: Buffer) => void {
  return (input) => {
    let at = 0;
    const byte = () => input[at++] ?? 0;
    const bytes = (length: number) => input.subarray(at, (at += length));
    const word = () => (byte() < 200 ? byte() : byte() | (byte() << 8) | (byte() << 16) | (byte() << 24));
    const [peer, random] = [new BenchPeer(KEY), seededRandom(1)];
    const flash = new TearingFlash(PAGE, PAGES, random);
    flash.mostReads = READS_THAT_MEAN_A_HANG;
    let core!: Core;
    let memory!: Buffer;
    let now = 0;
    let request: Buffer | undefined;

    function checkMemory(): void {
      const above = memory.subarray(core.memoryTop());
      if (!above.equals(UNUSED_MEMORY.subarray(0, above.length))) throw new Error('The core wrote past its memory.');
    }
    function boot(): void {
      if (core) checkMemory();
      core = instantiateCore(module, flash, (into) => into.forEach((_, index) => (into[index] = random() * 256)));
      memory = Buffer.from(core.memory.buffer);
      memory.set([...KEY.secret, KEY.keyId.length, ...KEY.keyId], core.input());
      if (core.start(now, PAGE, PAGES) === -1) throw new Error('The core refuses this flash, so nothing is tested.');
    }
    function receive(datagram: Uint8Array): void {
      memory.set(datagram.subarray(0, 128), core.input());
      core.receive(now, datagram.length);
    }
    function poll(): void {
      for (let length, sent = 0; (length = core.poll(now)); sent++) {
        if (length > mtu || sent > 4) throw new Error(`The core sends ${sent} datagrams at once, one of ${length} B.`);
        if (length > 4) request = Buffer.from(memory.subarray(core.output(), core.output() + length));
      }
      if (core.sleepFor() <= 0) throw new Error('The core asks not to sleep, with nothing to do.');
    }
    function answer(plaintext?: Buffer): void {
      const opened = request && peer.open(request);
      const inner = plaintext && parsePlaintext(plaintext);
      if (opened && inner) receive(encodeMessage({ ...opened.message, type: 'ACK' }, opened.protect(inner)));
      else if (opened) receive(opened.acknowledge({ time: 1.8e12, known: byte() > 200, introduce: byte() > 200 }));
    }
    function overwrite(address: number, data: Uint8Array): void {
      flash.bytes.set(data.subarray(0, flash.bytes.length - address), address);
    }
    function forgeHeader(): void {
      const header = Buffer.alloc(8);
      header.writeInt32LE((1 << 28) | (word() & 0x0fffffff));
      header.writeInt32LE(~header.readInt32LE(), 4);
      overwrite((byte() % PAGES) * PAGE, header);
    }
    function appendForged(): void {
      const page = (byte() % PAGES) * PAGE;
      const used = flash.bytes.subarray(page, page + PAGE).findLastIndex((value) => value !== 0xff);
      overwrite(page + Math.min(PAGE - 4, (used & ~3) + 4 + 4 * (byte() & 1)), forgeEntry(byte(), bytes(byte())));
    }

    const steps: (() => unknown)[] = [
      boot,
      () => (now += word()),
      () => (now += core.sleepFor()),
      () => answer(),
      () => answer(Buffer.concat([Buffer.of(0x44, 0xff), bytes(byte() & 31)])),
      () => answer(bytes(byte() & 63)),
      () => receive(bytes(byte())),
      () => receive(Buffer.concat([bytes(2), request?.subarray(2, 4) ?? bytes(2), bytes(byte() & 63)])),
      () => overwrite(((byte() << 8) | byte()) % flash.bytes.length, bytes(byte() & 15)),
      forgeHeader,
      () => flash.worn.add(byte() % PAGES),
      appendForged,
      () => memory.set(bytes(byte() & 127), core.input()),
      () => core.record(now - (byte() & 3), byte() & 15, word(), word() & 0x3fff & -(byte() & 1)),
      () => core.samples(now, byte() & 1, byte() & 63),
      () => core.setClock(now, word(), word()),
      () => core.raise(now, byte() & 7, byte() & 7),
      () => core.resetAlert(now, byte() & 7),
      () => core.changeSetting(now, byte() & 7, word()),
      () => core.lockSetting(byte() & 7, byte() & 1),
      () => core.reportStatus(now, byte() & 7, byte() & 7),
      () => core.flush(now),
      () => (byte() & 1 ? core.linkUp(now) : core.linkDown(now)),
      () => core.wantsLink() + core.pending(),
      () => (byte() & 1 ? core.eraseAhead() : core.declareReplay?.(now)),
      () => {
        for (let left = byte() & 63, column = byte() & 1; left > 0; left--)
          core.record((now += 70_000), column, left, 0);
      },
    ];
    boot();
    while (at < input.length) {
      flash.reads = 0;
      steps[byte() % steps.length]!();
      poll();
    }
    checkMemory();
  };
}
