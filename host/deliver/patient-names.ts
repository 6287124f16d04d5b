// Which of a patient's identifiers a destination is sent.
import type { OutgoingEntry } from '../model/delivery.js';
import { groups } from '../model/lists.js';
import { systemOf } from '../model/names.js';
import type { Documents } from '../model/services.js';
import type { Device, Entry, PatientRef } from '../model/timeline.js';
import { wearingAt } from '../model/wearings.js';
import type { Addressed } from './destination.js';
import { sentNamesOf, type Change } from './destination-state.js';

/** The one that the gateway files them under comes first. */
function identifiersOf(patient: PatientRef, { wearings }: Device): PatientRef[] {
  return [patient, ...(wearings.findLast((wearing) => wearing.patient === patient)?.identifiers ?? [])];
}

/** Every identifier by which a consumer may have asked for the patient. */
export function knownAs(patient: PatientRef, device: Device): PatientRef[] {
  const merged = device.wearings.findLast((wearing) => wearing.patient === patient)?.mergedIdentifiers ?? [];
  return [...identifiersOf(patient, device), ...merged];
}

export function nameIn(system: string | undefined, patient: PatientRef, device: Device): PatientRef | undefined {
  return system === undefined ? patient : identifiersOf(patient, device).find((name) => systemOf(name) === system);
}

/** The entry as it is rendered for its destination. */
export function asShown<Outgoing extends Addressed>(outgoing: Outgoing): Outgoing {
  const { shownAs, entry, cause } = outgoing;
  if (shownAs === undefined) return outgoing;
  const patient = shownAs ?? undefined;
  return { ...outgoing, entry: { ...entry, patient }, cause: cause && { ...cause, patient } };
}

export function visitOf({ when, patient }: Entry, { wearings }: Device): OutgoingEntry['visit'] {
  const theirs = wearings.filter((wearing) => wearing.patient === patient);
  return wearingAt(theirs, when.at)?.visit;
}

/** The name that was last sent is stored, as a retraction may go when its patient has no wearing left to say it. */
export class PatientNames {
  readonly lack: string;
  private readonly collection: string;

  constructor(
    private readonly documents: Documents,
    name: string,
    private readonly system?: string,
  ) {
    this.collection = sentNamesOf(name);
    this.lack = `The patient has no identifier in ${system}, the destination's patientSystem.`;
  }

  async sentAs(patient: PatientRef): Promise<PatientRef> {
    return (await this.documents.get<PatientRef>(this.collection, patient)) ?? patient;
  }

  current({ patient }: Entry, device: Device): PatientRef | undefined {
    return patient && nameIn(this.system, patient, device);
  }

  async address(outgoingEntries: Addressed[]): Promise<void> {
    const sent = new Map<PatientRef, PatientRef>();
    for (const outgoing of outgoingEntries) {
      const { entry, device, withdrawn } = outgoing;
      const { patient } = entry;
      // An end whose patient has been erased is owed under the name that its start had.
      if (patient === undefined || (!withdrawn && !device.wearings.some((wearing) => wearing.patient === patient)))
        continue;
      if (withdrawn && !sent.has(patient)) sent.set(patient, await this.sentAs(patient));
      const name = withdrawn ? sent.get(patient) : this.current(entry, device);
      if (name !== patient) outgoing.shownAs = name ?? null;
    }
  }

  /** What must be stored before they are sent. */
  async notesOn(outgoingEntries: Addressed[]): Promise<Change[]> {
    const changes: Change[] = [];
    const named = outgoingEntries.filter(({ shownAs, withdrawn }) => shownAs && !withdrawn);
    for (const [{ entry, shownAs }] of groups(named, ({ entry }) => entry.patient)) {
      const patient = entry.patient!;
      if ((await this.sentAs(patient)) !== shownAs)
        changes.push({ collection: this.collection, id: patient, patient, body: shownAs });
    }
    return changes;
  }
}
