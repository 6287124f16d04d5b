// Takes an erased patient out of the export jobs and Subscriptions that name them. Those go on for their other patients.
import { randomBytes } from 'node:crypto';
import type { Subscription } from '../model/delivery.js';
import type { PatientRef } from '../model/timeline.js';
import type { Sql } from '../store/database.js';
import * as documents from '../store/documents.js';

const [JOBS, SUBSCRIPTIONS, DESTINATIONS] = ['bulk-exports', 'subscriptions', 'destinations'];
const QUERY_FIELDS = ['criteria', 'request', 'typeFilters'];
const PATIENT_PARAMETER = /^(patient|subject)\b/;
const ERASED = 'erased';

const isIdentifier = (name: PatientRef): boolean => name.includes('|');
const valueOf = (name: PatientRef): string => name.slice(name.indexOf(isIdentifier(name) ? '|' : '/') + 1);
const choicesOf = (value: string): string[] => value.split(/(?<!\\),/);

class Redactor {
  /** Random, so that it matches nobody. */
  private readonly nobody = `${ERASED}-${randomBytes(8).toString('hex')}`;

  constructor(private readonly names: PatientRef[]) {}

  private standIn(name: PatientRef): PatientRef {
    return isIdentifier(name) ? `urn:${ERASED}|${this.nobody}` : `Patient/${this.nobody}`;
  }

  private inChoice(field: string, choice: string): string {
    const plain = choice.replace(/\\([\\,|$])/g, '$1');
    const spells = (name: PatientRef): boolean =>
      plain === name ||
      (!isIdentifier(name) &&
        (plain.endsWith(`/${name}`) || (PATIENT_PARAMETER.test(field) && plain === valueOf(name))));
    const name = this.names.find(spells);
    return name ? this.standIn(name) : choice;
  }

  /** A URL or search criteria. The value of a `_typeFilter` is a list of those in its turn. */
  inQuery(text: string): string {
    const start = text.indexOf('?') + 1;
    if (start === 0) return text;
    const pairs = text.slice(start).split('&');
    const redacted = pairs.map((pair) => {
      const [[field, value] = ['', '']] = new URLSearchParams(pair);
      const next = value.includes('?')
        ? value.split(/,(?=[A-Z]\w*\?)/).map((query) => this.inQuery(query))
        : choicesOf(value).map((choice) => this.inChoice(field, choice));
      return next.join() === value ? pair : `${pair.split('=')[0]}=${encodeURIComponent(next.join())}`;
    });
    return text.slice(0, start) + redacted.join('&');
  }

  /** In every field that is a patient or a query. */
  inDocument<Body>(body: Body, field = ''): Body {
    if (typeof body === 'string') {
      if (this.names.includes(body)) return this.standIn(body) as Body;
      return QUERY_FIELDS.includes(field) ? (this.inQuery(body) as Body) : body;
    }
    if (Array.isArray(body)) return body.map((each) => this.inDocument(each, field)) as Body;
    if (typeof body !== 'object' || body === null) return body;
    return Object.fromEntries(Object.entries(body).map(([key, each]) => [key, this.inDocument(each, key)])) as Body;
  }

  /** With `bare`, also the number alone, which could be anything in text that is not about this patient. */
  inText(text: string, bare: boolean): string {
    const words = [...this.names, ...(bare ? this.names.map(valueOf) : [])];
    return words
      .flatMap((word) => [word, encodeURIComponent(word)])
      .reduce((rest, word) => {
        const literal = word.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
        return rest.replace(new RegExp(`(?<![A-Za-z\\d.])${literal}(?![\\w-]|\\.\\w)`, 'g'), ERASED);
      }, text);
  }

  inUrl(url: string, bare: boolean): string {
    return url.replace(/^(\w+:\/\/[^/]*)(.*)$/s, (_, origin, rest) => origin + this.inText(rest, bare));
  }

  /** Whether the criteria, once redacted, can match nothing. */
  leavesNobody(criteria: string): boolean {
    return [...new URLSearchParams(criteria.slice(criteria.indexOf('?') + 1))].some(
      ([field, value]) =>
        PATIENT_PARAMETER.test(field) && choicesOf(value).every((choice) => choice.endsWith(this.nobody)),
    );
  }
}

const differ = (a: unknown, b: unknown): boolean => JSON.stringify(a) !== JSON.stringify(b);

async function redactSubscription(sql: Sql, redactor: Redactor, stored: Subscription, now: number): Promise<void> {
  const next = redactor.inDocument(stored);
  // A reason is free text, and may well give the patient's name.
  next.reason = differ(next, stored)
    ? 'A patient of this subscription was erased.'
    : redactor.inText(next.reason, false);
  const { channel, id } = next;
  const isSpent = redactor.leavesNobody(next.criteria);
  if (channel.type === 'rest-hook') {
    channel.endpoint = redactor.inUrl(channel.endpoint, isSpent);
    channel.headers = channel.headers.map((header) => redactor.inText(header, isSpent));
  }
  if (!differ(next, stored)) return;
  const body = { ...next, version: next.version + 1, lastUpdated: now };
  await documents.write(sql, { collection: SUBSCRIPTIONS, id, body });
  const place = { collection: DESTINATIONS, id: `subscription-${id}` };
  const enrolment = await documents.get<{ target: string }>(sql, place.collection, place.id);
  if (enrolment) {
    await documents.write(sql, { ...place, body: { ...enrolment, target: redactor.inUrl(enrolment.target, isSpent) } });
  }
}

export async function removeMentions(sql: Sql, names: PatientRef[], now: number): Promise<void> {
  const redactor = new Redactor(names);
  for (const { id, body } of await documents.list(sql, JOBS)) {
    const next = redactor.inDocument(body);
    if (differ(next, body)) await documents.write(sql, { collection: JOBS, id, body: next });
  }
  for (const { body } of await documents.list<Subscription>(sql, SUBSCRIPTIONS)) {
    await redactSubscription(sql, redactor, body, now);
  }
}
