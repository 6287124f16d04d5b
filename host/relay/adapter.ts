// Opens a BLE adapter through the optional library.
import { access, constants } from 'node:fs/promises';
import { createRequire } from 'node:module';
import type { Noble } from '@stoprocent/noble';
import { FhirwickError, messageOf } from '../model/errors.js';

const LIBRARY = '@stoprocent/noble';
const POWER_ON_MS = 8000;

const STATES: Record<string, string> = {
  poweredOff: 'it is off, or unplugged',
  unauthorized: 'this process may not use it. On Linux it needs CAP_NET_RAW',
  unsupported: 'there is none that has Bluetooth Low Energy',
};
const causeOf = (state: string): string => STATES[state] ?? 'it does not answer';

export interface AdapterChoice {
  /** `hci0` and so on, or the path of a serial port with an HCI controller on it. The system's own by default. */
  adapter?: string;
  baud?: number;
}

export function requireBleLibrary(): void {
  try {
    createRequire(import.meta.url).resolve(LIBRARY);
  } catch {
    throw new FhirwickError('unavailable', `The relay needs the optional BLE library. Run: npm install ${LIBRARY}`);
  }
}

async function bind({ adapter, baud }: AdapterChoice): Promise<Noble> {
  const { withBindings } = (await import('@stoprocent/noble')).default as unknown as typeof import('@stoprocent/noble');
  if (adapter === undefined) return withBindings();
  const [, number] = /^hci(\d+)$/.exec(adapter) ?? [];
  if (number) return withBindings('hci', { hciDriver: 'native', deviceId: Number(number) });
  // The library keeps quiet about a port that it cannot open.
  if (process.platform !== 'win32') await access(adapter, constants.R_OK | constants.W_OK);
  return withBindings('hci', { hciDriver: 'uart', bindParams: { uart: { port: adapter, baudRate: baud } } });
}

/** Resolves once it is on. `lost` is called if it then goes away. */
export async function openAdapter(choice: AdapterChoice, lost: (reason: string) => void): Promise<Noble> {
  const noble = await bind(choice).catch((error: unknown) => {
    throw new FhirwickError('unavailable', messageOf(error).split('\n')[0]!);
  });
  await noble.waitForPoweredOnAsync(POWER_ON_MS).catch((error: unknown) => {
    throw new FhirwickError('unavailable', /timeout/i.test(messageOf(error)) ? causeOf(noble.state) : messageOf(error));
  });
  noble.on('stateChange', (state: string) => state === 'poweredOn' || lost(causeOf(state)));
  return noble;
}
