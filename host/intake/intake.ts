// Requests are gathered into one transaction, and answered once it is on disk.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { FhirwickError } from '../model/errors.js';
import type { Intake, KeyRing, Receipt, Uplink } from '../model/services.js';
import { keyNumber } from '../state/keys.js';
import type { LockedDevice } from '../state/locked-device.js';
import { printOf, secretOf } from '../state/secrets.js';
import { updateFromStore, updateFromKept } from '../state/update-devices.js';
import { StaleState } from '../store/database.js';
import * as devices from '../store/devices.js';
import { cacheOf, type Backend } from '../timeline/backend.js';
import { lifeOfContext } from '../timeline/ids.js';
import { encodeAcknowledgement } from '../wire/ack.js';
import { sameBytes } from '../wire/bytes.js';
import { contextsOf, takeRequest, type Outcome, type Sender } from './request.js';
import { ResponseNumbers } from './response-numbers.js';

const KEYS_CACHED = 50_000;
const GROUP_LIMIT = 512;
/** After a kept state has proved stale. Where gateways share their devices most would, each at the cost of its group. */
const READ_AFRESH_MS = 60_000;
/** A server writes one group while this thread makes the next. */
const QUEUES_FOR_A_SERVER = 2;

interface Key {
  number: number;
  device: number;
  /** Its bytes are copies, as small buffers would each pin a slab of memory. */
  ring: KeyRing;
  /** The ring's ID Contexts, in hex. */
  contexts: string[];
  /** The context last used, which saves a hash a request. */
  last?: Sender & { idContext: Uint8Array };
  /** The device's state as its last request under this key left it, which saves reading it. */
  kept?: devices.StateRow;
}

interface Waiter {
  key: Key;
  uplink: Uplink;
  resolve(receipt: Receipt): void;
  reject(error: unknown): void;
}

function unhex(text: string): Uint8Array {
  return Uint8Array.from(Buffer.from(text, 'hex'));
}

function sameItems(a: string[], b: string[]): boolean {
  return a.length === b.length && a.every((item, at) => item === b[at]);
}

function senderOf(key: Key, idContext: Uint8Array): Sender {
  if (key.last && sameBytes(key.last.idContext, idContext)) return key.last;
  const id = Buffer.from(idContext).toString('hex');
  key.last = {
    key: key.number,
    idContext: unhex(id),
    context: id,
    life: lifeOfContext(key.ring.deviceId, id),
  };
  return key.last;
}

/** A device always joins the same one, so two never wait for each other's locks. */
interface Queue {
  waiters: Waiter[];
  working?: Promise<void>;
}

/** The states kept for a group, if every device has one. None stays kept, as the work changes them and may fail. */
function takeKept(group: Waiter[], changedDevices: Set<number>): devices.StateRow[] | undefined {
  const kept = new Map<number, devices.StateRow | undefined>();
  for (const { key } of group) {
    if (!kept.has(key.device)) kept.set(key.device, changedDevices.delete(key.device) ? undefined : key.kept);
    key.kept = undefined;
  }
  const states = [...kept.values()];
  return states.every((state) => state !== undefined) ? states : undefined;
}

export class GroupedIntake implements Intake {
  private readonly keys = cacheOf<number, Key>(KEYS_CACHED);
  private readonly queues: Queue[];
  private readonly numbers = new ResponseNumbers();
  private staleAt = -Infinity;

  constructor(private readonly backend: Backend) {
    this.queues = Array.from({ length: backend.database.isRemote ? QUEUES_FOR_A_SERVER : 1 }, () => ({ waiters: [] }));
  }

  private cachedKey(keyId: Uint8Array): Key | undefined {
    const number = keyNumber(keyId);
    return number === undefined ? undefined : this.keys.get(number);
  }

  private async storedKey(keyId: Uint8Array): Promise<Key | undefined> {
    const number = keyNumber(keyId);
    if (number === undefined) return undefined;
    const row = await devices.key(this.backend.database, number);
    if (!row) return void this.keys.delete(number);
    const { device, id: deviceId, state } = row;
    // Junk makes the link ask afresh, and must not cost a decryption each time.
    const known = this.keys.peek(number)?.ring.secret;
    const isKnown = known && this.backend.secretsKey && printOf(known) === printOf(row.secret);
    const secret = isKnown ? known : await secretOf(row, this.backend.secretsKey);
    const contexts = contextsOf(state, number);
    const idContexts = contexts.map(unhex);
    const ring = { deviceId, keyId: Uint8Array.from(keyId), secret: Uint8Array.from(secret), idContexts };
    const key = { number, device, ring, contexts, last: undefined, kept: undefined };
    this.keys.set(number, key);
    return key;
  }

