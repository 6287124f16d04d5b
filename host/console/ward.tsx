import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { PRIORITIES } from '../model/capabilities.js';
import { groupBy } from '../model/lists.js';
import type { WardGroup, WardPage } from '../model/ward-views.js';
import { AlertLine } from './alerts.js';
import { call, wardPath } from './client.js';
import { useNow, usePolled } from './hooks.js';
import { deviceLink, patientLink } from './links.js';
import { counted, figure } from './locale.js';
import { Mentions } from './mentions.js';
import { Empty, OutOfDate, Waiting } from './placeholders.js';
import { factsOf, Readouts } from './readouts.js';
import { listed, locationName, patientName } from './words.js';

const POLL_MS = 1500;
const GROUPS_AT_A_TIME = 40;

/** Outlasts a visit to another view, so that the way back keeps the place and asks only for what has changed. */
export interface WardMemory {
  filter: string;
  offset: number;
  /** By digest. */
  groups: Map<string, WardGroup>;
}

type Loaded = Omit<WardPage, 'groups'> & { groups: WardGroup[] };

async function loadWard(memory: WardMemory): Promise<Loaded> {
  const { filter, offset, groups: held } = memory;
  const query = { filter, offset, limit: GROUPS_AT_A_TIME, held: [...held.keys()].join('') };
  const page = await call<WardPage>(wardPath('', query));
  memory.groups = new Map(page.groups.map(({ digest, group }) => [digest, group ?? held.get(digest)!]));
  return { ...page, groups: [...memory.groups.values()] };
}

function tally({ patients, devices, alerting, quieted, stale }: WardPage['counts']): string {
  return listed(
    `${counted(patients, 'patient')}, ${counted(devices, 'device')}`,
    `${alerting > 0 ? figure(alerting) : 'none'} with an alert`,
    quieted > 0 && `${figure(quieted)} with an alarm off or paused`,
    stale > 0 && `${figure(stale)} with a stale value`,
  );
}

function sectionsOf(groups: WardGroup[]): [title: string, groups: WardGroup[]][] {
  const titleOf = ({ needsAttention, locations: [location = 'No location'] }: WardGroup): string =>
    needsAttention ? 'Needs attention' : locationName(location);
  return [...groupBy(groups, titleOf)];
}

function Row({ group, now, onChanged }: { group: WardGroup; now: number; onChanged(): void }): VNode {
  const { patient, locations, devices } = group;
  const alerts = devices
    .flatMap(({ id, alerts }) => alerts.map((alert) => ({ id, alert })))
    .sort((a, b) => PRIORITIES.indexOf(b.alert.priority) - PRIORITIES.indexOf(a.alert.priority));
  return (
    <li class={`row ${alerts[0]?.alert.priority ?? ''}`}>
      <div class="who">
        <h3>{patient ? <a href={patientLink(patient)}>{patientName(patient)}</a> : patientName(patient)}</h3>
        <small>{locations.map(locationName).join(', ')}</small>
      </div>
      <div class="stack">
        {alerts.map(({ id, alert }) => (
          <AlertLine key={alert.episode} alert={alert} now={now} source={devices.length > 1 ? id : undefined} />
        ))}
        {devices.map((device) => (
          <div key={device.id} class="worn">
            <Readouts device={device} now={now} />
            <Mentions device={device} now={now} onChanged={onChanged} />
            <small class="about">
              <span>
                {device.name} <a href={deviceLink(device.id)}>{device.id}</a>
              </span>
              {factsOf(device, now)}
            </small>
          </div>
        ))}
      </div>
    </li>
  );
}

function Pager({ page, onMove }: { page: Loaded; onMove(offset: number): void }): VNode | null {
  const { offset, matching, groups } = page;
  const end = offset + groups.length;
  if (matching <= groups.length) return null;
  return (
    <div class="heading">
      <p>{`${figure(offset + 1)} to ${figure(end)} of ${figure(matching)}`}</p>
      <div class="buttons">
        <button disabled={offset === 0} onClick={() => onMove(Math.max(0, offset - GROUPS_AT_A_TIME))}>
          Previous
        </button>
        <button disabled={end >= matching} onClick={() => onMove(end)}>
          Next
        </button>
      </div>
    </div>
  );
}

export function Ward({ memory }: { memory: WardMemory }): VNode {
  const ward = usePolled('ward', POLL_MS, () => loadWard(memory));
  const now = useNow(ward);
  const [filter, setFilter] = useState(memory.filter);
  const { data: page, refresh } = ward;
  function show(filter: string, offset: number): void {
    Object.assign(memory, { filter, offset });
    setFilter(filter);
    refresh();
    scrollTo(0, 0);
  }
  return (
    <>
      <div class="heading">
        <h1>Ward</h1>
        <p role="status">{page && tally(page.counts)}</p>
        <input
          type="search"
          aria-label="Filter"
          placeholder="Patient, location or device"
          maxLength={200}
          value={filter}
          onInput={({ currentTarget }) => show(currentTarget.value, 0)}
        />
      </div>
      {page ? <OutOfDate of={ward} /> : <Waiting of={ward} />}
      {page && page.alertingElsewhere > 0 && (
        <p class="banner">
          <b>Not shown here: {figure(page.alertingElsewhere)} with an alert.</b>{' '}
          {(filter || page.offset > 0) && <button onClick={() => show('', 0)}>Show the most urgent</button>}
        </p>
      )}
      {page?.counts.devices === 0 && (
        <Empty title="No devices yet">
          Add one with <code>fhirwick provision ID --data DIR --out ID.key</code>, and flash or simulate it.
        </Empty>
      )}
      {page?.matching === 0 && page.counts.devices > 0 && (
        <Empty title="Nothing matches">Shorten or clear the filter.</Empty>
      )}
      {sectionsOf(page?.groups ?? []).map(([title, groups]) => (
        <div key={title} class="stack">
          <h2>{title}</h2>
          <ul class="stack">
            {groups.map((group) => (
              <Row key={group.patient ?? group.devices[0]!.id} group={group} now={now} onChanged={refresh} />
            ))}
          </ul>
        </div>
      ))}
      {page && <Pager page={page} onMove={(offset) => show(filter, offset)} />}
    </>
  );
}
