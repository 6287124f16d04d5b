import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { FleetPage, Part, WireView } from '../model/views.js';
import { inNaturalOrder } from '../model/ward-rules.js';
import { call, devicePath } from './client.js';
import { usePolled } from './hooks.js';
import { wireLink } from './links.js';
import { counted, figure } from './locale.js';
import { Empty, OutOfDate, Waiting } from './placeholders.js';

const POLL_MS = 30_000;
const HEX_BYTES_SHOWN = 72;

function Parts({ parts }: { parts: Part[] }): VNode {
  return (
    <ol class="parts">
      {parts.map(({ label, hex, meaning, details, parts: inner }, at) => (
        <li key={at} class={details ? 'payload' : ''}>
          <b>{label}</b> <small>{hex.length / 2} B</small>
          <code>
            {hex.slice(0, 2 * HEX_BYTES_SHOWN).replace(/../g, '$& ')}
            {hex.length > 2 * HEX_BYTES_SHOWN && '…'}
          </code>
          <span class="quiet">{meaning}</span>
          {details && (
            <details>
              <summary>What it holds</summary>
              <pre tabIndex={0}>{details.join('\n')}</pre>
            </details>
          )}
          {inner && <Parts parts={inner} />}
        </li>
      ))}
    </ol>
  );
}

function Report({ id }: { id: string }): VNode {
  const [base, setBase] = useState('r4');
  const polled = usePolled(id, POLL_MS, () => call<WireView>(`${devicePath(id)}/wire?base=${base}`));
  if (!polled.data) return <Waiting of={polled} />;
  const { wholeDatagram, bytes, parts, bases, resources, fhirBytes, fhir } = polled.data;
  function choose(name: string): void {
    setBase(name);
    polled.refresh();
  }
  return (
    <>
      <OutOfDate of={polled} />
      <div class="columns even">
        <section>
          <h2>{wholeDatagram ? 'On the air' : 'As stored'}</h2>
          <p class="size">{counted(bytes, 'byte')}</p>
          <p class="quiet">
            {wholeDatagram
              ? 'One UDP payload, with CoAP and encryption.'
              : 'The record alone: its datagram did not reach this gateway process.'}
          </p>
          <Parts parts={parts} />
        </section>
        <section>
          <div class="heading">
            <h2>As FHIR</h2>
            <select aria-label="FHIR version" value={base} onInput={({ currentTarget }) => choose(currentTarget.value)}>
              {bases.map(({ name }) => (
                <option key={name}>{name}</option>
              ))}
            </select>
          </div>
          <p class="size">
            {counted(fhirBytes, 'byte')} <small>{figure(Math.round(fhirBytes / bytes))} times as many</small>
          </p>
          <p class="quiet">
            {counted(resources, 'resource')} in {bases.find(({ name }) => name === base)?.title}, as JSON with no white
            space. The first {fhir.length}:
          </p>
          <pre tabIndex={0}>{fhir.join('\n')}</pre>
        </section>
      </div>
    </>
  );
}

export function Wire({ id }: { id?: string }): VNode {
  const fleet = usePolled('devices', POLL_MS, () => call<FleetPage>(`fleet?limit=1000&since=${8e15}`));
  const heard = fleet.data?.devices.filter(({ name }) => name !== undefined).map((device) => device.id) ?? [];
  heard.sort(inNaturalOrder);
  const shown = id ?? heard[0];
  return (
    <>
      <div class="heading">
        <h1>Wire</h1>
        <p>A device's latest report, and the FHIR that it became.</p>
        {shown && (
          <select
            aria-label="Device"
            value={shown}
            onInput={({ currentTarget }) => location.assign(wireLink(currentTarget.value))}
          >
            {[...new Set([...heard, shown])].map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
        )}
      </div>
      {shown && <Report id={shown} />}
      {!shown && !fleet.data && <Waiting of={fleet} />}
      {!shown && fleet.data && (
        <Empty title="No device has reported yet">
          Switch one on, or try <code>fhirwick simulate</code>.
        </Empty>
      )}
    </>
  );
}