  async keyRing(keyId: Uint8Array, fresh?: boolean): Promise<KeyRing | undefined> {
    const key = (fresh ? undefined : this.cachedKey(keyId)) ?? (await this.storedKey(keyId));
    return key?.ring;
  }

  async accept(uplink: Uplink): Promise<Receipt> {
    const key = this.cachedKey(uplink.keyId) ?? (await this.storedKey(uplink.keyId));
    if (!key) return { outcome: 'unknown-key' };
    return await new Promise((resolve, reject) => {
      const queue = this.queues[key.device % this.queues.length]!;
      queue.waiters.push({ key, uplink, resolve, reject });
      queue.working ??= this.work(queue);
    });
  }

  /** Resolves once every request accepted so far has its answer. */
  async drained(): Promise<void> {
    await Promise.all(this.queues.map(({ working }) => working));
  }

  private async work(queue: Queue): Promise<void> {
    const { waiters } = queue;
    for (await nextTurn(); waiters.length > 0;) {
      await this.commit(waiters);
      if (waiters.length === 0) await nextTurn();
    }
    queue.working = undefined;
  }

  private async commit(waiters: Waiter[]): Promise<void> {
    const { database, changedDevices, now } = this.backend;
    // With SQLite, reading a state again costs no more than keeping it.
    const keeps = database.isRemote && Math.abs(now() - this.staleAt) >= READ_AFRESH_MS;
    const group = waiters.splice(0, GROUP_LIMIT);
    const kept = database.isRemote ? takeKept(group, changedDevices) : undefined;
    let culprit: Waiter | undefined;
    const takeAll = async (lockedDevices: Map<number, LockedDevice>) => {
      const outcomes: Outcome[] = [];
      this.numbers.follow(database.serverStart);
      for (culprit of group) {
        const { key, uplink } = culprit;
        const locked = lockedDevices.get(key.device);
        outcomes.push(
          locked
            ? await takeRequest(locked, senderOf(key, uplink.idContext), uplink, this.numbers)
            : { outcome: 'unknown-key' },
        );
      }
      culprit = undefined;
      return { outcomes, lockedDevices };
    };
    try {
      const { outcomes, lockedDevices } = await (kept && keeps
        ? updateFromKept(this.backend, kept, takeAll)
        : updateFromStore(
            this.backend,
            group.map(({ key }) => key.device),
            takeAll,
          ));
      if (keeps) for (const { key } of group) key.kept = lockedDevices.get(key.device)?.stateRow;
      // The next group sets off first, so that these are answered while it is being written.
      setImmediate(() => group.forEach(({ key, resolve }, at) => resolve(this.receipt(key, outcomes[at]!))));
    } catch (error) {
      if (error instanceof StaleState) {
        this.staleAt = now();
        return void waiters.unshift(...group);
      }
      // A fault in handling one request must not fail the others every time that it is sent again.
      const blameless = culprit && !isUnavailable(error) ? group.filter((waiter) => waiter !== culprit) : [];
      for (const waiter of group) if (!blameless.includes(waiter)) waiter.reject(error);
      waiters.unshift(...blameless);
    }
  }

  private receipt(key: Key, outcome: Outcome): Receipt {
    if (outcome.outcome === 'unknown-key') this.keys.delete(key.number);
    if (outcome.outcome !== 'committed') return outcome;
    const { responseNumber, counts, says, contexts, challenge } = outcome;
    if (!sameItems(key.contexts, contexts)) {
      const cached = this.keys.peek(key.number) ?? key;
      cached.contexts = contexts;
      const idContexts = contexts.map((id) => (id === key.last?.context ? key.last.idContext : unhex(id)));
      cached.ring = { ...cached.ring, idContexts };
    }
    if (says instanceof Uint8Array) return { outcome: 'committed', responseNumber, counts, payload: says };
    says.time = this.backend.now();
    const payload = encodeAcknowledgement(says);
    return { outcome: 'committed', responseNumber, counts, payload, challenge };
  }
}

function isUnavailable(error: unknown): boolean {
  return error instanceof FhirwickError && error.fault === 'unavailable';
}
