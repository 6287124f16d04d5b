import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { planDelivery } from '../../../host/gateway/delivery-plan.js';
import { packagePath } from '../../../host/package-root.js';
import { tempFolder } from '../../support/scratch.js';

afterEach(() => vi.unstubAllEnvs());

function planOf(content: string | Buffer) {
  const destinations = join(tempFolder(), 'd.yaml');
  writeFileSync(destinations, content);
  return planDelivery({ destinations });
}
const withLine = (line: string) => `destinations:\n  - name: ehr\n    push: http://127.0.0.1:1/fhir\n    ${line}\n`;

describe('the destinations file', () => {
  it('reads the example', async () => {
    vi.stubEnv('EHR_CLIENT_SECRET', 's');
    expect(await planDelivery({ destinations: packagePath('examples', 'destinations.yaml') })).toMatchObject({
      destinations: [
        {
          name: 'ehr',
          kind: 'push',
          from: 'start',
          filter: { intervalMs: 60_000, kinds: ['reading', 'gap', 'alert'] },
        },
        { name: 'alarm-manager', kind: 'mllp', from: 'now' },
      ],
      allowedEndpoints: [new URL('https://app.example.org/hooks')],
      pcd02: { host: '127.0.0.1', port: 2576 },
    });
  });

  it('keeps ids as they were typed, in a file saved by Windows', async () => {
    const text = `\ufeff${withLine('filter: { devices: [007, 1e3], codes: [150456] }')}`.replaceAll('\n', '\r\n');
    const { destinations } = await planOf(Buffer.from(text, 'utf16le'));
    expect(destinations[0]!.filter).toMatchObject({ devices: ['007', '1e3'], codes: ['150456'] });
  });

  it('takes its version in quotes too, and refuses a later one', async () => {
    expect((await planOf('version: "1"')).destinations).toEqual([]);
    await expect(planOf('version: 2')).rejects.toThrow('d.yaml:1: version cannot be "2"');
  });

  it.each([
    ['filter: { patient: [Patient/1] }', 'Did you mean "patients"?'],
    ['filter: { patients: [123] }', 'Patient/123'],
    ['filter: { patients: [Patient/1 Patient/2] }', 'is no patient'],
    ['filter: { devices: [Device/ox-1] }', 'is no device id'],
    ['filter: { locations: [ward 5] }', 'is no location'],
    ['filter: { patients: [] }', 'patients is empty'],
    ['filter: { codes: [MDC_SPO2] }', 'not a known reference id'],
    ['filter: { interval: 60 }', 'not a duration'],
    ['base: dstu1', 'base cannot be "dstu1"'],
    ['zone: Mars/Olympus', 'is no time zone'],
    ['bundle: batches', 'bundle cannot be "batches"'],
    ['patientSystem: MRN', 'is neither a system'],
    ['warnAfter: soon', 'not a duration'],
    ['tls: true', 'tls does not apply to push'],
    ['auth: { bearer: hunter2 }', 'bearer must be a set of fields'],
    ['auth: { bearer: { env: NO_SUCH_VARIABLE } }', 'NO_SUCH_VARIABLE should hold a secret'],
    [
      'auth: { smart: { tokenUrl: "http://127.0.0.1:1", clientId: c, keyId: k, privateKey: { file: d.yaml } } }',
      'should hold a private key',
    ],
  ])('names the line and the cause of %s', async (line, cause) => {
    const error = await planOf(withLine(line)).catch((thrown) => thrown);
    expect(error).toMatchObject({ fault: 'input', message: expect.stringContaining(cause) });
    expect(error.message).toContain('d.yaml:4: ');
    expect(error.message).not.toContain('hunter2');
  });
});

describe('the flags', () => {
  it('give a server the same name each time, and show no query', async () => {
    const first = async (url: string) => (await planDelivery({ push: [url] })).destinations[0];
    expect(await first('r4=http://127.0.0.1:1/fhir/?key=k')).toMatchObject({
      name: 'push-f8b056a0',
      target: 'http://127.0.0.1:1/fhir',
    });
    expect((await first('http://127.0.0.1:1/fhir'))!.name).toBe('push-f8b056a0');
    expect((await first('r5=http://127.0.0.1:1/fhir'))!.name).not.toBe('push-f8b056a0');
  });

  it.each([
    [{ push: ['localhost:8080/fhir'] }, 'begins with http://'],
    [{ push: ['http://user:secret@127.0.0.1/'] }, 'must not hold a user name'],
    [{ push: ['r6=http://127.0.0.1/'] }, 'cannot send "r6"'],
    [{ mllp: ['127.0.0.1'] }, 'not a HOST:PORT'],
    [{ mllp: ['127.0.0.1:1', '127.0.0.1:1'] }, 'given twice'],
  ])('refuse %j', async (options, cause) => {
    await expect(planDelivery(options)).rejects.toThrow(cause);
  });

  it('never send one token to two servers', async () => {
    vi.stubEnv('FHIRWICK_PUSH_TOKEN', 't');
    await expect(planDelivery({ push: ['http://127.0.0.1:1', 'http://127.0.0.1:2'] })).rejects.toThrow(
      'every --push server',
    );
  });
});
