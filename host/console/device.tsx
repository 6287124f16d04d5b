import type { VNode } from 'preact';
import type { OperationalStatus } from '../model/capabilities.js';
import type { TreeNode } from '../model/views.js';
import type { DevicePage } from '../model/ward-views.js';
import { Assign } from './assign.js';
import { Bedside, newestOf } from './bedside.js';
import { Charts } from './charts.js';
import { call, wardPath } from './client.js';
import { PastAlerts, Wearings } from './history.js';
import { useMay, useNow, usePolled } from './hooks.js';
import { patientLink, wireLink } from './links.js';
import { Empty, OutOfDate, Waiting } from './placeholders.js';
import { Settings } from './settings.js';
import { Strips } from './strips.js';
import { locationName, patientName } from './words.js';

const POLL_MS = 1000;
const STATUS_WORDS: Partial<Record<OperationalStatus, string>> = {
  'not-ready': 'not ready',
  'transduc-discon': 'sensor disconnected',
  'hw-discon': 'disconnected',
};

function Tree({ nodes }: { nodes: TreeNode[] }): VNode {
  return (
    <ul class="tree">
      {nodes.map(({ label, code, status, children }) => (
        <li key={label}>
          {label} {status && <span class="badge">{STATUS_WORDS[status] ?? status}</span>} <small>{code}</small>
          {children.length > 0 && <Tree nodes={children} />}
        </li>
      ))}
    </ul>
  );
}

function Details({ device: { id, serialNumber, location, firmware, tree } }: { device: DevicePage }): VNode {
  const facts = Object.entries({
    Location: location && locationName(location),
    'Serial number': serialNumber,
    Firmware: firmware?.running,
    Update: firmware?.update,
  });
  return (
    <section>
      <div class="heading">
        <h2>Details</h2>
        {tree && <a href={wireLink(id)}>See its bytes</a>}
      </div>
      <dl class="facts">{facts.map(([name, text]) => text && [<dt>{name}</dt>, <dd>{text}</dd>])}</dl>
      {tree && (
        <details>
          <summary>Components</summary>
          <Tree nodes={[tree]} />
        </details>
      )}
    </section>
  );
}

const PatientName = ({ patient }: { patient?: string }): VNode =>
  patient ? <a href={patientLink(patient)}>{patientName(patient)}</a> : <>{patientName(patient)}</>;

function Sections({ device, now, onChanged }: { device: DevicePage; now: number; onChanged(): void }): VNode {
  const { id, patient, name, wearings, hasWaveforms } = device;
  const whose = { device: id, patient };
  return (
    <div class="columns">
      {/* What was loaded or typed for one wearer goes with them. */}
      <div key={patient ?? ''}>
        <Bedside title={name ?? id} {...{ device, now, onChanged }} />
        {hasWaveforms && <Strips {...whose} now={now} />}
        {device.tree ? (
          <Charts whose={whose} now={now} newest={newestOf([device])} />
        ) : (
          <Empty title="It has not described itself">
            Switch it on, or try <code>fhirwick simulate</code> with its key file.
          </Empty>
        )}
        <PastAlerts whose={whose} now={now} />
      </div>
      <div>
        <Settings key={patient ?? ''} device={device} onChanged={onChanged} />
        {useMay('admin') && <Assign device={device} now={now} onChanged={onChanged} />}
        <Wearings title="Wearers" {...{ wearings, now }} name={PatientName} />
        <Details device={device} />
      </div>
    </div>
  );
}

export function Device({ id, only }: { id: string; only?: string }): VNode {
  const polled = usePolled(id, POLL_MS, () => call<DevicePage>(wardPath('/device', { device: id })));
  const now = useNow(polled);
  const { data: device } = polled;
  // Such a token cannot see the next wearer, so "No patient" could be false.
  if (only && device && !device.patient) return <h1>{`${patientName(only)} does not wear ${id} now`}</h1>;
  return (
    <>
      <h1>
        {id} <span>{device && <PatientName patient={device.patient} />}</span>
      </h1>
      {device ? <OutOfDate of={polled} /> : <Waiting of={polled} />}
      {device && <Sections device={device} now={now} onChanged={polled.refresh} />}
    </>
  );
}
