import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { PRIORITIES } from '../model/capabilities.js';
import type { DeviceSummary, FleetPage } from '../model/views.js';
import { call } from './client.js';
import { useNow, usePolled } from './hooks.js';
import { Empty, OutOfDate, Waiting } from './notices.js';
import { AlertBadge, Readout } from './readouts.js';
import { ago, counted, deviceLink, figure, inNaturalOrder } from './words.js';

const POLL_MS = 1500;
/** Covers a commit that was under way, and the clocks of several gateways. */
const OVERLAP_MS = 5000;
const ROWS_AT_A_TIME = 100;

/** Asks for values only where they may have changed, and keeps the rest. */
async function loadFleet(last?: FleetPage): Promise<FleetPage> {
  const held = new Map(last?.devices.map((device) => [device.id, device]));
  const query = new URLSearchParams({ limit: '250', since: String(last ? last.now - OVERLAP_MS : 0) });
  const fleet = await call<FleetPage>(`fleet?${query}`);
  for (let next = fleet.next; next;) {
    query.set('after', next);
    const page = await call<FleetPage>(`fleet?${query}`);
    fleet.devices.push(...page.devices);
    next = page.next;
  }
  for (const device of fleet.devices) {
    const before = held.get(device.id);
    if (before?.patient === device.patient) device.values ??= before?.values;
  }
  fleet.devices.sort((a, b) => inNaturalOrder(a.id, b.id));
  return fleet;
}

const isStale = ({ values = [], revoked }: DeviceSummary, now: number): boolean =>
  !revoked && values.some(({ staleAt }) => now > staleAt);

function tally(devices: DeviceSummary[], now: number): string {
  const alerting = devices.filter(({ alerts }) => alerts.length > 0).length;
  const stale = devices.filter((device) => isStale(device, now)).length;
  const parts = [counted(devices.length, 'device'), `${alerting ? figure(alerting) : 'none'} with an alert`];
  return [...parts, ...(stale ? [`${figure(stale)} with a stale value`] : [])].join(', ');
}

function urgency(device: DeviceSummary, now: number): number {
  const { alerts, revoked } = device;
  const ranks = alerts.map(
    ({ priority, inactivation }) => 2 + 2 * PRIORITIES.indexOf(priority) + Number(inactivation === 'enabled'),
  );
  return revoked ? -1 : Math.max(Number(isStale(device, now)), ...ranks);
}

function Row({ device, now }: { device: DeviceSummary; now: number }): VNode {
  const { id, name, patient, location, alerts, values = [], backlog, lastContact, revoked } = device;
  const battery = values.find(({ isBattery }) => isBattery);
  const worst = PRIORITIES.findLast((priority) => alerts.some((alert) => alert.priority === priority));
  return (
    <li class={`row ${worst ?? ''}`}>
      <div class="who">
        <a href={deviceLink(id)}>{id}</a>
        <span>{patient ?? 'No patient'}</span>
        <small>
          {[name ?? 'Not heard from yet', location?.replace(/^Location\//, ''), revoked && 'revoked']
            .filter(Boolean)
            .join(' · ')}
        </small>
      </div>
      <div class="readouts">
        {values.map((value) => value !== battery && <Readout key={value.key} value={value} now={now} />)}
      </div>
      <div class="badges">
        {alerts.map((alert) => (
          <AlertBadge key={alert.key} alert={alert} />
        ))}
      </div>
      <dl class="facts">
        <dt>Contact</dt>
        <dd>{ago(lastContact, now)}</dd>
        <dt>Backlog</dt>
        <dd>{backlog > 0 ? counted(backlog, 'record') : 'none'}</dd>
        <dt>Battery</dt>
        <dd>{battery ? `${battery.text} ${battery.unit}${now > battery.staleAt ? ', stale' : ''}` : 'not reported'}</dd>
      </dl>
    </li>
  );
}

/** Outlasts a visit to another view, so that the way back keeps the filter and asks only for what has changed. */
export interface FleetMemory {
  filter: string;
  last?: FleetPage;
}

export function Fleet({ memory }: { memory: FleetMemory }): VNode {
  const fleet = usePolled('fleet', POLL_MS, async () => (memory.last = await loadFleet(memory.last)));
  const now = useNow(fleet);
  const [filter, setFilter] = useState(memory.filter);
  const [rows, setRows] = useState(ROWS_AT_A_TIME);
  const devices = fleet.data?.devices ?? [];
  const matching = devices
    .filter(({ id, name, patient, location }) =>
      [id, name, patient, location].join(' ').toLowerCase().includes(filter.trim().toLowerCase()),
    )
    .map((device) => ({ device, rank: urgency(device, now) }))
    .sort((a, b) => b.rank - a.rank);
  return (
    <>
      <div class="heading">
        <h1>Fleet</h1>
        <p role="status">{fleet.data && tally(devices, now)}</p>
        <input
          type="search"
          aria-label="Filter devices"
          placeholder="Device, patient or location"
          value={filter}
          onInput={({ currentTarget }) => setFilter((memory.filter = currentTarget.value))}
        />
      </div>
      {fleet.data ? <OutOfDate of={fleet} /> : <Waiting of={fleet} />}
      {fleet.data && devices.length === 0 && (
        <Empty title="No devices yet">
          Add one with <code>fhirwick provision ID --data DIR --out ID.key</code>, and flash or simulate it.
        </Empty>
      )}
      {devices.length > 0 && matching.length === 0 && (
        <Empty title="No device matches">Shorten or clear the filter.</Empty>
      )}
      <ul class="rows">
        {matching.slice(0, rows).map(({ device }) => (
          <Row key={device.id} device={device} now={now} />
        ))}
      </ul>
      {matching.length > rows && (
        <button onClick={() => setRows(rows + ROWS_AT_A_TIME)}>
          Show more ({figure(matching.length - rows)} left)
        </button>
      )}
    </>
  );
}
