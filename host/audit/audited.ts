// Puts assignments, token changes and erasures on the audit trail, whether a route, a command or a program asks.
import { userInfo } from 'node:os';
import type { TokenInfo } from '../model/access.js';
import { erasedName, type Actor, type Audit, type AuditRecord } from '../model/audit.js';
import { checkPatient } from '../model/names.js';
import type { Timeline } from '../model/services.js';
import type { PatientRef, Wearing } from '../model/timeline.js';
import { forgetPatient } from '../store/tokens.js';
import type { Backend } from '../timeline/backend.js';
import { createAudit, forgetInTrail } from './trail.js';

type Services = Omit<Timeline, 'audit' | 'actingAs'>;
type Audited = Services & { audit: Audit; actingAs(actor: Actor): Audited };

export function localActor(): Actor {
  try {
    return { via: 'local', name: userInfo().username };
  } catch {
    // A container's user may have no account.
    return { via: 'local', name: `uid ${process.getuid?.()}` };
  }
}

/** Those who gained or lost some of a wearing. */
function patientsAffected(before: Wearing[], after: Wearing[]): PatientRef[] {
  const missingFrom = (others: Wearing[]) => (one: Wearing) =>
    !others.some(({ patient, from, to }) => patient === one.patient && from === one.from && to === one.to);
  const changed = [...before.filter(missingFrom(after)), ...after.filter(missingFrom(before))];
  return [...new Set(changed.map(({ patient }) => patient))];
}

const aboutToken = ({ id, scope, patient }: TokenInfo): Pick<AuditRecord, 'patients' | 'note'> => ({
  patients: patient === undefined ? [] : [patient],
  note: `token ${id}, scope ${scope}`,
});

export function withAudit(backend: Backend, services: Services): Audited {
  const audit = createAudit(backend);
  const { registry, tokens, upkeep } = services;
  const wearingsOf = async (id: string): Promise<Wearing[]> => (await registry.device(id))?.wearings ?? [];

  function actingAs(by: Actor): Audited {
    function keep(records: Omit<AuditRecord, 'by'>[]): Promise<void> {
      for (const record of records) audit.record({ ...record, by });
      return audit.flush();
    }
    return {
      ...services,
      audit,
      actingAs,
      registry: {
        ...registry,
        async provision(devices) {
          const keys = await registry.provision(devices);
          for (let at = 0; at < devices.length; at += 1000) {
            const worn = devices.slice(at, at + 1000).filter(({ patient }) => patient !== undefined);
            await keep(
              worn.map(({ id, patient }) => ({ activity: 'assign', what: `Device/${id}`, patients: [patient!] })),
            );
          }
          return keys;
        },
        async assign(id, ...terms) {
          const before = await wearingsOf(id);
          await registry.assign(id, ...terms);
          const patients = patientsAffected(before, await wearingsOf(id));
          if (patients.length > 0) await keep([{ activity: 'assign', what: `Device/${id}`, patients }]);
        },
      },
      tokens: {
        ...tokens,
        async create(...terms) {
          const made = await tokens.create(...terms);
          await keep([{ activity: 'token-create', ...aboutToken(made.info) }]);
          return made;
        },
        async revoke(id) {
          await tokens.revoke(id);
          const revoked = (await tokens.list()).filter((token) => token.id === id);
          await keep(revoked.map((token) => ({ activity: 'token-revoke', ...aboutToken(token) })));
        },
      },
      upkeep: {
        ...upkeep,
        async erase(patient) {
          checkPatient(patient);
          // First, as the erasure ends by clearing the files of what was deleted.
          const names = await registry.namesOf(patient);
          for (const name of names) await forgetPatient(backend.database, name, backend.now());
          await audit.flush();
          for (const name of names) await forgetInTrail(backend, name);
          const erased = await upkeep.erase(patient);
          await keep([{ activity: 'erase', patients: names.map(erasedName), note: `${erased} entries` }]);
          return erased;
        },
      },
      async close() {
        await audit.close();
        await services.close();
      },
    };
  }
  return actingAs(localActor());
}
