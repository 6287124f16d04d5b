// The alerts that the gateway raises itself.
import type { Alert } from './capabilities.js';

export const SILENT_ALERT: Alert = {
  index: -1,
  key: 'device_silent',
  component: '',
  code: { system: 'urn:fhirwick:alert', code: 'device-silent', display: 'Device silent' },
  kind: 'technical',
  priority: 'medium',
  latching: false,
};
