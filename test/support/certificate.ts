import { join } from 'node:path';
import { start, succeeded } from './process.js';
import { tempFolder } from './scratch.js';

/** The paths of a new certificate for 127.0.0.1, and of its key. It needs openssl. */
export async function selfSigned(): Promise<{ cert: string; key: string }> {
  const [cert, key] = [join(tempFolder(), 'cert.pem'), join(tempFolder(), 'key.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost';
  const names = ['-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
  await succeeded(start('openssl', [...request.split(' '), ...names, '-out', cert, '-keyout', key]));
  return { cert, key };
}
