import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { parseDecimal } from '../model/decimal.js';
import { call, Refusal, settingPath } from './client.js';
import { useAction, useMay } from './hooks.js';
import { Problem } from './notices.js';
import { spaced } from './words.js';

interface Valued {
  valueQuantity?: { value: number; unit: string };
  valueCode?: string;
  valueBoolean?: boolean;
}

/** The parts of a DeviceSetting that the page uses. */
export interface DeviceSetting extends Valued {
  id: string;
  meta: { versionId: string };
  name: { code: string };
  allowedValueRange?: { low: { value: number }; high: { value: number } };
  allowedCodes?: string[];
  pending?: Valued;
  lastChange: { type: string; text: string };
}

const UNHAPPY = ['refused', 'conflict', 'expired', 'dropped'];

export const textOf = ({ valueQuantity, valueCode, valueBoolean }: Valued): string =>
  String(valueQuantity?.value ?? valueCode ?? valueBoolean);

/** A number goes as it was typed, so that the gateway, and not this page, judges its decimals. */
function bodyOf({ valueQuantity, valueCode }: DeviceSetting, typed: string): string {
  if (!valueQuantity)
    return JSON.stringify(valueCode === undefined ? { valueBoolean: typed === 'true' } : { valueCode: typed });
  const value = parseDecimal(typed.trim());
  if (value === undefined) throw new Refusal(400, 'Type a number, with a point for decimals.');
  return `{"valueQuantity":{"value":${value},"unit":${JSON.stringify(valueQuantity.unit)}}}`;
}

export function SettingForm({ setting, onChanged }: { setting: DeviceSetting; onChanged(): void }): VNode {
  const {
    id,
    name,
    valueQuantity,
    allowedValueRange: range,
    allowedCodes = ['true', 'false'],
    pending,
    lastChange,
    meta,
  } = setting;
  // The version is the one that the user began to edit, so that another's change meanwhile is not overwritten.
  const [draft, setDraft] = useState<{ text: string; version: string }>();
  const action = useAction(onChanged);
  const disabled = !useMay('settings');
  const field = {
    ...{ id, disabled, value: draft?.text ?? textOf(setting) },
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      setDraft({ text: currentTarget.value, version: draft?.version ?? meta.versionId }),
  };
  function submit(event: Event): void {
    event.preventDefault();
    if (draft)
      action.run(async () =>
        call(settingPath(id), { method: 'PUT', body: bodyOf(setting, draft.text), ifVersion: draft.version }),
      );
    setDraft(undefined);
  }
  return (
    <form class="field" onSubmit={submit}>
      <label for={id}>
        {spaced(name.code)} <small>{range && `${range.low.value} to ${range.high.value} ${valueQuantity?.unit}`}</small>
      </label>
      {valueQuantity ? (
        <input {...field} inputMode="decimal" autocomplete="off" />
      ) : (
        <select {...field}>
          {allowedCodes.map((code) => (
            <option key={code}>{code}</option>
          ))}
        </select>
      )}
      <button disabled={disabled} aria-label={`Set ${spaced(name.code)}`}>
        Set
      </button>
      <p role="status" class={pending || UNHAPPY.includes(lastChange.type) ? 'pending' : 'quiet'}>
        {pending
          ? `Pending: ${textOf(pending)}, until the device confirms. In force: ${textOf(setting)}.`
          : `In force: ${textOf(setting)}. ${lastChange.text}`}
      </p>
      <Problem text={action.error} />
    </form>
  );
}
