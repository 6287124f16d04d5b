import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { AlertView, DeviceDetail, TreeNode } from '../model/views.js';
import { Charts } from './charts.js';
import { call, devicePath, settingPath } from './client.js';
import { useAction, useMay, useNow, usePolled } from './hooks.js';
import { Empty, OutOfDate, Problem, Waiting } from './notices.js';
import { AlertBadge, Readout } from './readouts.js';
import { SettingForm, textOf, type DeviceSetting } from './settings.js';
import { Strips } from './strips.js';
import { ago, counted, wireLink } from './words.js';

const POLL_MS = 1000;
const SILENCERS = [
  ['Silence', 'audio-paused'],
  ['Acknowledge', 'acknowledged'],
];

async function loadDevice(id: string): Promise<DeviceDetail & { settings: DeviceSetting[] }> {
  const device = await call<DeviceDetail>(devicePath(id));
  const search = `fhir/workflow/DeviceSetting?device=Device/${encodeURIComponent(id)}`;
  const { entry = [] } = await call<{ entry?: { resource: DeviceSetting }[] }>(search);
  return { ...device, settings: entry.map(({ resource }) => resource) };
}

function Alert({
  alert,
  status,
  now,
  onChanged,
}: {
  alert: AlertView;
  status?: DeviceSetting;
  now: number;
  onChanged(): void;
}): VNode {
  const action = useAction(onChanged);
  const may = useMay('settings');
  const ask = (valueCode?: string): void =>
    action.run(() => call(settingPath(status!.id), { method: 'PUT', body: JSON.stringify({ valueCode }) }));
  return (
    <div class={`alert ${alert.priority}`}>
      <AlertBadge alert={alert} />
      <span>{[alert.reason, alert.kind, `changed ${ago(alert.changedAt, now)}`].filter(Boolean).join(' · ')}</span>
      <span role="status" class="pending">
        {status?.pending && `Pending: ${textOf(status.pending)}`}
      </span>
      <span class="buttons">
        {status &&
          SILENCERS.map(([label, code]) => (
            <button key={code} disabled={!may} onClick={() => ask(code)}>
              {label}
            </button>
          ))}
      </span>
      <Problem text={action.error} />
    </div>
  );
}

function Wearer({ device, onChanged }: { device: DeviceDetail; onChanged(): void }): VNode {
  const [typed, setTyped] = useState('');
  const action = useAction(onChanged);
  const disabled = !useMay('admin');
  function assign(patient: string | null): void {
    const path = `admin/devices/${encodeURIComponent(device.id)}/assign`;
    action.run(() => call(path, { method: 'POST', body: JSON.stringify({ patient }) }).then(() => setTyped('')));
  }
  function submit(event: Event): void {
    event.preventDefault();
    assign(typed.trim());
  }
  return (
    <section>
      <h2>Patient</h2>
      <form class="field" onSubmit={submit}>
        <label for="patient">Worn from now by</label>
        <input
          id="patient"
          required
          placeholder="Patient/123"
          autocomplete="off"
          disabled={disabled}
          value={typed}
          onInput={({ currentTarget }) => setTyped(currentTarget.value)}
        />
        <button disabled={disabled}>Assign</button>
        <Problem text={action.error} />
      </form>
      {device.patient && (
        <button disabled={disabled} onClick={() => assign(null)}>
          Unassign {device.patient}
        </button>
      )}
      {disabled && <p class="quiet">Sign in with an admin token to change this.</p>}
    </section>
  );
}

function Tree({ nodes }: { nodes: TreeNode[] }): VNode {
  return (
    <ul class="tree">
      {nodes.map(({ label, code, status, children }) => (
        <li key={label}>
          {label} {status && <span class="badge">{status}</span>} <small>{code}</small>
          {children.length > 0 && <Tree nodes={children} />}
        </li>
      ))}
    </ul>
  );
}

export function Device({ id }: { id: string }): VNode {
  const polled = usePolled(id, POLL_MS, () => loadDevice(id));
  const now = useNow(polled);
  const maySet = useMay('settings');
  const { data: device, refresh } = polled;
  const { values = [], settings = [], patient = 'No patient' } = device ?? {};
  const newest = values.length > 0 ? Math.max(...values.map(({ at }) => at)) : undefined;
  return (
    <>
      <div class="heading">
        <h1>
          {id} <span>{device && patient}</span>
        </h1>
        <a href={wireLink(id)}>See its bytes</a>
      </div>
      {device ? <OutOfDate of={polled} /> : <Waiting of={polled} />}
      {device && (
        <>
          <p class="quiet">
            {[
              device.name,
              device.serialNumber,
              device.location,
              device.revoked && 'revoked',
              `contact ${ago(device.lastContact, now)}`,
              device.backlog > 0 && `${counted(device.backlog, 'record')} still to come`,
            ]
              .filter(Boolean)
              .join(' · ')}
          </p>
          {device.alerts.map((alert) => (
            <Alert
              key={alert.key}
              alert={alert}
              status={settings.find((setting) => setting.id === alert.silencedWith)}
              now={now}
              onChanged={refresh}
            />
          ))}
          <div class="columns">
            <div>
              {values.length > 0 && (
                <section class="readouts large" aria-label="Latest values">
                  {values.map((value) => (
                    <Readout key={value.key} value={value} now={now} />
                  ))}
                </section>
              )}
              {device.tree ? (
                <>
                  <Strips id={id} wearer={patient} now={now} />
                  <Charts id={id} wearer={patient} now={now} newest={newest} />
                </>
              ) : (
                <Empty title="Not heard from yet">
                  Switch it on, or try <code>fhirwick simulate</code> with its key file. It then describes itself.
                </Empty>
              )}
            </div>
            <div>
              {settings.length > 0 && (
                <section>
                  <h2>Settings</h2>
                  {settings.map((setting) => (
                    <SettingForm key={setting.id} setting={setting} onChanged={refresh} />
                  ))}
                  {!maySet && <p class="quiet">Sign in with a settings token to change these.</p>}
                </section>
              )}
              <Wearer device={device} onChanged={refresh} />
              {device.tree && (
                <section>
                  <h2>Components</h2>
                  <Tree nodes={[device.tree]} />
                </section>
              )}
            </div>
          </div>
        </>
      )}
    </>
  );
}
