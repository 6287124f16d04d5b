import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { packagePath } from '../../host/package-root.js';
import { encodeFrame } from '../../host/wire/slipmux.js';
import { tempFolder } from '../support/scratch.js';
import { hasTool } from '../support/tools.js';

const hex = (bytes: Uint8Array) => Buffer.from(bytes).toString('hex');
const framed = (datagram: string) => hex(encodeFrame(Buffer.from(datagram, 'hex')));
const [ONE, OTHER] = ['11'.repeat(50), '22'.repeat(30)];

describe.runIf(hasTool('cc'))("the C API's BLE framing", () => {
  let program: string;
  beforeAll(() => {
    const [folder, api] = [tempFolder(), packagePath('boards', 'api')];
    program = join(folder, 'framing');
    writeFileSync(join(folder, 'fhirwick_device.h'), '#define FHIRWICK_MTU 1024\n');
    execFileSync('cc', [
      ...['-std=c99', '-Wall', '-Wextra', '-Wpedantic', '-Werror', '-fsanitize=undefined', '-fno-sanitize-recover'],
      ...[`-I${folder}`, `-I${api}`, '-o', program, packagePath('test', 'interop', 'ble', 'framing.c')],
      ...['fhirwick_ble.c', 'fhirwick_slipmux.c'].map((name) => join(api, name)),
    ]);
  });

  const run = (...script: string[]) =>
    execFileSync(program, { input: script.join('\n'), encoding: 'utf8' })
      .trim()
      .split('\n');
  const notified = (lines: string[]) => lines.flatMap((line) => /^notified (.*)/.exec(line)?.[1] ?? []);

  it('gives the same frame whatever the MTU is at each notification, and however full the queue', () => {
    const datagrams = fc.array(fc.oneof(fc.constantFrom(0xc0, 0xdb), fc.nat(255)), {
      minLength: 1,
      maxLength: 1024,
      size: 'max',
    });
    const mtus = fc.array(fc.oneof(fc.constant(23), fc.integer({ min: 23, max: 517 })), { minLength: 1 });
    const property = fc.property(datagrams, mtus, (bytes, mtus) => {
      const datagram = hex(Uint8Array.from(bytes));
      const mtuAt = (at: number) => mtus[at % mtus.length]!;
      const polls = Array.from({ length: 110 }, (_, at) => `room 0 poll 517 room 1 poll ${mtuAt(at)}`);
      const pieces = notified(run('subscribed 1', `send ${datagram}`, ...polls));
      expect(pieces.join('')).toBe(framed(datagram));
      const full = pieces.slice(0, -1);
      expect(full.map(({ length }) => length / 2)).toEqual(full.map((_, at) => Math.min(mtuAt(at) - 3, 244)));
      expect(pieces.at(-1)!.length / 2).toBeLessThanOrEqual(mtuAt(full.length) - 3);
    });
    fc.assert(property, { seed: 15, numRuns: 60 });
  });

  it('tells the core that the link is down until a central subscribes, and sends nothing', () => {
    expect(run('room 9', `send ${ONE}`, 'poll 23', 'poll 23', 'subscribed 1', 'poll 23')).toEqual([
      'down',
      'down',
      'up',
    ]);
  });

  it('starts afresh when a connection ends inside a frame, even if the next begins before a poll', () => {
    const lines = run(
      ...['subscribed 1', `send ${ONE}`, 'room 1', 'poll 23', `written ${framed(ONE).slice(0, 20)}db`],
      ...[
        'subscribed 0',
        'subscribed 1',
        `send ${OTHER}`,
        'room 9',
        'poll 185',
        `written ${framed(OTHER)}`,
        'poll 185',
      ],
    );
    expect(lines.slice(3)).toEqual(['down', 'up', `notified ${framed(OTHER)}`, `received ${OTHER}`]);
  });

  it('finishes a frame that the core has meanwhile sent again', () => {
    const lines = run('subscribed 1', `send ${ONE}`, 'room 1', 'poll 23', `send ${ONE}`, 'poll 23', 'room 9', 'poll 0');
    expect(notified(lines).join('')).toBe(framed(ONE));
  });

  it('takes an answer in any pieces, and drops one that is damaged or too long', () => {
    const bytes = framed('c0db33')
      .match(/../g)!
      .map((byte) => `written ${byte} poll 23`);
    const bad = [framed(ONE).replace('11', '10'), framed('44'.repeat(129))].map((frame) => `written ${frame} poll 23`);
    expect(run('subscribed 1', ...bad, ...bytes).slice(2)).toEqual(['received c0db33']);
  });
});
