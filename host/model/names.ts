// Checks on what an operator names. These end up in URLs, references and HL7 messages.
import { FhirwickError } from './errors.js';
import { GATEWAY_ID } from './timeline.js';
import type { Provisioning } from './services.js';

const FHIR_ID = '[A-Za-z0-9.-]{1,64}';
const PATIENT = new RegExp(`^Patient/${FHIR_ID}$|^[A-Za-z][\\w+.-]*:[^\\s|]{1,200}\\|\\S(.{0,198}\\S)?$`);
const LOCATION = new RegExp(`^Location/${FHIR_ID}$`);
const MAX_TEXT_LENGTH = 200;

function refuse(field: string, text: string, rule: string): never {
  throw new FhirwickError('input', `${JSON.stringify(String(text).slice(0, 80))} ${rule}.`, field);
}

function isPlain(text: string): boolean {
  return typeof text === 'string' && !/[\p{Cc}\p{Cs}]/u.test(text);
}

export function checkText(field: string, text: string | undefined): void {
  if (text === undefined || (isPlain(text) && text.trim() !== '' && text.length <= MAX_TEXT_LENGTH)) return;
  refuse(field, text, `is no valid ${field}: it must be one line of 1 to ${MAX_TEXT_LENGTH} characters`);
}

export const isPatientRef = (text: string): boolean => isPlain(text) && PATIENT.test(text);

/** `Patient` for a reference. */
export const systemOf = (patient: string): string => patient.split(patient.includes('|') ? '|' : '/', 1)[0]!;

export function checkPatient(patient: string | undefined): void {
  if (patient === undefined || isPatientRef(patient)) return;
  refuse('patient', patient, 'is no patient: give a reference (Patient/123) or an identifier (urn:oid:1.2.3|456)');
}

export function checkDetails({ serialNumber, location }: Omit<Provisioning, 'id'>): void {
  checkText('serialNumber', serialNumber);
  if (location === undefined || LOCATION.test(location)) return;
  refuse('location', location, 'is no location: give a reference such as Location/ward-5');
}

export function checkProvisioning(device: Provisioning): void {
  if (!new RegExp(`^(?!\\.+$)${FHIR_ID}$`).test(device.id)) {
    refuse('id', device.id, 'is no device id: use 1 to 64 letters, digits, hyphens and dots');
  }
  if (device.id === GATEWAY_ID) refuse('id', device.id, "is the gateway's own id: choose another");
  checkPatient(device.patient);
  checkDetails(device);
}
