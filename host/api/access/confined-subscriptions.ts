// A patient's token sees a Subscription only if its criteria keep to that patient, and name no other.
import type { FastifyRequest } from 'fastify';
import { R4 } from '../../fhir/r4/index.js';
import { parseEntryCriteria } from '../../fhir/search/criteria.js';
import type { Subscription, Subscriptions } from '../../model/delivery.js';
import type { Registry } from '../../model/services.js';
import type { PatientRef } from '../../model/timeline.js';
import { patientsNamed } from './named-patients.js';

export type VisibleSubscriptions = Pick<Subscriptions, 'get' | 'list'>;

export function patientsOf({ criteria }: Subscription): PatientRef[] {
  return patientsNamed(new URLSearchParams(criteria.slice(criteria.indexOf('?') + 1)));
}

async function isAbout(patient: PatientRef, subscription: Subscription, registry: Registry): Promise<boolean> {
  const { patients } = parseEntryCriteria(R4, subscription.criteria).filter;
  if (patients?.length !== 1) return false;
  for (const named of new Set([...patients, ...patientsOf(subscription)]))
    if (named === null || !(await registry.namesOf(named)).includes(patient)) return false;
  return true;
}

export function visibleTo(
  { confinedTo, timeline }: FastifyRequest,
  subscriptions: Subscriptions,
): VisibleSubscriptions {
  if (confinedTo === undefined) return subscriptions;
  return {
    async list() {
      const visible = [];
      for (const each of await subscriptions.list())
        if (await isAbout(confinedTo, each, timeline.registry)) visible.push(each);
      return visible;
    },
    async get(id) {
      const subscription = await subscriptions.get(id);
      return subscription && (await isAbout(confinedTo, subscription, timeline.registry)) ? subscription : undefined;
    },
  };
}
