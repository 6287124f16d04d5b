// One decrypted request, on its locked device: the replay window, the records, and what the acknowledgement says.
import type { Receipt, Uplink } from '../model/services.js';
import { endSilence } from '../state/alerts.js';
import { keepKeys } from '../state/keys.js';
import type { LockedDevice } from '../state/locked-device.js';
import { expireRequests } from '../state/settings.js';
import type { DeviceState } from '../store/state.js';
import type { Acknowledgement } from '../wire/ack.js';
import { settleAlerts } from './introduction.js';
import { RecordIntake } from './records.js';
import { admit, forgetOldContexts, isContact } from './replay-window.js';

/** The number of the key that a request came under, its ID Context in hex, and the life that this names. */
export interface Sender {
  key: number;
  context: string;
  life: string;
}

type Committed = Extract<Receipt, { outcome: 'committed' }>;
export type Outcome =
  Exclude<Receipt, Committed> | (Omit<Committed, 'payload'> & { says: Acknowledgement; contexts: string[] });

export function contextsOf({ contexts }: DeviceState, key: number): string[] {
  return contexts.filter((context) => context.key === key).map(({ id }) => id);
}

export async function takeRequest(locked: LockedDevice, sender: Sender, uplink: Uplink): Promise<Outcome> {
  const { state, transaction } = locked;
  const { key, context: id, life } = sender;
  if (!state.keys.includes(key)) return { outcome: 'unknown-key' };
  const context = admit(state, key, id, uplink.sequenceNumber, transaction.now);
  if (!context) return { outcome: 'replayed' };
  if (state.keys.length > 1 && key === state.keys.at(-1)) await keepKeys(locked, [key]);

  const records = new RecordIntake(locked, context, life);
  await records.take(uplink.payload);
  forgetOldContexts(state);
  if (isContact(state, context)) {
    state.contact = transaction.now;
    if (state.silent) await endSilence(locked);
    if (uplink.payload.length === 0 && state.settling && --state.settling === 0) await settleAlerts(locked);
  }
  if (state.ask) await expireRequests(locked);

  const { known, introduce, counts } = records;
  const says = { time: 0, known, introduce, change: life === state.boot?.life ? state.ask : undefined };
  return { outcome: 'committed', responseNumber: state.response, counts, says, contexts: contextsOf(state, key) };
}
