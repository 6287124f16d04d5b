// Requests are gathered into one transaction, and answered once it is on disk.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { FhirwickError } from '../model/errors.js';
import * as devices from '../store/devices.js';
import type { Link } from '../store/state.js';
import { encodeAcknowledgement, type Acknowledgement } from '../wire/ack.js';
import { sameBytes } from '../wire/bytes.js';
import { endSilence } from './alerts.js';
import { cacheOf, type Workplace } from './catalog.js';
import { amend, type Dossier } from './dossier.js';
import { lifeOf } from './ids.js';
import { settleAlerts } from './introduction.js';
import { keepKeys, keyNumber } from './keys.js';
import { admit, forgetOldContexts, isContact } from './replay.js';
import { expireRequests } from './setting-state.js';
import type { Intake, KeyRing, Receipt, Uplink } from './timeline.js';
import { Visit } from './visit.js';

const KEYS_CACHED = 50_000;
const GROUP_LIMIT = 512;
const LIFE_DIGITS = 16;

interface Key {
  number: number;
  device: number;
  /** Its bytes are copies, as small buffers would each pin a slab of memory. */
  ring: KeyRing;
  /** The ring's ID Contexts, in hex. */
  contexts: string[];
  /** The context last used, which saves a hash a request. */
  last?: { idContext: Uint8Array; id: string; life: string };
}

interface Waiter {
  key: Key;
  uplink: Uplink;
  resolve(receipt: Receipt): void;
  reject(error: unknown): void;
}

type Committed = Extract<Receipt, { outcome: 'committed' }>;
type Outcome =
  Exclude<Receipt, Committed> | (Omit<Committed, 'payload'> & { says: Acknowledgement; contexts: string[] });

function unhex(text: string): Uint8Array {
  return Uint8Array.from(Buffer.from(text, 'hex'));
}

function sameItems(a: string[], b: string[]): boolean {
  return a.length === b.length && a.every((item, at) => item === b[at]);
}

function contextsOf({ contexts }: Link, key: number): string[] {
  return contexts.filter((context) => context.key === key).map(({ id }) => id);
}

function namesOf(key: Key, idContext: Uint8Array): { id: string; life: string } {
  if (key.last && sameBytes(key.last.idContext, idContext)) return key.last;
  const id = Buffer.from(idContext).toString('hex');
  key.last = { idContext: unhex(id), id, life: lifeOf(key.ring.deviceId, id.slice(0, LIFE_DIGITS)) };
  return key.last;
}

async function receive(dossier: Dossier, key: Key, uplink: Uplink): Promise<Outcome> {
  const { link, sitting } = dossier;
  if (!link.keys.includes(key.number)) return { outcome: 'unknown-key' };
  const { id, life } = namesOf(key, uplink.idContext);
  const context = admit(link, key.number, id, uplink.sequenceNumber, sitting.now);
  if (!context) return { outcome: 'replayed' };
  if (link.keys.length > 1 && key.number === link.keys.at(-1)) await keepKeys(dossier, [key.number]);

  const visit = new Visit(dossier, context, life);
  await visit.take(uplink.payload);
  forgetOldContexts(link);
  if (isContact(link, context)) {
    link.contact = sitting.now;
    if (link.silent) await endSilence(dossier);
    if (uplink.payload.length === 0 && link.settling && --link.settling === 0) await settleAlerts(dossier);
  }
  if (link.ask) await expireRequests(dossier);

  const { known, introduce, counts } = visit;
  const says = { time: 0, known, introduce, change: life === link.run?.life ? link.ask : undefined };
  return { outcome: 'committed', responseNumber: link.response, counts, says, contexts: contextsOf(link, key.number) };
}

export class GroupedIntake implements Intake {
  private readonly keys = cacheOf<number, Key>(KEYS_CACHED);
  private readonly waiters: Waiter[] = [];
  private working?: Promise<void>;

  constructor(private readonly workplace: Workplace) {}

  private cachedKey(keyId: Uint8Array): Key | undefined {
    const number = keyNumber(keyId);
    return number === undefined ? undefined : this.keys.get(number);
  }

  private async storedKey(keyId: Uint8Array): Promise<Key | undefined> {
    const number = keyNumber(keyId);
    if (number === undefined) return undefined;
    const row = await devices.key(this.workplace.database, number);
    if (!row) return void this.keys.delete(number);
    const { device, id: deviceId, secret, link } = row;
    const contexts = contextsOf(link, number);
    const idContexts = contexts.map(unhex);
    const ring = { deviceId, keyId: Uint8Array.from(keyId), secret: Uint8Array.from(secret), idContexts };
    const key = { number, device, ring, contexts };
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
      this.waiters.push({ key, uplink, resolve, reject });
      this.working ??= this.work();
    });
  }

  /** Resolves once every request accepted so far has its answer. */
  async drained(): Promise<void> {
    await this.working;
  }

  private async work(): Promise<void> {
    for (await nextTurn(); this.waiters.length > 0;) {
      await this.commit(this.waiters.splice(0, GROUP_LIMIT));
      if (this.waiters.length === 0) await nextTurn();
    }
    this.working = undefined;
  }

  private async commit(group: Waiter[]): Promise<void> {
    const numbers = group.map(({ key }) => key.device);
    let culprit: Waiter | undefined;
    try {
      const outcomes = await amend(this.workplace, numbers, async (dossiers) => {
        const outcomes: Outcome[] = [];
        for (culprit of group) {
          const dossier = dossiers.get(culprit.key.device);
          outcomes.push(dossier ? await receive(dossier, culprit.key, culprit.uplink) : { outcome: 'unknown-key' });
        }
        culprit = undefined;
        return outcomes;
      });
      // The next group sets off first, so that these are answered while it is being written.
      setImmediate(() => group.forEach(({ key, resolve }, at) => resolve(this.receipt(key, outcomes[at]!))));
    } catch (error) {
      // A fault in handling one request must not fail the others every time that it is sent again.
      const blameless = culprit && !isUnavailable(error) ? group.filter((waiter) => waiter !== culprit) : [];
      for (const waiter of group) if (!blameless.includes(waiter)) waiter.reject(error);
      this.waiters.unshift(...blameless);
    }
  }

  private receipt(key: Key, outcome: Outcome): Receipt {
    if (outcome.outcome === 'unknown-key') this.keys.delete(key.number);
    if (outcome.outcome !== 'committed') return outcome;
    const { responseNumber, counts, says, contexts } = outcome;
    const cached = this.keys.peek(key.number);
    if (cached && !sameItems(cached.contexts, contexts)) {
      cached.contexts = contexts;
      cached.ring = { ...cached.ring, idContexts: contexts.map(unhex) };
    }
    says.time = this.workplace.now();
    const payload = encodeAcknowledgement(says);
    return { outcome: 'committed', responseNumber, counts, payload };
  }
}

function isUnavailable(error: unknown): boolean {
  return error instanceof FhirwickError && error.fault === 'unavailable';
}
