import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DeviceCard, SettingCard } from '../model/ward-views.js';
import { useAction, useMay } from './hooks.js';
import { forTyping, measure } from './locale.js';
import { Problem } from './placeholders.js';
import { requestSetting } from './setting-request.js';
import { settingValueText, withUnit } from './words.js';

function SettingForm({
  setting,
  disabled,
  onChanged,
}: {
  setting: SettingCard;
  disabled: boolean;
  onChanged(): void;
}): VNode {
  const { id, label, value, version, quantity, choices = [], pending, lastChange } = setting;
  // The version is the one that the user began to edit, so that another's change meanwhile is not overwritten.
  const [draft, setDraft] = useState<{ text: string; version: number }>();
  const action = useAction(onChanged);
  const text = (of: string): string => settingValueText(setting, of);
  const field = {
    ...{ id, disabled, value: draft?.text ?? (quantity ? forTyping(value) : value) },
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      setDraft({ text: currentTarget.value, version: draft?.version ?? version }),
  };
  function submit(event: Event): void {
    event.preventDefault();
    if (draft) action.run(() => requestSetting(setting, draft.text, draft.version));
    setDraft(undefined);
  }
  return (
    <form class="field" onSubmit={submit}>
      <label for={id}>
        {label}{' '}
        <small>{quantity && withUnit(`${measure(quantity.low)} to ${measure(quantity.high)}`, quantity.unit)}</small>
      </label>
      {quantity ? (
        <input {...field} inputMode="decimal" autocomplete="off" />
      ) : (
        <select {...field}>
          {choices.map(({ code }) => (
            <option key={code} value={code}>
              {text(code)}
            </option>
          ))}
        </select>
      )}
      <button disabled={disabled} aria-label={`Set ${label}`}>
        Set
      </button>
      <p role="status" class={pending || lastChange.failed ? 'caution' : 'quiet'}>
        {pending
          ? `Pending: ${text(pending.value)}, until the device confirms. In force: ${text(value)}.`
          : `In force: ${text(value)}. ${lastChange.text}`}
      </p>
      <Problem text={action.error} />
    </form>
  );
}

export function Settings({ device, onChanged }: { device: DeviceCard; onChanged(): void }): VNode | null {
  const may = useMay('settings');
  if (device.settings.length === 0) return null;
  return (
    <section>
      <h2>Settings</h2>
      {device.settings.map((setting) => (
        <SettingForm key={setting.id} setting={setting} disabled={!may || device.revoked} onChanged={onChanged} />
      ))}
      {!may && <p class="quiet">Sign in with a settings token to change these.</p>}
    </section>
  );
}
