import { reference } from '../elements.js';
import { objectsOf, type JsonObject } from '../json.js';
import { observation as r4Observation, observationMeta, type Observed } from '../r4/observation.js';
import { stu3Codings, stu3Concept, stu3Reference } from './elements.js';

function withStu3Statuses(result: JsonObject): JsonObject {
  const { dataAbsentReason, interpretation } = result;
  return { ...result, dataAbsentReason: stu3Concept(dataAbsentReason), interpretation: stu3Concept(interpretation) };
}

export function observation(entry: Observed): JsonObject {
  const { focus, note, derivedFrom, ...r4 } = r4Observation(entry);
  const meta = observationMeta(entry);
  const cause = entry.kind === 'alert' ? entry.cause : undefined;
  return {
    ...withStu3Statuses(r4),
    meta: { ...meta, security: stu3Codings(meta.security) },
    category: objectsOf(r4.category).map(({ coding }) => ({ coding: stu3Codings(coding) })),
    subject: stu3Reference(r4.subject),
    comment:
      objectsOf(note)
        .map(({ text }) => text)
        .join(' ') || undefined,
    related: cause && [{ type: 'derived-from', target: reference('Observation', cause.readingId) }],
    component: objectsOf(r4.component).map(withStu3Statuses),
  };
}
