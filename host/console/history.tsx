// What has been: alerts, with who answered each, and wearings.
import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Wearing } from '../model/timeline.js';
import type { AlertHistory, PastAlert } from '../model/ward-views.js';
import { PriorityBadge } from './alerts.js';
import { call, wardPath, type Whose } from './client.js';
import { usePolled } from './hooks.js';
import { dated, moment, span } from './locale.js';
import { OutOfDate, Waiting } from './placeholders.js';
import { alarmState, capitalised, listed, startValueText, subjectText } from './words.js';

const POLL_MS = 4000;
const [FIRST_ALERTS, MOST_ALERTS] = [8, 500];

function lasting({ from, to }: PastAlert, now: number): string {
  const start = from === undefined ? 'From an earlier time' : moment(from, now);
  if (to === undefined) return `${start}, not ended`;
  return `${start} to ${moment(to, from ?? now)}${from === undefined ? '' : `, ${span(to - from)}`}`;
}

function responseText({ status, at, by }: PastAlert['responses'][number], now: number): string {
  const what = capitalised(alarmState(status));
  return `${what} ${by === undefined ? 'on the device' : `by ${by || 'a token with no name'}`} at ${moment(at, now)}`;
}

function Episode({ alert, now, namesDevice }: { alert: PastAlert; now: number; namesDevice: boolean }): VNode {
  const { priority, device, responses, remarks } = alert;
  return (
    <li class={alert.to === undefined ? 'episode' : 'episode over'}>
      <PriorityBadge priority={priority} />
      <div>
        <strong>{subjectText(alert)}</strong>
        <p class="quiet">{listed(lasting(alert, now), startValueText(alert), namesDevice && device, ...remarks)}</p>
        {responses.map((response) => (
          <p key={`${response.status} ${response.at}`} class="response">
            {responseText(response, now)}
          </p>
        ))}
      </div>
    </li>
  );
}

export function PastAlerts({ whose, now }: { whose: Whose; now: number }): VNode {
  const [limit, setLimit] = useState(FIRST_ALERTS);
  const history = usePolled(JSON.stringify(whose), POLL_MS, () =>
    call<AlertHistory>(wardPath('/alerts', { ...whose, limit })),
  );
  const { data } = history;
  function showMore(): void {
    setLimit(Math.min(4 * limit, MOST_ALERTS));
    history.refresh();
  }
  return (
    <section>
      <h2>Alert history</h2>
      {data ? <OutOfDate of={history} /> : <Waiting of={history} />}
      {data?.alerts.length === 0 && <p class="quiet">No alerts.</p>}
      <ul class="history">
        {data?.alerts.map((alert) => (
          <Episode key={alert.episode} alert={alert} now={now} namesDevice={!whose.device} />
        ))}
      </ul>
      {data?.hasMore &&
        (limit < MOST_ALERTS ? (
          <button onClick={showMore}>Show earlier alerts</button>
        ) : (
          <p class="quiet">Earlier alerts are in the FHIR API.</p>
        ))}
    </section>
  );
}

function period({ from, to }: Wearing, now: number): string {
  if (from === undefined) return to === undefined ? 'Since it was added' : `Until ${dated(to)}`;
  const ahead = from > now ? ', in the future' : '';
  return to === undefined ? `From ${dated(from)}${ahead}` : `${dated(from)} to ${moment(to, from)}${ahead}`;
}

interface WearingsProps<Each> {
  title: string;
  wearings: Each[];
  now: number;
  name(wearing: Each): ComponentChildren;
}

export function Wearings<Each extends Wearing>({ title, wearings, now, name }: WearingsProps<Each>): VNode {
  return (
    <section>
      <h2>{title}</h2>
      {wearings.length === 0 && <p class="quiet">None so far.</p>}
      <ul class="history">
        {wearings.map((wearing) => (
          <li key={`${wearing.id} ${wearing.from}`}>
            {name(wearing)}
            <p class="quiet">{listed(period(wearing, now), wearing.visit && `visit ${wearing.visit.number}`)}</p>
          </li>
        ))}
      </ul>
    </section>
  );
}
