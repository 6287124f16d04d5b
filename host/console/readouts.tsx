// Values and alerts, as the fleet and a device both show them.
import type { VNode } from 'preact';
import type { Priority } from '../model/capabilities.js';
import type { AlertView, LatestValue } from '../model/views.js';
import { ago, spaced } from './words.js';

const [WIDTH, HEIGHT] = [72, 20];
const MARKS: Record<Priority, string> = { high: '!!!', medium: '!!', low: '!', none: 'i' };

function Trend({ values }: { values: (number | null)[] }): VNode | null {
  const known = values.filter((value) => value !== null);
  if (known.length < 2) return null;
  const [low, high] = [Math.min(...known), Math.max(...known)];
  // At least a twentieth of the value, or a steady reading's last digit would look like a storm.
  const range = Math.max(high - low, Math.abs(high) / 20) || 1;
  const path = values.map((value, at) => {
    if (value === null) return '';
    const [x, y] = [
      (at / (values.length - 1)) * WIDTH,
      HEIGHT / 2 - ((value - (low + high) / 2) / range) * (HEIGHT - 3),
    ];
    return `${typeof values[at - 1] === 'number' ? 'L' : 'M'}${x.toFixed(1)} ${y.toFixed(1)}`;
  });
  return (
    <svg class="trend" viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label={`Lately from ${low} to ${high}`}>
      <path d={path.join('')} />
    </svg>
  );
}

export function Readout({ value, now }: { value: LatestValue; now: number }): VNode {
  const stale = now > value.staleAt;
  return (
    <div class={stale ? 'readout stale' : 'readout'}>
      <span class="label">{spaced(value.key)}</span>
      <span>
        <b>{value.text}</b> <small>{value.unit}</small>
      </span>
      {stale ? <small class="age">stale: {ago(value.at, now)}</small> : <Trend values={value.trend} />}
    </div>
  );
}

export function AlertBadge({ alert }: { alert: AlertView }): VNode {
  const notes = [alert.latched && 'latched', alert.inactivation !== 'enabled' && spaced(alert.inactivation)];
  return (
    <span class={`badge ${alert.priority}`}>
      <b aria-hidden="true">{MARKS[alert.priority]}</b> {alert.priority}: {spaced(alert.key)}
      {notes.map((note) => note && ` · ${note}`)}
    </span>
  );
}
