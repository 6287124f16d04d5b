import { buildCore } from '../description/core-build.js';
import type { Capabilities } from '../model/capabilities.js';
import { DEFAULT_MTU } from '../model/limits.js';
import type { Signal } from '../model/signal.js';
import { decodeRecord, type WireRecord } from '../wire/records.js';
import { BENCH_KEY, BenchPeer } from './bench-peer.js';
import { Board } from './board.js';
import { drive } from './drive.js';
import { Flash } from './flash.js';
import type { Transport } from './transport.js';

export interface MeasuredDatagram {
  /** The UDP payload, with CoAP and OSCORE. */
  bytes: Uint8Array;
  /** None in a check-in. */
  records: (WireRecord & { bytes: Uint8Array })[];
}

export interface Measurement {
  /** What a new board sends once: its opening, its capabilities and its settings. */
  introduction: MeasuredDatagram[];
  datagrams: MeasuredDatagram[];
}

/** Runs the real core over `signal` on a perfect link, from the Unix time `start`, and gives what it sent. */
export async function measureUplink(
  capabilities: Capabilities,
  signal: Signal,
  { start, mtu = DEFAULT_MTU }: { start: number; mtu?: number },
): Promise<Measurement> {
  const module = await WebAssembly.compile((await buildCore(capabilities, { mtu })).wasm);
  const board = new Board({ module, key: BENCH_KEY, flash: new Flash(4096, 32), time: start });
  const peer = new BenchPeer(BENCH_KEY);
  const sent: MeasuredDatagram[] = [];
  const replies: Uint8Array[] = [];
  const transport: Transport = {
    send(bytes) {
      const request = peer.open(bytes);
      if (!request) throw new Error('The core sent a datagram that does not decrypt.');
      sent.push({ bytes, records: request.records.map((record) => ({ ...decodeRecord(record), bytes: record })) });
      replies.push(request.acknowledge({ time: board.time }));
    },
    receive: async () => replies.splice(0),
    close: () => undefined,
  };
  await drive({ board, signal: [], transport, speed: Infinity });
  const introduction = sent.splice(0);
  await drive({ board, signal, transport, speed: Infinity });
  return { introduction, datagrams: sent };
}
