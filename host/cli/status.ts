import { Option, type Command } from 'commander';
import type { Deliveries, DestinationStatus, RefusedItem } from '../model/delivery.js';
import type { DeviceUpdate } from '../model/updates.js';
import { dataOption, examples } from './options.js';
import { printable } from './printing.js';
import { describeUpdates, everyUpdate } from './status-updates.js';
import { withTimelineIfAny } from './store-access.js';

interface Options {
  data: string;
  json?: boolean;
  refused?: string;
  retry?: string;
  forget?: string;
}

const PAGE = 200;
const ACTIONS = ['refused', 'retry', 'forget'];

const TROUBLES = {
  failing: 'it has been failing',
  lagging: 'it has been lagging',
  'refusing-alerts': 'it has refused an alert',
};

/** With no separator for thousands, as scripts may read it. */
const counted = (count: number, one: string, many = `${one}s`): string => `${count} ${count === 1 ? one : many}`;
const time = (unixMs: number): string => new Date(unixMs).toISOString();

function describe({
  name,
  kind,
  target,
  state,
  trouble,
  lag,
  delivered,
  deliveredAt,
  lastError,
  refused,
  retrying,
}: DestinationStatus): string {
  return [
    `${name} (${kind} to ${printable(target)}): ${state}`,
    ...(trouble ? [`  TROUBLE     ${TROUBLES[trouble.cause]} since ${time(trouble.since)}`] : []),
    `  lag         ${lag.logs > 0 ? `${counted(lag.logs, 'log')}, the oldest stored ${lag.seconds} s ago` : 'none'}`,
    `  delivered   ${counted(delivered, 'entry', 'entries')}${deliveredAt ? `, the last at ${time(deliveredAt)}` : ''}`,
    `  refused     ${counted(refused, 'item')}${retrying ? `, and ${retrying} being sent again` : ''}${refused ? ` (see --refused ${name})` : ''}`,
    `  last error  ${lastError ? `${time(lastError.at)} ${printable(lastError.message)}` : 'none'}`,
  ].join('\n');
}

function describeRefused({ id, refusedAt, entries, deviceId, patient, reason }: RefusedItem): string {
  const what = `${counted(entries.length, 'entry', 'entries')} of ${deviceId}${patient ? ` for ${patient}` : ''}`;
  return `${id}  ${time(refusedAt)}  ${what}\n  ${printable(reason)}`;
}

async function run(
  deliveries: Deliveries,
  updates: () => Promise<DeviceUpdate[]>,
  { json, refused, retry, forget }: Options,
): Promise<void> {
  const print = (value: unknown, text: string): void => console.log(json ? JSON.stringify(value) : text);
  if (forget !== undefined) {
    await deliveries.forget(forget);
    print({ forgotten: forget }, `Forgot ${forget}.`);
  } else if (retry !== undefined) {
    const queued = await deliveries.retry(retry);
    print({ queued }, `Queued ${counted(queued, 'refused item')} to be sent again.`);
  } else if (refused !== undefined) {
    let page = await deliveries.refused(refused, { limit: PAGE });
    if (page.length === 0 && !json) console.log(`${refused} has no refused items.`);
    for (; page.length > 0; page = await deliveries.refused(refused, { after: page.at(-1)?.id, limit: PAGE })) {
      for (const item of page) print(item, describeRefused(item));
    }
  } else {
    const destinations = await deliveries.statuses();
    const none = 'There are no destinations. Start the gateway with --push, --mllp or --destinations.';
    const devices = await updates();
    const parts = [destinations.map(describe).join('\n\n') || none, describeUpdates(devices)];
    print({ destinations, ...(devices.length > 0 && { devices }) }, parts.filter(Boolean).join('\n\n'));
  }
}

export function register(program: Command): void {
  const action = (name: string, description: string): Option =>
    new Option(`--${name} <destination>`, description).conflicts(ACTIONS.filter((other) => other !== name));
  program
    .command('status')
    .description("show each destination's lag and last error, and each device's version and update")
    .addOption(dataOption())
    .option('--json', 'print JSON; with --refused, one item a line')
    .addOption(action('refused', 'list what it refused, and why'))
    .addOption(action('retry', 'send what it refused again, without waiting for the next try'))
    .addOption(action('forget', 'drop the cursors of a retired destination, which hold retention back'))
    .addHelpText('after', examples('status --data data', 'status --data data --retry ehr'))
    .action(async (options: Options) => {
      const { openDeliveries } = await import('../deliver/deliveries.js');
      await withTimelineIfAny(options.data, (timeline) =>
        run(openDeliveries(timeline), () => everyUpdate(timeline.updates), options),
      );
    });
}
