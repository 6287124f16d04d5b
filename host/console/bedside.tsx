// One device as it is now, in the views of a patient and of a device.
import type { ComponentChildren, VNode } from 'preact';
import type { DeviceCard } from '../model/ward-views.js';
import { AnswerableAlert } from './alerts.js';
import { Mentions } from './mentions.js';
import { factsOf, Readouts } from './readouts.js';

interface Props {
  device: DeviceCard;
  title: ComponentChildren;
  now: number;
  onChanged(): void;
}

export function Bedside({ device, title, now, onChanged }: Props): VNode {
  return (
    <section class={`bedside ${device.alerts[0]?.priority ?? ''}`}>
      <div class="heading">
        <h2>{title}</h2>
        <small>{factsOf(device, now)}</small>
      </div>
      {device.alerts.map((alert) => (
        <AnswerableAlert key={alert.episode} alert={alert} device={device} now={now} onChanged={onChanged} />
      ))}
      <Readouts device={device} now={now} />
      <Mentions device={device} now={now} onChanged={onChanged} />
    </section>
  );
}

/** The time of the latest value that is not in doubt. */
export function newestOf(devices: DeviceCard[]): number | undefined {
  const times = devices.flatMap(({ values }) => values.filter(({ time }) => time !== 'doubtful').map(({ at }) => at));
  return times.length > 0 ? Math.max(...times) : undefined;
}
