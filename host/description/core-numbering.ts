// What each number that firmware passes to the core means. Two cores with the same tags take them the same way.
import { columnsOf, waveformsOf, type Capabilities, type Code, type ScalarSpec } from '../model/capabilities.js';
import { settingTag, tagOf } from '../wire/ack.js';
import type { CoreFacts, NumberedList } from '../wire/core-facts.js';
import type { CoreOptions } from './core-config.js';
import { LIMITS } from '../model/limits.js';

const ABI_VERSION = 1;
/** Of docs/flash.md. The old core must be able to read what the new one wrote while on trial. */
const JOURNAL_FORMAT = 2;

const coded = ({ system, code }: Code): string => `${system}#${code}`;

function meaningOf(spec: ScalarSpec): (string | number)[] {
  if (spec.type === 'Quantity') return [spec.unit, spec.decimals, spec.scale ?? ''];
  return spec.type === 'Coding' ? spec.codes.map(coded) : [spec.maxBytes];
}

export function numberingOf(capabilities: Capabilities): Record<NumberedList, { key: string; tag: number }[]> {
  const item = (key: string, ...meaning: (string | number)[]) => ({ key, tag: tagOf([key, ...meaning].join('|')) });
  return {
    metrics: columnsOf(capabilities).map(({ key, code, spec, metric }) =>
      item(key, coded(code), spec.type, ...meaningOf(spec), metric.over ? (metric.periodMs ?? '') : ''),
    ),
    waveforms: waveformsOf(capabilities).map(({ key, code, spec }) =>
      item(key, coded(code), spec.unit, spec.rate, spec.factor, spec.origin),
    ),
    settings: capabilities.settings.map((setting) => ({ key: setting.key, tag: settingTag(setting) })),
    alerts: capabilities.alerts.map(({ key, code, limit }) => item(key, limit ? 'limit' : coded(code))),
    components: capabilities.virtualDevices.flatMap(({ id, channels }) => [
      item(id),
      ...channels.map(({ path }) => item(path)),
    ]),
  };
}

export function coreFacts(capabilities: Capabilities, options: CoreOptions, memoryTop: number): CoreFacts {
  const { mtu, writeUnit = 4, hardwareAes = false } = options;
  const lists = Object.entries(numberingOf(capabilities)).map(([name, items]) => [name, items.map(({ tag }) => tag)]);
  return {
    abi: ABI_VERSION,
    journalFormat: JOURNAL_FORMAT,
    mtu: Math.min(mtu, LIMITS.datagramBytes),
    writeUnit,
    hardwareAes: Number(hardwareAes),
    memoryTop,
    ...(Object.fromEntries(lists) as Record<NumberedList, number[]>),
  };
}
