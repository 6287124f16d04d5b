// What `fhirwick expand` does. Nothing is printed until every file has been read without fault.
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { parseDescription } from '../description/load.js';
import { resourcesOfDevice, resourcesOfEntry, type Base } from '../fhir/base.js';
import { baseNamed } from '../fhir/bases.js';
import type { FhirNode } from '../fhir/documents/node.js';
import { isTextDocument, readResources } from '../fhir/documents/read.js';
import type { JsonObject } from '../fhir/json.js';
import { snapshotsOf } from '../fhir/snapshots.js';
import { instant } from '../fhir/times.js';
import { V011 } from '../fhir/v011/index.js';
import { merge } from '../fhir/v011/merge.js';
import { parseCapabilities, parseLog } from '../fhir/v011/parse.js';
import { patientOf, reference } from '../fhir/v011/render.js';
import { textOf } from '../input/encoding.js';
import { readWholeFile } from '../input/whole-file.js';
import { FhirwickError } from '../model/errors.js';
import type { Device, Entry } from '../model/timeline.js';
import { checkProvisioning } from '../model/names.js';
import { OfflineLog } from '../timeline/offline.js';
import { decodeCapabilities } from '../wire/capabilities.js';
import { fromFile } from './input.js';

export interface ExpandOptions {
  base?: string;
  format: 'json' | 'xml';
  pretty?: boolean;
  device?: string;
  patient?: string;
  start?: number;
}

interface Input {
  path: string;
  bytes: Uint8Array;
}

const UNNAMED_DEVICE = 'device';
const DESCRIPTION = /\.ya?ml$/i;

const refuse = (message: string): FhirwickError => new FhirwickError('input', message);

function resourcesIn({ bytes }: Input, type: string): FhirNode[] {
  const all = readResources(bytes);
  const wanted = all.filter(({ name }) => name === type);
  if (wanted.length === 0) throw refuse(`expected a ${type}, but found ${all[0]?.name ?? 'no resource'}`);
  return wanted;
}

function fromDocuments(described: Input, logs: Input[], { device, patient, start }: ExpandOptions): JsonObject[] {
  const capabilities = fromFile(described.path, () => {
    const [only, another] = resourcesIn(described, 'DeviceCapabilities').map(parseCapabilities);
    if (!only || another) throw refuse('the file holds several DeviceCapabilities, and the logs need exactly one');
    return only;
  });
  let cited: string | undefined;
  const merged = (node: FhirNode): JsonObject => {
    const log = parseLog(node);
    const own = log.capabilities?.reference;
    // Otherwise one device's readings would be put down to another.
    if (own && own !== (cited ??= own)) throw refuse(`the logs refer to two capabilities, ${cited} and ${own}`);
    const issued = log.instant ?? (start === undefined ? undefined : instant(start));
    if (issued === undefined) throw refuse('the log has no instant. Give its time with --start');
    const wearer = log.subject ? {} : patientOf(patient);
    const contained = [...(log.contained ?? []), ...(wearer.contained ?? [])];
    const context = { issued, device: device === undefined ? undefined : reference(`Device/${device}`) };
    return merge(capabilities, { ...log, ...wearer, contained }, context);
  };
  return logs.flatMap((input) => fromFile(input.path, () => resourcesIn(input, 'DeviceLog').map(merged)));
}

function* rendered(base: Base, device: Device, entries: Entry[]): Iterable<JsonObject> {
  for (const { body } of resourcesOfDevice(base, device)) yield body;
  for (const entry of entries) yield* resourcesOfEntry(base, entry).map(({ body }) => body);
  for (const type of base.types) {
    if (type.from !== 'snapshots') continue;
    const measurements = entries.filter((entry) => 'metric' in entry).filter(({ kind }) => type.kinds.includes(kind));
    for (const snapshot of snapshotsOf(measurements)) yield type.render(snapshot);
  }
}

function fromCbor({ path, bytes }: Input, logs: Input[], base: Base, options: ExpandOptions): Iterable<JsonObject> {
  const capabilities = DESCRIPTION.test(path)
    ? parseDescription(textOf(bytes), path)
    : fromFile(path, () => decodeCapabilities(bytes));
  const log = new OfflineLog(capabilities, { ...options, deviceId: options.device ?? UNNAMED_DEVICE });
  for (const input of logs) {
    fromFile(input.path, () => {
      if (input.bytes.length === 0) throw refuse('the file is empty');
      if (isTextDocument(input.bytes)) throw refuse('a DeviceLog needs a DeviceCapabilities to be read with');
      log.add(input.bytes);
    });
  }
  const entries = log.entries();
  for (const event of log.events()) {
    const what = event.kind === 'gap' ? `a gap of ${event.readings} readings` : `the ${event.kind} record`;
    process.stderr.write(`Not expanded: ${what} at boot ${event.boot}, seq ${event.seq}.\n`);
  }
  if (entries.length === 0) throw refuse('the logs hold no readings');
  const lastUpdated = entries.reduce((latest, entry) => Math.max(latest, entry.lastUpdated), 0);
  return rendered(base, log.device(lastUpdated), entries);
}

export async function expandLogs(capabilitiesPath: string, logPaths: string[], options: ExpandOptions): Promise<void> {
  checkProvisioning({ id: options.device ?? UNNAMED_DEVICE, patient: options.patient });
  const kind = DESCRIPTION.test(capabilitiesPath) ? 'yaml' : 'document';
  const described = { path: capabilitiesPath, bytes: readWholeFile(capabilitiesPath, kind) };
  const logs = logPaths.map((path) => ({ path, bytes: readWholeFile(path, 'document') }));

  const isV011 = !DESCRIPTION.test(described.path) && isTextDocument(described.bytes);
  const base = baseNamed(options.base ?? (isV011 ? V011.name : 'r4'));
  if (isV011 && base !== V011) throw refuse('v0.11 documents expand to v0.11. --base is for CBOR logs.');
  const bodies = isV011 ? fromDocuments(described, logs, options) : fromCbor(described, logs, base, options);
  const format = base.formats[options.format] ?? base.formats.json;
  const lines = Readable.from(bodies).map((body: JsonObject) => `${format.write(body, options.pretty ?? false)}\n`);
  await pipeline(lines, process.stdout, { end: false });
}
