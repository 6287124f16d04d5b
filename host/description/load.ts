// YAML -> capabilities: docs/descriptions.md.
import schema from '../../schema/device.schema.json';
import { schemaChecker } from '../input/schema.js';
import { readYaml, readYamlFile } from '../input/yaml-source.js';
import type { Capabilities, Setting } from '../model/capabilities.js';
import { FhirwickError } from '../model/errors.js';
import { LIMITS } from '../model/limits.js';
import { checkCapabilities } from '../wire/capabilities-rules.js';
import { decodeCapabilities, encodeCapabilities, type Described } from '../wire/capabilities.js';
import { readAlerts } from './alerts.js';
import type { Description } from './description.js';
import { readCode, readDuration } from './fields.js';
import { findSetting, readSettings } from './settings.js';
import { readDetails, readTree } from './tree.js';

const LEAST_CHECK_IN_MS = 5 * 60_000;

const checkSchema = schemaChecker(schema, 'the description');

function readReport(
  { every = '60s', checkIn, alertCheckIn }: Description['report'] & object,
  settings: Setting[],
): Described['report'] {
  const setting = /^[A-Za-z]/.test(every) ? findSetting(settings, every, 'report/every') : undefined;
  const everyMs = setting ? setting.initial * 1000 : readDuration(every, 'report/every');
  const usualMs = Math.min(Math.max(LEAST_CHECK_IN_MS, 2 * everyMs), LIMITS.durationMs);
  const checkInMs = checkIn === undefined ? usualMs : readDuration(checkIn, 'report/checkIn');
  const alertCheckInMs = alertCheckIn === undefined ? undefined : readDuration(alertCheckIn, 'report/alertCheckIn');
  return { everyMs, checkInMs, setting: setting?.index, alertCheckInMs };
}

function compile(description: Description): Capabilities {
  const { name, manufacturer, model, udi, language, clock, link } = description;
  const type = readCode(description.type, 'type');
  const tree = readTree(description);
  const settings = readSettings(description, tree);
  const described: Described = {
    ...{ name, manufacturer, model, type, udi, language, clock, link, settings },
    ...readDetails(description, ''),
    ...tree,
    report: readReport(description.report ?? {}, settings),
    alerts: readAlerts(description.alerts ?? [], tree, settings),
  };
  checkCapabilities(described);
  // Through the wire, so that a board's build and the gateway hold the very same thing.
  return decodeCapabilities(encodeCapabilities(described));
}

/** A wrong description throws an error that begins `FILE:LINE:`. */
export function parseDescription(text: string, fileName: string): Capabilities {
  const source = readYaml(text, fileName);
  try {
    checkSchema(source.data);
    return compile(source.exact as Description);
  } catch (error) {
    throw error instanceof FhirwickError ? source.errorAt(error.field ?? '', error.message) : error;
  }
}

export async function loadDescription(path: string): Promise<Capabilities> {
  return parseDescription(await readYamlFile(path), path);
}
