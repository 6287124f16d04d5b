// What people call a metric, an alert and a setting. A key is the last resort.
import {
  watchedColumn,
  type Alert,
  type Capabilities,
  type Code,
  type Column,
  type Metric,
  type Setting,
} from '../../model/capabilities.js';
import { mdcTerm, type MdcReferenceId } from '../../model/mdc.js';
import { alertsLimitedBy } from '../../model/setting-roles.js';
import { unitDisplay } from '../../model/units.js';

type Named = Pick<Metric, 'key' | 'label'> & { code?: Code };

/** Where a ward says it more briefly than the table of codes does. */
const BRIEF: Partial<Record<string, string>> = {
  MDC_PULS_OXIM_SAT_O2: 'SpO₂',
  MDC_PULS_OXIM_PULS_RATE: 'Pulse',
  MDC_PULS_RATE_NON_INV: 'Pulse',
  MDC_PRESS_BLD_NONINV_SYS: 'Systolic',
  MDC_PRESS_BLD_NONINV_DIA: 'Diastolic',
  MDC_PRESS_BLD_NONINV_MEAN: 'Mean pressure',
  MDC_TEMP_BODY: 'Temperature',
  MDC_CONC_GLU_ISF: 'Glucose',
  MDC_ATTR_VAL_BATT_CHARGE: 'Battery',
} satisfies Partial<Record<MdcReferenceId, string>>;
/** They say nothing of what an alert is about. */
const VAGUE_EVENTS = ['MDC_EVT_ALARM', 'MDC_EVT_HI', 'MDC_EVT_LO'];

export const referenceIdOf = (code: Code): string => mdcTerm(code)?.referenceId ?? '';

function spelledOut(key: string): string {
  return key.charAt(0).toUpperCase() + key.slice(1).replace(/[_.-]/g, ' ');
}

export function labelOf({ key, label, code }: Named): string {
  return label ?? (code && (BRIEF[referenceIdOf(code)] ?? mdcTerm(code)?.text ?? code.display)) ?? spelledOut(key);
}

/** What tells a metric from another of the device's that has the same name: its site, or else its key. */
function distinction(metric: Metric, { metrics }: Capabilities): string {
  const twins = metrics.filter((other) => other.key !== metric.key && labelOf(other) === labelOf(metric));
  if (twins.length === 0) return '';
  const siteOf = ({ site }: Metric): string | undefined => site && (mdcTerm(site)?.text ?? site.display);
  const site = twins.some((twin) => siteOf(twin) === siteOf(metric)) ? undefined : siteOf(metric);
  return ` (${site ?? spelledOut(metric.key).toLowerCase()})`;
}

export function metricLabel(metric: Metric, capabilities: Capabilities): string {
  return labelOf(metric) + distinction(metric, capabilities);
}

export function columnLabel({ metric, facet }: Column, capabilities: Capabilities): string {
  const named = metric.spec.type === 'compound' && facet !== undefined ? metric.spec.facets[facet]! : metric;
  return labelOf(named) + distinction(metric, capabilities);
}

/** `{steps}` is `steps`, and a plain number has none. */
export function unitWords(ucum: string): string {
  return ucum === '1' ? '' : unitDisplay(ucum).replace(/[{}[\]]/g, '');
}

export function alertLabel(alert: Alert, capabilities: Capabilities): string {
  const column = watchedColumn(capabilities, alert.limit);
  if (column) return columnLabel(column, capabilities);
  const event = VAGUE_EVENTS.includes(referenceIdOf(alert.code)) ? spelledOut(alert.key) : labelOf(alert);
  const metric = capabilities.metrics.find(({ path }) => path === alert.component);
  return metric ? `${metricLabel(metric, capabilities)}: ${event.charAt(0).toLowerCase()}${event.slice(1)}` : event;
}

export function settingLabel(setting: Setting, capabilities: Capabilities): string {
  const [limited] = alertsLimitedBy(setting, capabilities);
  if (limited) {
    const label = ({ limit }: Alert): string => (limit!.direction === 'below' ? 'low limit' : 'high limit');
    const nameOf = (alert: Alert): string => `${alertLabel(alert, capabilities)} ${label(alert)}`;
    // A warning and a critical limit on one side must not pass for each other.
    const hasTwin = capabilities.alerts.some(
      (other) => other.limit && other.key !== limited.key && nameOf(other) === nameOf(limited),
    );
    return hasTwin ? `${nameOf(limited)} (${spelledOut(limited.key).toLowerCase()})` : nameOf(limited);
  }
  if (setting.spec.type !== 'alarmStatus') return labelOf(setting);
  const silenced = capabilities.alerts.filter(({ disableWith }) => disableWith === setting.index);
  const subjects = [...new Set(silenced.map((alert) => alertLabel(alert, capabilities)))];
  return subjects.length > 0 ? `${subjects.join(', ')} alarm${subjects.length > 1 ? 's' : ''}` : labelOf(setting);
}
