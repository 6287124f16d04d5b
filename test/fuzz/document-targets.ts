// Each throws unless its input is either read, or refused with an error that is meant for the user.
import { generateKeyPairSync } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { importDescription } from '../../host/description/import/import.js';
import { parseDescription } from '../../host/description/load.js';
import { readResources } from '../../host/fhir/documents/read.js';
import { located } from '../../host/input/problems.js';
import { FhirwickError } from '../../host/model/errors.js';
import { packagePath } from '../../host/package-root.js';
import { openRecording } from '../../host/recordings/open.js';
import { decodeCapabilities, encodeCapabilities } from '../../host/wire/capabilities.js';
import { isAltered, isSignedBy, parseImage } from '../../host/wire/mcuboot.js';
import type { Target } from './gateway-targets.js';

const read = (...path: string[]) => readFileSync(packagePath(...path));
const withoutComments = (yaml: Buffer) => Buffer.from(yaml.toString().replace(/^ *#.*\n/gm, ''));

async function readOrRefused(action: () => unknown): Promise<void> {
  try {
    await action();
  } catch (error) {
    if (!(located(error, 'f') instanceof FhirwickError)) throw error;
  }
}

const TABLES = [
  'time,spo2,pulse\n2024-03-14T08:00:00Z,97,60\n2024-03-14T08:00:01Z,96,\n',
  'Date;Time;SpO2 [%];Pulse [bpm];Zone\n14.03.2024;08:00:00;97;60;+01:00\n14.03.2024;08:00:01;"96";61;+01:00\n',
  'Time [s]\tspo2\tpulse\n0\t97\t60\n1.0\tNaN\t61\n',
  'timestamp,type,value,unit\n1710403200000,spo2,97,%\n1710403200000,pulse,60,bpm\n',
];
const CAPABILITIES = `<DeviceCapabilities xmlns="http://hl7.org/fhir"><name value="O"/><virtualDevice><channel><metric>
<code><coding><system value="urn:iso:std:iso:11073:10101"/><code value="150456"/></coding></code><key value="a"/>
<info><type value="Quantity"/><units value="%"/><ucum value="%"/></info></metric></channel></virtualDevice></DeviceCapabilities>`;

function tableTarget(): Target {
  const folder = mkdtempSync(join(tmpdir(), 'fhirwick-fuzz-'));
  process.once('exit', () => rmSync(folder, { recursive: true }));
  const [file, oximeter] = [join(folder, 'table.csv'), parseDescription(`${read('examples', 'oximeter.yaml')}`, 'f')];
  return {
    seeds: TABLES.map((text) => Buffer.from(text)),
    run: (input) =>
      readOrRefused(async () => {
        writeFileSync(file, input);
        const recording = await openRecording(oximeter, { replay: [file], now: Date.UTC(2026, 0) });
        const times = [...recording].map(({ time }) => time);
        recording.close();
        if (!times.every((time, at) => time >= (times[at - 1] ?? 0))) throw new Error(`Out of order: ${times}`);
      }),
  };
}

function imageTarget(): Target {
  const { publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  // An image with its body cut out, so that the trailer lies within reach.
  const whole = read('test', 'golden', 'updates', 'v1', 'oximeter-1.1.0.img');
  const [header, body] = [whole.readUInt16LE(8), whole.readUInt32LE(12)];
  const short = Buffer.concat([whole.subarray(0, header + 8), whole.subarray(header + body)]);
  short.writeUInt32LE(8, 12);
  return {
    seeds: [short],
    run: (input) =>
      readOrRefused(() => {
        const image = parseImage(input);
        if (image && !isAltered(image) && isSignedBy(image, publicKey)) throw new Error('A stranger has signed it.');
      }),
  };
}

export const DOCUMENT_TARGETS: Record<string, () => Target> = {
  table: tableTarget,
  image: imageTarget,
  description: () => ({
    seeds: ['oximeter', 'ecg-patch', 'wristband'].map((name) => withoutComments(read('examples', `${name}.yaml`))),
    async run(input) {
      let document: Uint8Array | undefined;
      await readOrRefused(() => (document = encodeCapabilities(parseDescription(input.toString(), 'f'))));
      // What a maker may build, a gateway must take.
      if (document) decodeCapabilities(document);
    },
  }),
  import: () => ({
    seeds: [
      Buffer.from(CAPABILITIES),
      Buffer.from('{"resourceType":"DeviceDefinition","capability":[{"type":{"coding":[{"code":"1"}]}}]}'),
    ],
    run: (input) => readOrRefused(() => importDescription(readResources(input))),
  }),
};
