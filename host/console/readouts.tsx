// A device's latest values.
import type { VNode } from 'preact';
import type { DeviceCard, ValueCard } from '../model/ward-views.js';
import { ago, counted, measure, moment } from './locale.js';
import { listed, valueText, withUnit } from './words.js';

const [WIDTH, HEIGHT] = [72, 20];
/** A device that reports seldom may have been heard a moment ago, and its value still be this old. */
const AGE_SAID_MS = 90_000;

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
    <svg
      class="trend"
      viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
      role="img"
      aria-label={`Lately from ${measure(low)} to ${measure(high)}`}
    >
      <path d={path.join('')} />
    </svg>
  );
}

function When({ value, now }: { value: ValueCard; now: number }): VNode {
  const { at, staleAt, time, isEpisodic, trend } = value;
  if (time === 'doubtful') return <small class="caution">time in doubt</small>;
  if (isEpisodic) return <small class={now > staleAt ? 'caution' : ''}>{`${moment(at, now)}, ${ago(at, now)}`}</small>;
  if (now > staleAt) return <small class="caution">stale: {ago(at, now)}</small>;
  return (
    <small class="lately">
      <Trend values={trend} /> {now - at > AGE_SAID_MS && ago(at, now)}
    </small>
  );
}

function Readout({ value, now }: { value: ValueCard; now: number }): VNode {
  const { label, unit, parts, staleAt, time, isEpisodic } = value;
  const isStale = time === 'doubtful' || (now > staleAt && !isEpisodic);
  const notes = [...new Set(parts.flatMap(({ notes = [] }) => notes))];
  return (
    <div class={isStale ? 'readout stale' : 'readout'}>
      <span class="label">{label}</span>
      <span>
        <b>{valueText(value)}</b> <small>{parts.some(({ number }) => number !== undefined) && unit}</small>
      </span>
      {notes.length > 0 && <small class="caution">{notes.join(', ')}</small>}
      <When value={value} now={now} />
    </div>
  );
}

export function Readouts({ device, now }: { device: DeviceCard; now: number }): VNode {
  const values = device.values.filter(({ isBattery }) => !isBattery);
  return (
    <div class="readouts">
      {values.map((value) => (
        <Readout key={value.key} value={value} now={now} />
      ))}
      {values.length === 0 && <p class="quiet">{device.name ? 'No values yet' : 'Not heard from yet'}</p>}
    </div>
  );
}

/** Its contact, backlog and battery, in one line. */
export function factsOf({ lastContact, backlog, values }: DeviceCard, now: number): string {
  const battery = values.find(({ isBattery }) => isBattery);
  return listed(
    lastContact !== undefined && `heard ${ago(lastContact, now)}`,
    backlog > 0 && `${counted(backlog, 'record')} to come`,
    battery && `battery ${withUnit(valueText(battery), battery.unit)}${now > battery.staleAt ? ', stale' : ''}`,
  );
}
