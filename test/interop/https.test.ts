import { describe, expect, test } from 'vitest';
import { selfSigned } from '../support/certificate.js';
import { launchGateway } from '../support/gateway.js';
import { start, succeeded } from '../support/process.js';
import { hasTool } from '../support/tools.js';

describe.runIf(hasTool('openssl', 'curl'))('with a certificate', () => {
  test('curl verifies the gateway, and plain HTTP gets nothing', async () => {
    const { cert, key } = await selfSigned();
    const gateway = await launchGateway({ args: ['--tls-cert', cert, '--tls-key', key] });
    const search = `${gateway.httpUrl}/fhir/r4/Device`;
    const flags = ['--silent', '--show-error', '--noproxy', '*', '--cacert', cert, '--oauth2-bearer', gateway.token];
    const bundle = JSON.parse(await succeeded(start('curl', [...flags, search])));
    expect(bundle.link[0].url).toMatch(/^https:/);
    await expect(fetch(search.replace('https:', 'http:'))).rejects.toThrow();
    expect((await gateway.stop()).code).toBe(0);
  });
});
