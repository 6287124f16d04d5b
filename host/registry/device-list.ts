// The table that `provision --csv` reads. Anything doubtful is an error, as a misread row gives a wrong patient.
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { located, Problem } from '../input/problems.js';
import { isBlank, TextFile, type Row } from '../input/text-file.js';
import { FhirwickError } from '../model/errors.js';
import { checkProvisioning } from '../model/names.js';
import type { Provisioning } from '../model/services.js';

type Field = keyof Provisioning;
/** Told of each column that is passed over. Without one, such a column is an error. */
type OnIgnored = (notice: string) => void;

const DELIMITERS = [',', ';', '\t', '|'];
const HEADINGS: [RegExp, Field][] = [
  [/^(id|device|deviceid)$/, 'id'],
  [/^patient$/, 'patient'],
  [/^serial(number|no)?$/, 'serialNumber'],
  [/^location$/, 'location'],
];
const COLUMNS = 'id, patient, serialNumber and location';

function fieldOf(heading: string): Field | undefined {
  const folded = heading.toLowerCase().replace(/[\s_.-]/g, '');
  return HEADINGS.find(([pattern]) => pattern.test(folded))?.[1];
}

function findHeader(file: TextFile): { delimiter: string; header: Row } {
  const [best] = DELIMITERS.flatMap((delimiter) => {
    const header = file.headRows(delimiter).find(({ cells }) => cells.map(fieldOf).includes('id'));
    return header ? [{ delimiter, header }] : [];
  });
  if (!best) throw new Problem(`no row has the heading "id". The columns are ${COLUMNS}`);
  return best;
}

/** Other columns are passed over aloud, unless one of them might be the patient's under another name. */
function checkHeadings({ cells, line }: Row, onIgnored?: OnIgnored): void {
  const fields = cells.map(fieldOf);
  const repeated = cells.find((_, at) => fields[at] && fields.indexOf(fields[at]) < at);
  if (repeated) throw new Problem(`the column ${JSON.stringify(repeated)} is repeated`, line);
  for (const unknown of cells.filter((cell, at) => cell !== '' && !fields[at])) {
    const column = `the column ${JSON.stringify(unknown)}`;
    if (!onIgnored || !fields.includes('patient'))
      throw new Problem(`${column} is unknown. The columns are ${COLUMNS}`, line);
    onIgnored(`${column} is ignored. The columns are ${COLUMNS}.`);
  }
}

function deviceOf({ cells, line }: Row, headings: string[], file: TextFile): Provisioning {
  const device: Provisioning = { id: '' };
  cells.forEach((cell, at) => {
    if (cell === '') return;
    if (!headings[at]) throw new Problem(`${JSON.stringify(cell)} is in a column with no heading`, line);
    const field = fieldOf(headings[at]);
    if (!field) return;
    if (cell.includes('\ufffd') || (file.isEncodingAssumed && /\P{ASCII}/u.test(cell))) {
      throw new Problem('this row has letters in an unknown encoding. Save the file as UTF-8', line);
    }
    if (/^\d[.,]\d+E\+\d+$/.test(cell))
      throw new Problem(`a spreadsheet has rounded ${cell}. Format the column as text`, line);
    device[field] = cell;
  });
  try {
    checkProvisioning(device);
  } catch (error) {
    throw error instanceof FhirwickError ? new Problem(error.message, line) : error;
  }
  return device;
}

async function readRows(file: TextFile, onIgnored?: OnIgnored): Promise<Provisioning[]> {
  const { delimiter, header } = findHeader(file);
  checkHeadings(header, onIgnored);
  const devices = new Map<string, Provisioning>();
  await file.forEachRow(delimiter, header.cells.length, header.line + header.lineCount, (row) => {
    if (isBlank(row) || row.cells.join() === header.cells.join()) return;
    const device = deviceOf(row, header.cells, file);
    if (devices.has(device.id)) throw new Problem(`the device ${device.id} is listed twice`, row.line);
    devices.set(device.id, device);
  });
  if (devices.size === 0) throw new Problem('no device is listed under the headings');
  return [...devices.values()];
}

export async function readDeviceList(path: string, onIgnored?: OnIgnored, name = path): Promise<Provisioning[]> {
  try {
    const file = await TextFile.open(path);
    return await readRows(file, onIgnored).finally(() => file.close());
  } catch (error) {
    throw located(error, name);
  }
}

/** The table reader streams from a file, so a posted list passes through a private one. */
export async function readPostedDeviceList(csv: Buffer): Promise<Provisioning[]> {
  const folder = await mkdtemp(join(tmpdir(), 'fhirwick-list-'));
  try {
    await writeFile(join(folder, 'devices.csv'), csv);
    return await readDeviceList(join(folder, 'devices.csv'), undefined, 'The list');
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
