import type { VNode } from 'preact';
import type { DestinationStatus, RefusedItem } from '../model/delivery.js';
import { call } from './client.js';
import { useAction, useMay, usePolled } from './hooks.js';
import { ago, counted, figure, span } from './locale.js';
import { Empty, OutOfDate, Problem, Waiting } from './placeholders.js';
import { RefusedMessages } from './refused-messages.js';
import { patientName } from './words.js';

const POLL_MS = 2000;
const STATE_BADGES = { current: '', behind: 'medium', failing: 'high' };

function Refused({ path, count, onChanged }: { path: string; count: number; onChanged(): void }): VNode {
  const refused = usePolled(`${path} ${count}`, 5 * POLL_MS, () => call<{ items: RefusedItem[] }>(`${path}/refused`));
  const action = useAction(() => [refused.refresh(), onChanged()]);
  const retry = (what: string): void => action.run(() => call(`${what}/retry`, { method: 'POST' }));
  return (
    <>
      <div class="heading">
        <h3>{counted(count, 'refused item')}</h3>
        <button onClick={() => retry(path)}>Retry all</button>
      </div>
      <Problem text={action.error ?? refused.error?.message} />
      <ul class="refused">
        {refused.data?.items.map(({ id, deviceId, patient, entries, reason, refusedAt }) => (
          <li key={id}>
            <div>
              {reason}
              <small>
                {[
                  deviceId,
                  patient && patientName(patient),
                  `${figure(entries.length)} refused`,
                  ago(refusedAt, Date.now()),
                ]
                  .filter(Boolean)
                  .join(' · ')}
              </small>
            </div>
            <button onClick={() => retry(`${path}/refused/${encodeURIComponent(id)}`)}>Retry</button>
          </li>
        ))}
      </ul>
    </>
  );
}

function Destination({ status, onChanged }: { status: DestinationStatus; onChanged(): void }): VNode {
  const { name, kind, target, state, lag, delivered, deliveredAt, lastError, refused, retrying } = status;
  return (
    <section>
      <div class="heading">
        <h2>{name}</h2>
        <span class={`badge ${STATE_BADGES[state]}`}>{state}</span>
      </div>
      <dl class="facts">
        <dt>To</dt>
        <dd>
          {target} ({kind})
        </dd>
        <dt>Lag</dt>
        <dd>{lag.logs > 0 ? `${counted(lag.logs, 'log')}, the oldest waiting ${span(lag.seconds * 1000)}` : 'none'}</dd>
        <dt>Delivered</dt>
        <dd>
          {figure(delivered)}, last {ago(deliveredAt, Date.now())}
          {retrying > 0 && `; ${retrying} queued to be sent again`}
        </dd>
        <dt>Last error</dt>
        <dd>{lastError ? `${lastError.message} (${ago(lastError.at, Date.now())})` : 'none'}</dd>
      </dl>
      {refused > 0 && (
        <Refused path={`admin/deliveries/${encodeURIComponent(name)}`} count={refused} onChanged={onChanged} />
      )}
    </section>
  );
}

function Destinations(): VNode {
  const polled = usePolled('deliveries', POLL_MS, () =>
    call<{ destinations: DestinationStatus[] }>('admin/deliveries'),
  );
  if (!polled.data) return <Waiting of={polled} />;
  return (
    <>
      <OutOfDate of={polled} />
      {polled.data.destinations.map((status) => (
        <Destination key={status.name} status={status} onChanged={polled.refresh} />
      ))}
      {polled.data.destinations.length === 0 && (
        <Empty title="No destinations">
          Start the gateway with <code>--push URL</code> or <code>--mllp HOST:PORT</code>, or create a Subscription.
        </Empty>
      )}
    </>
  );
}

export function Deliveries(): VNode {
  return (
    <>
      <div class="heading">
        <h1>Deliveries</h1>
      </div>
      {useMay('admin') ? (
        <>
          <RefusedMessages />
          <Destinations />
        </>
      ) : (
        <Empty title="For administrators">Sign in with an admin token to see deliveries.</Empty>
      )}
    </>
  );
}
