// What casts doubt on all the rest, said at the top of every view.
import type { VNode } from 'preact';
import type { WardNotices } from '../model/ward-views.js';
import { useMay, type Polled } from './hooks.js';
import { deviceLink } from './links.js';
import { ago, clockWithSeconds, counted, figure, span } from './locale.js';
import { Problem } from './placeholders.js';

const CLOCKS = {
  doubtful: 'Times are in doubt, and readings may be missing from the chart.',
  corrected: "Times are taken from the gateway's clock instead.",
};

export function Lost({ since }: { since?: number }): VNode {
  return (
    <p class="lost" role="alert">
      <b>No connection to the gateway{since && ` since ${clockWithSeconds(since)}`}.</b> Nothing here is current, and
      new alerts will not show. Check the gateway and the network; this page keeps trying.
    </p>
  );
}

function WrongClocks({ count, first, effect }: { count: number; first: string[]; effect: string }): VNode {
  return (
    <p class="banner">
      <b>Wrong clock</b> on {first.map((id, at) => [at > 0 && ', ', <a href={deviceLink(id)}>{id}</a>])}
      {count > first.length && ` and ${figure(count - first.length)} more`}. {effect}
    </p>
  );
}

function Destination({ name, trouble, lagSeconds, refused }: WardNotices['destinations'][number]): VNode {
  const waiting = lagSeconds > 0 ? `The oldest data has waited ${span(lagSeconds * 1000)}.` : '';
  const [what, detail] = {
    failing: [`Sending to ${name} is failing.`, waiting],
    behind: [`Sending to ${name} is behind.`, waiting],
    refusing: [`${name} has refused ${counted(refused, 'item')}.`, 'Its record lacks them.'],
  }[trouble];
  return (
    <p class="banner">
      <b>{what}</b> {detail} {useMay('admin') && <a href="#/deliveries">See why</a>}
    </p>
  );
}

function Messages({ count, lastAt, now }: { count: number; lastAt: number; now: number }): VNode {
  return (
    <p class="banner">
      <b>A device may be under the wrong patient or bed.</b> {counted(count, 'message')} from the hospital could not be
      taken as sent, the last {ago(lastAt, now)}.{' '}
      {useMay('admin') ? <a href="#/deliveries">See why</a> : 'Tell an administrator.'}
    </p>
  );
}

export function Banners({ of: { data, error } }: { of: Polled<WardNotices> }): VNode {
  return (
    <div class="banners">
      <Problem text={error && `Clocks and destinations cannot be checked. ${error.message}`} />
      {(['doubtful', 'corrected'] as const).map(
        (fault) =>
          data &&
          data.clocks[fault].count > 0 && <WrongClocks key={fault} {...data.clocks[fault]} effect={CLOCKS[fault]} />,
      )}
      {data?.refusedMessages && <Messages {...data.refusedMessages} now={data.now} />}
      {data?.destinations.map((destination) => (
        <Destination key={destination.name} {...destination} />
      ))}
    </div>
  );
}
