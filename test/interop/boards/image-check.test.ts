import { join } from 'node:path';
import { expect, it } from 'vitest';
import { trustOf } from '../../../host/description/core-trust.js';
import { stateNamed } from '../../../host/model/updates.js';
import { checkImage } from '../../../host/simulator/image-check.js';
import { seededRandom } from '../../../host/simulator/random.js';
import { factsOf, withFacts } from '../../../host/wire/core-facts.js';
import { start, succeeded } from '../../support/process.js';
import { hasTool } from '../../support/tools.js';
import { MAKER, makerFiles, signed, twoCores } from '../../support/updates/releases.js';
import { DROP_IN } from './script.js';
import { build } from './support.js';

/** A module of one page of memory, and nothing else. */
const LEAST_MODULE = Buffer.from('0061736d010000000503010001', 'hex');

function* damaged(bytes: Uint8Array): Generator<Buffer> {
  const random = seededRandom(bytes.length);
  for (let at = 0; at < bytes.length; at++) {
    yield Buffer.from(bytes.subarray(0, at));
    for (const byte of [0, 0xff, bytes[at]! + 1, bytes[at]! - 1, bytes[at]! ^ 0x80, random() * 256]) {
      yield Buffer.from(bytes).fill(byte & 0xff, at, at + 1);
    }
  }
}

it.runIf(hasTool('cc'))(
  "the C installer and the simulator's agree on an image that is damaged at any byte",
  async () => {
    const [{ path, capabilities, wasm }] = await twoCores();
    const { folder } = await build(path, 'wasm', '--engine', 'wamr', '--trust', makerFiles().trust);
    const flags = [
      '-std=c99',
      '-Wall',
      '-Wextra',
      '-Wpedantic',
      '-Werror',
      '-fsanitize=address,undefined',
      '-fno-sanitize-recover=all',
    ];
    const sources = [join(DROP_IN, 'judging.c'), 'fhirwick_image.c'];
    await succeeded(start('cc', [...flags, '-I.', ...sources, '-lcrypto', '-o', 'judge'], { cwd: folder }));

    const module = withFacts(LEAST_MODULE, factsOf(wasm)!);
    // Some are damaged on the way, and some before they were signed.
    const images = [...damaged(signed(module)), ...[...damaged(module)].map((body) => signed(body))];
    const input = Buffer.concat(images.flatMap((image) => [Buffer.from(Uint32Array.of(image.length).buffer), image]));
    const printed = await succeeded(start(join(folder, 'judge'), [], { input }));
    const inC = printed.trim().split('\n').map(Number).map(stateNamed);

    const trust = trustOf(capabilities, wasm, MAKER.publicKey);
    const verdicts = images.map((image) => checkImage(image, trust, { counter: 0, version: 0, build: 0 }));
    expect(inC).toEqual(verdicts.map((verdict) => (typeof verdict === 'string' ? verdict : 'ready')));
    expect([...new Set(inC)].sort()).toEqual([
      'abi',
      'altered',
      'malformed',
      'memory',
      'numbering',
      'ready',
      'signature',
    ]);
  },
);
