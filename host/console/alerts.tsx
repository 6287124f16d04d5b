// An alert that is on.
import type { ComponentChildren, VNode } from 'preact';
import type { AlarmStatus, Priority } from '../model/capabilities.js';
import type { AlertCard, DeviceCard } from '../model/ward-views.js';
import { useAction, useMay } from './hooks.js';
import { Problem } from './placeholders.js';
import { requestSetting } from './setting-request.js';
import { alarmState, alertText, capitalised, listed } from './words.js';

const MARKS: Record<Priority, string> = { high: '!!!', medium: '!!', low: '!', none: 'i' };
const ANSWERS: [string, AlarmStatus][] = [
  ['Acknowledge', 'acknowledged'],
  ['Pause sound', 'audio-paused'],
];

export function PriorityBadge({ priority }: { priority: Priority }): VNode {
  return (
    <span class={`badge ${priority}`}>
      <b aria-hidden="true">{MARKS[priority]}</b> {priority === 'none' ? 'Notice' : `${capitalised(priority)} priority`}
    </span>
  );
}

interface Line {
  alert: AlertCard;
  now: number;
  /** The device, where it is not plain which. */
  source?: string;
  children?: ComponentChildren;
}

export function AlertLine({ alert, now, source, children }: Line): VNode {
  const { priority, kind, inactivation, remark } = alert;
  const state = inactivation !== 'enabled' && alarmState(inactivation);
  const notes = listed(source, kind !== 'physiological' && kind, state, remark);
  return (
    <div class="alert">
      <PriorityBadge priority={priority} />
      <p>
        <strong>{alertText(alert, now)}</strong> {notes && <small>{notes}</small>}
      </p>
      {children}
    </div>
  );
}

/** The ward has no such buttons: its rows move, and a press could land on another patient. */
export function AnswerableAlert(props: {
  alert: AlertCard;
  device: DeviceCard;
  now: number;
  onChanged(): void;
}): VNode {
  const { alert, device, now, onChanged } = props;
  const action = useAction(onChanged);
  const may = useMay('settings');
  const id = device.revoked ? undefined : alert.silencedWith;
  return (
    <AlertLine alert={alert} now={now}>
      {id && may && (
        <span class="buttons">
          {ANSWERS.map(([label, status]) => (
            <button key={status} onClick={() => action.run(() => requestSetting({ id, type: 'alarmStatus' }, status))}>
              {label}
            </button>
          ))}
        </span>
      )}
      <Problem text={action.error} />
    </AlertLine>
  );
}
