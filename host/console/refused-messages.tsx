// The hospital's messages that were refused or need a look, until an administrator dismisses them.
import type { VNode } from 'preact';
import type { RefusedMessage } from '../model/admissions.js';
import { call } from './client.js';
import { useAction, usePolled } from './hooks.js';
import { ago, counted } from './locale.js';
import { OutOfDate, Problem } from './placeholders.js';
import { listed } from './words.js';

const POLL_MS = 4000;
const PATH = 'admin/refused-messages';

export function RefusedMessages(): VNode {
  const polled = usePolled(PATH, POLL_MS, () => call<{ messages: RefusedMessage[] }>(`${PATH}?limit=1000`));
  const action = useAction(polled.refresh);
  const messages = polled.data?.messages.filter(({ dismissed }) => !dismissed) ?? [];
  if (!messages[0]) return <OutOfDate of={polled} />;
  // One that has come since the list was loaded has not been seen.
  const body = JSON.stringify({ until: messages[0].receivedAt });
  return (
    <section>
      <div class="heading">
        <h2>{counted(messages.length, 'message')} from the hospital</h2>
        <button onClick={() => action.run(() => call(`${PATH}/dismiss`, { method: 'POST', body }))}>Dismiss all</button>
      </div>
      <p class="quiet">Find each by its id in the sender's log, and check who wears that patient's devices.</p>
      <OutOfDate of={polled} />
      <Problem text={action.error} />
      <ul class="refused">
        {messages.map(({ reason, accepted, type, controlId, sender, times, receivedAt }) => (
          <li>
            <div>
              <b>{accepted ? 'Accepted, but:' : 'Refused:'}</b> {reason}
              <small>
                {listed(type, controlId, sender, times > 1 && counted(times, 'time'), ago(receivedAt, Date.now()))}
              </small>
            </div>
          </li>
        ))}
      </ul>
    </section>
  );
}
