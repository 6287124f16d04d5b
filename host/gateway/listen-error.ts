import { FhirwickError, messageOf } from '../model/errors.js';

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'is already in use',
  EACCES: 'needs more privilege than this process has',
  EADDRNOTAVAIL: 'cannot be opened, as that is not an address of this machine',
};

/** For `.catch` on opening a socket: turns the system's error into one line that names the port. */
export function cannotListen(
  protocol: 'CoAP' | 'HTTP' | 'relay',
  host: string,
  port: number,
): (error: unknown) => never {
  return (error) => {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? `cannot be opened: ${messageOf(error)}`;
    throw new FhirwickError('failed', `The ${protocol} port ${port} on ${host} ${cause}.`);
  };
}
