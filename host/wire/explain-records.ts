// Puts the records of a decrypted request, and the acknowledgement of a response, into words.
import { columnsOf, type Capabilities, type Column } from '../model/capabilities.js';
import { fromUnits } from '../model/decimal.js';
import { messageOf } from '../model/errors.js';
import { statusFlags } from '../model/status.js';
import type { Part } from '../model/views.js';
import { capabilitiesHash, decodeCapabilities } from './capabilities.js';
import { decodeCbor, splitCborSequence } from './cbor.js';
import { decodeColumns, type RawReading } from './columns.js';
import { decodeRecord, type WireRecord } from './records.js';
import { decodeLeads } from './waveform.js';

export type { Part };

export const hexOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');

const timeText = (ms: number): string => new Date(ms).toISOString();

function valueText({ spec }: Column, { value, status }: RawReading): string {
  const flags = statusFlags(status).map((flag) => `(${flag})`);
  if (typeof value !== 'number' || spec.type === 'string')
    return [JSON.stringify(value) ?? 'no value', ...flags].join(' ');
  if (spec.type === 'Coding') return [spec.codes[value]?.code, ...flags].join(' ');
  return [fromUnits(value, spec), spec.unit, ...flags].join(' ');
}

function fieldText([name, value]: [string, unknown]): string {
  if (value instanceof Uint8Array) return `${value.length} B`;
  if (name === 'time') return timeText(Number(value));
  return `${name} ${
    typeof value === 'object'
      ? `(${Object.entries(value ?? {})
          .map(fieldText)
          .join(', ')})`
      : value
  }`;
}

function contents(record: WireRecord, capabilities: Capabilities): string[] | undefined {
  if (record.kind === 'readings') {
    const columns = columnsOf(capabilities);
    return decodeColumns(record.columns, columns).flatMap((readings, at) =>
      readings.map(
        (reading) => `tick ${record.tick + reading.offsetMs}: ${columns[at]!.key} ${valueText(columns[at]!, reading)}`,
      ),
    );
  }
  if (record.kind === 'setting' || record.kind === 'alert') {
    const named = record.kind === 'setting' ? capabilities.settings[record.setting] : capabilities.alerts[record.alert];
    return named && [named.key];
  }
  if (record.kind !== 'waveform') return undefined;
  const { rate, leads } = decodeLeads(record, capabilities);
  return leads.map(({ metric, samples }) => {
    const counts = samples.map((count) => count ?? 'E').join(' ');
    return `${metric.key}, ${samples.length} counts${rate ? ` at ${rate} Hz` : ''}: ${counts}`;
  });
}

/** Follows one device's records, so that capabilities which pass by explain the readings after them. */
export class RecordExplainer {
  private readonly documents = new Map<string, Capabilities>();
  private readonly uploads = new Map<string, Buffer>();
  private readonly hashOfBoot = new Map<string, string>();

  /** `assumed` reads the boots whose boot record is not seen. */
  constructor(private readonly assumed?: Capabilities) {
    if (assumed) this.documents.set(assumed.hash, assumed);
  }

  explain(payload: Uint8Array, life: string): Part[] {
    return splitCborSequence(payload).map((bytes) => {
      try {
        return { hex: hexOf(bytes), ...this.describe(decodeRecord(bytes), life) };
      } catch (error) {
        return { label: 'unreadable record', hex: hexOf(bytes), meaning: messageOf(error) };
      }
    });
  }

  private describe(record: WireRecord, life: string): Omit<Part, 'hex'> {
    const boot = `${life}/${record.boot}`;
    if (record.kind === 'boot') this.hashOfBoot.set(boot, record.hash);
    if (record.kind === 'capabilities') this.assemble(record);
    const hash = this.hashOfBoot.get(boot);
    const capabilities = hash === undefined ? this.assumed : this.documents.get(hash);
    const fields = Object.entries(record).filter(
      ([name, value]) => name !== 'kind' && value !== false && !Array.isArray(value),
    );
    const needsThem = record.kind === 'readings' || record.kind === 'waveform';
    const unread = needsThem
      ? [`Its values need the device's description${hash ? ` with the hash ${hash}` : ''}.`]
      : undefined;
    return {
      label: `${record.kind} record`,
      meaning: fields.map(fieldText).join(', '),
      details: capabilities ? contents(record, capabilities) : unread,
    };
  }

  private assemble({ hash, size, offset, bytes }: Extract<WireRecord, { kind: 'capabilities' }>): void {
    const upload = this.uploads.get(hash) ?? Buffer.alloc(size);
    this.uploads.set(hash, upload);
    upload.set(bytes, offset);
    if (capabilitiesHash(upload) === hash) this.documents.set(hash, decodeCapabilities(upload));
  }
}

export function explainAcknowledgement(payload: Uint8Array): Part {
  const part = { label: 'acknowledgement', hex: hexOf(payload) };
  try {
    const [seconds, millis, flags, request, tag, revision, value] = (decodeCbor(payload) as unknown[]).map(Number);
    const words = [
      timeText(seconds! * 1000 + millis!),
      ...['known', 'introduce', `digest ${(flags! >>> 8).toString(16)}`, 'restate', 'update'].filter(
        (_, bit) => flags! & (1 << bit),
      ),
    ];
    if (request !== undefined)
      words.push(`setting request ${request}: tag ${tag}, revision ${revision}, value ${value}`);
    return { ...part, meaning: words.join(', ') };
  } catch {
    return { ...part, meaning: 'unreadable' };
  }
}
