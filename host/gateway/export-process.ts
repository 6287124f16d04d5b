// The program that renders one file of an export: host/api/bulk-export-process.ts starts it.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { promisify } from 'node:util';
import { allowanceOf } from '../api/access/scopes.js';
import { fileOf } from '../api/bulk-export-files.js';
import type { FromProcess, ToProcess } from '../api/bulk-export-process.js';
import { Catalog } from '../api/search/catalog.js';
import { BASES } from '../fhir/bases.js';
import { messageOf } from '../model/errors.js';
import type { PatientRef } from '../model/timeline.js';
import { zoneNamed } from '../model/zone.js';
import { openTimeline } from './open-timeline.js';
import { stopPretenuring } from './pretenuring.js';

const tell = promisify((message: FromProcess, sent: (error: Error | null) => void) => process.send!(message, sent));

async function render({ data, base, file, selection, permits, letter, zone }: ToProcess, pipe: Socket): Promise<void> {
  const write = promisify((piece: string | Buffer, written: (error?: Error | null) => void) =>
    pipe.write(piece, written),
  );
  const named = BASES.find(({ name }) => name === base)!;
  const catalog = new Catalog(await openTimeline(data), named, (type) => allowanceOf(permits, type, letter));
  const concerns = new Set<PatientRef>();
  const told = new Set<PatientRef>();
  for await (const piece of fileOf({ catalog, selection, zone: zone ? zoneNamed(zone) : undefined, concerns }, file)) {
    const fresh = [...concerns].filter((patient) => !told.has(patient) && told.add(patient));
    concerns.clear();
    if (fresh.length > 0) await tell({ concerns: fresh });
    await write(piece);
  }
}

stopPretenuring();
process.on('disconnect', () => process.exit(1));
const [order, pipe] = await once(process, 'message');
// The store is not closed, as that would make the gateway's writes wait for a checkpoint.
await render(order, pipe).then(
  () => process.exit(0),
  (error: unknown) => tell({ failure: messageOf(error) }).finally(() => process.exit(1)),
);
