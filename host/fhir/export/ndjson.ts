// NDJSON at speed. Readings of one metric differ in an id, two times and a value, so the rest is written out once.
import { randomInt, randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Metric } from '../../model/capabilities.js';
import type { Entry, Reading, Value } from '../../model/timeline.js';
import type { EntryType } from '../base.js';
import type { Item } from '../item.js';
import { stringify, type JsonObject } from '../json.js';
import { instant } from '../times.js';

type Plain = Reading & { value: Extract<Value, { type: 'Quantity' }> };

function isPlain(entry: Entry): entry is Plain {
  return (
    entry.kind === 'reading' &&
    entry.value?.type === 'Quantity' &&
    !entry.pastLimit &&
    !entry.metric.over &&
    entry.when.basis !== 'bounded' &&
    entry.when.boardTime === undefined
  );
}

const YEAR_9000 = Date.UTC(9000, 0);
const farTime = (): number => YEAR_9000 + randomInt(2 ** 44);

/** Random, so that no text of a user's can pass for one. */
const MARKS = { id: randomUUID(), at: farTime(), updated: farTime(), value: `${farTime()}.${farTime()}` };
const HOLES = [MARKS.id, instant(MARKS.at), instant(MARKS.updated), MARKS.value];
const ANY_HOLE = new RegExp(`(${HOLES.join('|')})`);

interface Template {
  /** The reading that it was made for. */
  model: Plain;
  /** Each hole is a position in HOLES. The last piece has none. */
  pieces: { bytes: Buffer; hole: number }[];
}

function compile(type: EntryType, model: Plain): Template {
  const marked: Plain = {
    ...model,
    id: MARKS.id,
    when: { ...model.when, at: MARKS.at },
    lastUpdated: MARKS.updated,
    value: { ...model.value, value: MARKS.value },
  };
  const parts = lines(type, type.items(marked)).split(ANY_HOLE);
  const pieces = parts.flatMap((text, at) =>
    at % 2 ? [] : [{ bytes: Buffer.from(text), hole: HOLES.indexOf(parts[at + 1] ?? '') }],
  );
  return { model, pieces };
}

/** The quick test for a run of readings. It may say no where `keyOf` would say yes. */
function alike(a: Plain, b: Plain): boolean {
  return (
    a.source.id === b.source.id &&
    a.patient === b.patient &&
    a.flags === b.flags &&
    a.version === b.version &&
    a.when.basis === b.when.basis &&
    a.when.future === b.when.future &&
    !a.when.gatewayTime === !b.when.gatewayTime
  );
}

function keyOf({ source, metric, patient, flags, version, when }: Plain): string {
  return [
    source.id,
    source.capabilities.hash,
    metric.index,
    flags,
    version,
    when.basis,
    when.future,
    !when.gatewayTime,
    patient,
  ].join(' ');
}

export function lines<Of extends Item>(type: { render(item: Of): JsonObject }, items: Of[]): string {
  return items.map((item) => `${stringify(type.render(item))}\n`).join('');
}

/** Few enough to die young. A large fleet would churn through any number, and fill the old heap with them. */
const TEMPLATES_KEPT = 64;

class Output {
  private buffer = Buffer.alloc(0);
  private length = 0;

  private reserve(bytes: number): void {
    if (this.length + bytes <= this.buffer.length) return;
    const larger = Buffer.allocUnsafe(2 * (this.length + bytes));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }

  bytes(bytes: Buffer): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** For texts this short, a loop beats the call into `Buffer.write`. */
  ascii(text: string): void {
    this.reserve(text.length);
    const { buffer, length } = this;
    for (let at = 0; at < text.length; at++) buffer[length + at] = text.charCodeAt(at);
    this.length += text.length;
  }

  take(): Buffer {
    const taken = this.buffer.subarray(0, this.length);
    this.length = 0;
    return taken;
  }
}

/** Readings next to each other mostly share their times. */
function repeatingInstant(): (time: number) => string {
  let [last, text] = [NaN, ''];
  return (time) => (time === last ? text : (text = instant((last = time))));
}

/**
 * Returns a function that gives one line for each resource of a batch of entries. Its next call overwrites them:
 * fresh memory for each batch would cost a third of the time.
 */
export function ndjsonWriter(type: EntryType): (entries: Entry[]) => Buffer {
  const templates = new LRUCache<string, Template>({ max: TEMPLATES_KEPT });
  const lastUsed = new WeakMap<Metric, Template>();
  const [takenAt, updatedAt] = [repeatingInstant(), repeatingInstant()];
  const output = new Output();

  function templateFor(reading: Plain): Template {
    const last = lastUsed.get(reading.metric);
    if (last && alike(last.model, reading)) return last;
    const key = keyOf(reading);
    const template = { ...(templates.get(key) ?? compile(type, reading)), model: reading };
    templates.set(key, template);
    lastUsed.set(reading.metric, template);
    return template;
  }

  return (entries) => {
    for (const entry of entries) {
      if (!type.templated || !isPlain(entry)) {
        output.bytes(Buffer.from(lines(type, type.items(entry))));
        continue;
      }
      const fillings = [entry.id, takenAt(entry.when.at), updatedAt(entry.lastUpdated), entry.value.value];
      for (const { bytes, hole } of templateFor(entry).pieces) {
        output.bytes(bytes);
        if (hole >= 0) output.ascii(fillings[hole] ?? '');
      }
    }
    return output.take();
  };
}
