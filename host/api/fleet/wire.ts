// A device's latest report, as bytes and as FHIR.
import { LRUCache } from 'lru-cache';
import { resourceOf, resourcesOfEntry, type Base } from '../../fhir/base.js';
import { BASES } from '../../fhir/bases.js';
import { stringify } from '../../fhir/json.js';
import { snapshotsOf, type Measurement } from '../../fhir/snapshots.js';
import { FhirwickError } from '../../model/errors.js';
import type { Device, Entry } from '../../model/timeline.js';
import type { Part, WireView } from '../../model/views.js';
import type { Timeline } from '../../model/services.js';
import { hexOf, RecordExplainer } from '../../wire/explain-records.js';
import { DatagramDecoder, keyIdOf } from '../../wire/explain.js';

const DATAGRAMS_KEPT = 2048;
const RESOURCES_SHOWN = 2;

/** The last datagram that stored something, of the devices most recently heard. As text, so that no buffer is pinned. */
export class RecentDatagrams {
  private readonly kept = new LRUCache<string, string>({ max: DATAGRAMS_KEPT });

  keep(deviceId: string, datagram: Buffer): void {
    this.kept.set(deviceId, datagram.toString('latin1'));
  }

  of(deviceId: string): Buffer {
    return Buffer.from(this.kept.get(deviceId) ?? '', 'latin1');
  }
}

function resourcesOf(base: Base, entries: Entry[]): string[][] {
  const measurements = entries.filter(
    (entry): entry is Measurement => entry.kind === 'reading' || entry.kind === 'waveform',
  );
  const snapshots = base.types.flatMap((type) =>
    type.from === 'snapshots' ? snapshotsOf(measurements).map((item) => resourceOf(type, item)) : [],
  );
  const resources = [...snapshots, ...entries.flatMap((entry) => resourcesOfEntry(base, entry))].map(
    ({ body }) => body,
  );
  return [
    resources.map((body) => stringify(body)),
    resources.slice(0, RESOURCES_SHOWN).map((body) => stringify(body, '\n')),
  ];
}

async function explainWhole(
  timeline: Timeline,
  { capabilities }: Device,
  datagram: Buffer,
  record: Uint8Array,
): Promise<Part[] | undefined> {
  const keyId = keyIdOf(datagram);
  const ring = keyId && (await timeline.intake.keyRing(keyId));
  const parts = ring && new DatagramDecoder([{ ...ring, capabilities }]).explain(datagram).parts;
  const plaintext = parts?.flatMap((part) => part.parts ?? []).map(({ hex }) => hex);
  return plaintext?.join('').includes(hexOf(record)) ? parts : undefined;
}

export async function wireView(timeline: Timeline, device: Device, base: Base, datagram: Buffer): Promise<WireView> {
  const log = await timeline.upkeep.latestLog(device.id);
  const [first] = log?.entries ?? [];
  if (!log || !first) throw new FhirwickError('not-found', `${device.id} has sent no readings yet.`);
  const whole = await explainWhole(timeline, device, datagram, log.bytes);
  // What one datagram stored has one instant of update.
  const together = { devices: [device.id], updated: { from: first.lastUpdated, to: first.lastUpdated + 1 } };
  const entries: Entry[] = whole ? [] : log.entries;
  if (whole) for await (const some of timeline.entries.scan(together)) entries.push(...some);
  const [all = [], fhir = []] = resourcesOf(base, entries);
  return {
    wholeDatagram: whole !== undefined,
    bytes: whole ? datagram.length : log.bytes.length,
    parts: whole ?? new RecordExplainer(first.source.capabilities).explain(log.bytes, ''),
    bases: BASES.map(({ name, title }) => ({ name, title })),
    ...{ resources: all.length, fhirBytes: Buffer.byteLength(all.join('')), fhir },
  };
}
