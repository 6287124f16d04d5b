import { refuse } from '../input/problems.js';
import { quote, suggest } from '../input/suggest.js';
import { columnsOf, type Alert, type Limit, type QuantitySpec, type Setting } from '../model/capabilities.js';
import type { AlertEntry } from './description.js';
import { readCode, readDuration, readUnits } from './fields.js';
import { findSetting } from './settings.js';
import { findColumn, readComponentPath, type Tree } from './tree.js';

const EVENTS = { below: 'MDC_EVT_LO', above: 'MDC_EVT_HI' };

function readLimit(
  entry: AlertEntry,
  tree: Tree,
  settings: Setting[],
  at: string,
): { limit?: Limit; spec?: QuantitySpec } {
  if (entry.below !== undefined && entry.above !== undefined) {
    refuse(`${at}/above`, 'an alert has "below" or "above", not both. Write two alerts');
  }
  const direction = entry.below === undefined ? 'above' : 'below';
  const threshold = entry[direction];
  if (threshold === undefined) {
    const stray = (['delay', 'hysteresis'] as const).find((field) => entry[field] !== undefined);
    return stray ? refuse(`${at}/${stray}`, `"${stray}" needs an alert with "below" or "above"`) : {};
  }
  const name = entry.metric ?? entry.component ?? refuse(at, `an alert with "${direction}" needs "metric"`);
  const column = findColumn(tree, name);
  if (column?.spec.type !== 'Quantity') {
    const keys = columnsOf(tree).flatMap(({ key, spec }) => (spec.type === 'Quantity' ? [key] : []));
    refuse(`${at}/metric`, `there is no metric or facet ${quote(name)} of type Quantity${suggest(name, keys)}`);
  }
  const { spec } = column;
  const field = `${at}/${direction}`;
  const limit: Limit = {
    metric: column.metric.index,
    facet: column.facet,
    direction,
    threshold: /^[A-Za-z]/.test(threshold)
      ? { setting: findSetting(settings, threshold, field).index }
      : { constant: readUnits(threshold, spec, field) },
    delayMs: readDuration(entry.delay ?? '0', `${at}/delay`),
    hysteresis: readUnits(entry.hysteresis ?? '0', spec, `${at}/hysteresis`),
  };
  return { limit, spec };
}

function readEscalation({ escalate }: AlertEntry, spec: QuantitySpec | undefined, at: string): Alert['escalation'] {
  if (!escalate) return undefined;
  const { to, after, beyond } = escalate;
  const afterMs = after === undefined ? undefined : readDuration(after, `${at}/after`);
  if (beyond === undefined) return { to, afterMs };
  if (!spec) refuse(`${at}/beyond`, '"beyond" needs an alert with "below" or "above"');
  return { to, afterMs, beyond: readUnits(beyond, spec, `${at}/beyond`) };
}

export function readAlerts(entries: AlertEntry[], tree: Tree, settings: Setting[]): Alert[] {
  return entries.map((entry, index) => {
    const at = `alerts/${index}`;
    const { limit, spec } = readLimit(entry, tree, settings, at);
    const place = entry.component === undefined ? 'metric' : 'component';
    return {
      index,
      key: entry.key,
      component: readComponentPath(tree, entry[place] ?? '', `${at}/${place}`),
      code: readCode(entry.code ?? (limit ? EVENTS[limit.direction] : 'MDC_EVT_ALARM'), `${at}/code`),
      kind: entry.kind ?? (limit ? 'physiological' : 'technical'),
      priority: entry.priority ?? 'medium',
      latching: entry.latching ?? false,
      limit,
      escalation: readEscalation(entry, spec, `${at}/escalate`),
      disableWith:
        entry.disableWith === undefined
          ? undefined
          : findSetting(settings, entry.disableWith, `${at}/disableWith`).index,
    };
  });
}
