// Notes whose data is given out, for a route that does not say so itself.
import { isPatientRef } from '../model/names.js';
import type { Timeline } from '../model/services.js';
import type { Entry, PatientRef } from '../model/timeline.js';

/** Inherits, so that a service which refuses what it does not list goes on doing so. */
function overriding<Service extends object>(service: Service, own: Partial<Service>): Service {
  return Object.setPrototypeOf(own, service) as Service;
}

/** Devices and active alerts are left out: a ward is ranked from all of them, and its answer names those it shows. */
export function witnessed(timeline: Timeline, patients: Set<PatientRef>): Timeline {
  const { entries, upkeep } = timeline;
  function noted<Found extends Entry | undefined>(all: Found[]): Found[] {
    for (const each of all) if (each?.patient !== undefined) patients.add(each.patient);
    return all;
  }
  return overriding(timeline, {
    entries: overriding(entries, {
      async search(query) {
        const page = await entries.search(query);
        noted(page.items);
        return page;
      },
      async *scan(filter) {
        for await (const batch of entries.scan(filter)) yield noted(batch);
      },
      latest: async (filter, max) => noted(await entries.latest(filter, max)),
      read: async (id) => noted([await entries.read(id)])[0],
      history: async (id) => noted(await entries.history(id)),
    }),
    upkeep: overriding(upkeep, {
      async latestLog(id) {
        const log = await upkeep.latestLog(id);
        noted(log?.entries ?? []);
        return log;
      },
    }),
  });
}

/** Adds each `patient` field of an answer, at any depth. */
export function noteNamed(answer: unknown, patients: Set<PatientRef>): void {
  if (typeof answer !== 'object' || answer === null) return;
  const { patient } = answer as { patient?: unknown };
  if (typeof patient === 'string' && !patients.has(patient) && isPatientRef(patient)) patients.add(patient);
  for (const member of Object.values(answer)) noteNamed(member, patients);
}
