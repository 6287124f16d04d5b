// What is not as usual with a device: an alarm that is off, a changed limit, a pending change, an update.
import type { VNode } from 'preact';
import { hasJustFailed, isQuieted } from '../model/ward-rules.js';
import type { DeviceCard, SettingCard } from '../model/ward-views.js';
import { useAction, useMay } from './hooks.js';
import { countdown } from './locale.js';
import { Problem } from './placeholders.js';
import { requestSetting } from './setting-request.js';
import { settingValueText } from './words.js';

interface Props {
  device: DeviceCard;
  now: number;
  onChanged(): void;
}

function QuietedAlarm({ setting, device, now, onChanged }: Props & { setting: SettingCard }): VNode {
  const { label, value, endsAt, pending } = setting;
  const action = useAction(onChanged);
  const mayEnd = useMay('settings') && !device.revoked && pending?.value !== 'enabled';
  const left = endsAt && (endsAt > now ? `, ${countdown(endsAt - now)} left` : ', and due to have ended');
  const verb = endsAt ? 'End pause' : 'Turn on';
  return (
    <li class="mention warning">
      <span>
        {label}: <b>{settingValueText(setting, value)}</b>
        {left}
      </span>
      {mayEnd && (
        <button aria-label={`${verb}: ${label}`} onClick={() => action.run(() => requestSetting(setting, 'enabled'))}>
          {verb}
        </button>
      )}
      <Problem text={action.error} />
    </li>
  );
}

function SettingMentions(props: Props & { setting: SettingCard }): VNode {
  const { setting, now } = props;
  const { label, role, value, initial, pending, lastChange } = setting;
  const text = (of: string): string => settingValueText(setting, of);
  return (
    <>
      {role === 'alarm' && isQuieted(value) && <QuietedAlarm {...props} />}
      {role === 'limit' && value !== initial && (
        <li class="mention">
          <span>
            {label} <b>{text(value)}</b>, default {text(initial)}
          </span>
        </li>
      )}
      {pending && (
        <li class="mention pending">
          <span>
            <b>Pending{pending.isReset && ' reset'}:</b> {label} to {text(pending.value)}, still {text(value)}
          </span>
        </li>
      )}
      {!pending && hasJustFailed(setting, now) && (
        <li class="mention warning">
          <span>
            <b>Not changed:</b> {label}. {lastChange.text}
          </span>
        </li>
      )}
    </>
  );
}

export function Mentions(props: Props): VNode {
  const { revoked, settings, firmware } = props.device;
  return (
    <ul class="mentions">
      {revoked && (
        <li class="mention warning">
          <span>
            <b>Revoked:</b> nothing more will come from it
          </span>
        </li>
      )}
      {settings.map((setting) => (
        <SettingMentions key={setting.id} {...props} setting={setting} />
      ))}
      {firmware?.isNews && (
        <li class={`mention ${firmware.failed ? 'warning' : 'pending'}`}>
          <span>
            <b>Update</b> {firmware.update}
          </span>
        </li>
      )}
    </ul>
  );
}
