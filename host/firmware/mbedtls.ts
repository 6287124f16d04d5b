// SHA-256 and P-256 for a board that verifies updates, from Mbed TLS.
import { packagePath } from '../package-root.js';
import type { Chip } from './boards.js';
import { buildLibrary, type CLibrary } from './c-library.js';

const SOURCES = ['asn1parse', 'bignum', 'constant_time', 'ecdsa', 'ecp', 'ecp_curves', 'platform_util', 'sha256'];
const CONFIGURATION = '-DMBEDTLS_CONFIG_FILE="verify_config.h"';

const MBEDTLS: CLibrary = {
  name: 'mbedtls',
  crate: 'mbedtls-sys-auto',
  root: 'vendor',
  sources: SOURCES.map((name) => `library/${name}.c`),
  includes: ['include'],
  publicHeaders: 'include',
  flags: [CONFIGURATION],
  ownFiles: ['verify_config.h'],
};

export async function buildMbedtls(chip: Chip): Promise<string[]> {
  return [CONFIGURATION, `-I${packagePath('boards', 'mbedtls')}`, ...(await buildLibrary(MBEDTLS, chip))];
}
