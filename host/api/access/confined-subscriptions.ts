// A patient's token sees a Subscription only if its criteria keep to that patient, and name no other.
import type { FastifyRequest } from 'fastify';
import { R4 } from '../../fhir/r4/index.js';
import { parseEntryCriteria } from '../../fhir/search/criteria.js';
import type { Subscription, Subscriptions } from '../../model/delivery.js';
import type { PatientRef } from '../../model/timeline.js';
import { patientsNamed } from './named-patients.js';

export type VisibleSubscriptions = Pick<Subscriptions, 'get' | 'list'>;

export function patientsOf({ criteria }: Subscription): PatientRef[] {
  return patientsNamed(new URLSearchParams(criteria.slice(criteria.indexOf('?') + 1)));
}

function isAbout(patient: PatientRef, subscription: Subscription): boolean {
  const { patients } = parseEntryCriteria(R4, subscription.criteria).filter;
  return patients?.length === 1 && [...patients, ...patientsOf(subscription)].every((named) => named === patient);
}

export function visibleTo({ confinedTo }: FastifyRequest, subscriptions: Subscriptions): VisibleSubscriptions {
  if (confinedTo === undefined) return subscriptions;
  return {
    list: async () => (await subscriptions.list()).filter((each) => isAbout(confinedTo, each)),
    async get(id) {
      const subscription = await subscriptions.get(id);
      return subscription && isAbout(confinedTo, subscription) ? subscription : undefined;
    },
  };
}
