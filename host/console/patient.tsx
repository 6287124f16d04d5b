import type { VNode } from 'preact';
import type { PatientPage } from '../model/ward-views.js';
import { Bedside, newestOf } from './bedside.js';
import { Charts } from './charts.js';
import { call, wardPath } from './client.js';
import { PastAlerts, Wearings } from './history.js';
import { useNow, usePolled } from './hooks.js';
import { deviceLink } from './links.js';
import { Empty, OutOfDate, Waiting } from './placeholders.js';
import { Strips } from './strips.js';
import { listed, locationName, patientName } from './words.js';

const POLL_MS = 1000;

function DeviceName({ id, name }: { id: string; name?: string }): VNode {
  return (
    <>
      {name} <a href={deviceLink(id)}>{id}</a>
    </>
  );
}

function Record({ page, now, onChanged }: { page: PatientPage; now: number; onChanged(): void }): VNode {
  const { patient, devices, wearings } = page;
  if (wearings.length === 0) return <Empty title="No device">This patient has worn none.</Empty>;
  return (
    <>
      {devices.length === 0 && (
        <p class="banner">
          <b>This patient wears no device now.</b>
        </p>
      )}
      <div class="columns">
        <div>
          {devices.map((device) => (
            <Bedside key={device.id} title={<DeviceName {...device} />} {...{ device, now, onChanged }} />
          ))}
          {devices.map(({ id, hasWaveforms }) => hasWaveforms && <Strips key={id} device={id} {...{ patient, now }} />)}
          <Charts whose={{ patient }} now={now} newest={devices.length > 0 ? newestOf(devices) : wearings[0]!.to} />
        </div>
        <div>
          <PastAlerts whose={{ patient }} now={now} />
          <Wearings
            title="Devices worn"
            {...{ wearings, now }}
            name={({ device, name }) => <DeviceName id={device} name={name} />}
          />
        </div>
      </div>
    </>
  );
}

export function Patient({ patient }: { patient: string }): VNode {
  const polled = usePolled(patient, POLL_MS, () => call<PatientPage>(wardPath('/patient', { patient })));
  const now = useNow(polled);
  const { data: page } = polled;
  const locations = new Set(page?.devices.flatMap(({ location }) => (location ? locationName(location) : [])));
  const wearer = page?.patient ?? patient;
  return (
    <>
      <h1>
        {patientName(wearer)}{' '}
        <span>{listed(wearer !== patient && `also ${patientName(patient)}`, [...locations].join(', '))}</span>
      </h1>
      {page ? <OutOfDate of={polled} /> : <Waiting of={polled} />}
      {page && <Record {...{ page, now }} onChanged={polled.refresh} />}
    </>
  );
}
