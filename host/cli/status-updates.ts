// The part of `status` that shows versions and updates.
import type { DeviceUpdate, Updates } from '../model/updates.js';
import { printable } from './printing.js';

const PAGE = 500;

/** Of the devices that state a version or have been offered one. */
export async function everyUpdate(updates: Updates): Promise<DeviceUpdate[]> {
  const found: DeviceUpdate[] = [];
  for (let after: string | undefined; ;) {
    const page = await updates.list({ after, limit: PAGE });
    found.push(...page.filter(({ running, offer }) => running ?? offer));
    if (page.length < PAGE) return found;
    after = page.at(-1)!.device;
  }
}

export function describeUpdates(devices: DeviceUpdate[]): string {
  const width = devices.reduce((most, { device }) => Math.max(most, device.length), 0);
  const lines = devices.map(
    ({ device, running = 'no stated version', summary }) =>
      `${device.padEnd(width)}  runs ${running}${summary ? `; ${summary}` : ''}`,
  );
  return lines.map(printable).join('\n');
}
