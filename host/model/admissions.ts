// What a hospital's ADT and PCIM messages say, in no version's terms: docs/admissions.md.
import type { Actor } from './audit.js';
import type { PatientRef, VisitNumber } from './timeline.js';

/** How far a sender's clock may be ahead of ours without remark. */
export const SENDER_SKEW_MS = 5 * 60_000;

interface Said {
  /** One for each system, the medical record number first. */
  identifiers: PatientRef[];
  /** By the sender's clock. It orders messages, whichever way they arrive. */
  recordedAt: number;
  visit?: VisitNumber;
  admittedAt?: number;
  /** Point of care, room, bed and facility. */
  place?: string[];
}

export interface VisitEvent extends Said {
  /** `move-records` is a repair of the chart that says nothing of wearings, though it may concern them. */
  kind:
    'admit' | 'register' | 'update' | 'transfer' | 'discharge' | 'cancel-admit' | 'cancel-discharge' | 'move-records';
  at: number;
  dischargedAt?: number;
}

export interface RenumberEvent extends Said {
  kind: 'renumber';
  visit: VisitNumber;
  priorVisit: string;
}

export interface IdentityEvent extends Said {
  /** A merge retires an identifier. A change frees it, as it was given by mistake. */
  kind: 'merge' | 'change';
  prior: PatientRef[];
}

export interface AssociationEvent extends Said {
  kind: 'associate' | 'disassociate';
  status: 'asserted' | 'validated' | 'corrected' | 'withdrawn';
  /** What PRT-10 calls the device. */
  deviceIds: string[];
  /** A digest that names the association: the one that it `cites`, or else its own. */
  id?: string;
  cites: boolean;
  from?: number;
  to?: number;
  /** The order's time, for when the device's row has none. */
  orderedAt?: number;
}

export type AdmissionEvent = VisitEvent | RenumberEvent | IdentityEvent | AssociationEvent;

export interface AdmissionMessage {
  /** Such as `ADT^A03`. */
  type: string;
  /** The same for a repeat of it. */
  digest: string;
  events: AdmissionEvent[];
}

/** It names no patient. The sender's own log has the message, under `controlId`. */
export interface RefusedMessage {
  receivedAt: number;
  sender: string;
  address?: string;
  controlId: string;
  type: string;
  reason: string;
  /** It was acknowledged, but somebody should look. */
  accepted?: true;
  /** An administrator has looked, so the page no longer warns of it. */
  dismissed?: true;
  /** How often it has come. */
  times: number;
}

export interface Admissions {
  /**
   * Resolves once its effects are on disk, with what somebody should know of them. Fails with `not-found` for an
   * unknown device and `input` for a message that contradicts itself, and then changes nothing.
   */
  take(message: AdmissionMessage, by: Actor): Promise<string[]>;
  refuse(message: Omit<RefusedMessage, 'receivedAt' | 'times'>): Promise<void>;
  /** Newest first. */
  refused(limit: number): Promise<RefusedMessage[]>;
  /** Those that last came at or before `until`. */
  dismiss(until: number): Promise<void>;
}
