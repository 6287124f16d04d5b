import type { Logger } from 'pino';
import type { IssuerOptions } from '../api/access/issuer.js';
import type { AdmissionsOptions } from './admissions-port.js';
import type { DeliveryOptions } from './delivery-plan.js';
import type { SecretsOptions } from './secrets-key-file.js';

export const DEFAULTS = { host: '127.0.0.1', coapPort: 5683, httpPort: 8080, logLevel: 'info' } as const;
export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

/** The flags of `fhirwick gateway`: docs/operations.md. */
export interface GatewayOptions extends DeliveryOptions, IssuerOptions, SecretsOptions, AdmissionsOptions {
  /** A folder, or a `postgres://` URL. */
  data: string;
  host?: string;
  /** Where HTTP listens, if not on `host`. */
  httpHost?: string;
  /** 0 takes a free port. */
  coapPort?: number;
  httpPort?: number;
  /** Serves relays, and their page, on this port. By default there is none. */
  relayPort?: number;
  /** Where that listens, if not on `host`. */
  relayHost?: string;
  /** Serial ports to serve as well. */
  serial?: string[];
  baud?: number;
  /** The certificate chain and its key, in PEM. */
  tls?: { cert: string | Buffer; key: string | Buffer };
  /** The origins whose pages may call the API. */
  corsOrigins?: string[];
  /** The start of the URLs that the API gives out, where a proxy stands in front. */
  publicUrl?: string;
  /** Logs are deleted this long after they arrived, once every destination has them. By default they are kept. */
  retainMs?: number;
  /** The same for the audit trail, which `retainMs` leaves alone. */
  retainAuditMs?: number;
  /** Such as `Europe/Oslo` or `+05:30`, for the times of the FHIR API. The default is UTC. */
  zone?: string;
  logLevel?: (typeof LOG_LEVELS)[number];
  /** In place of JSON lines on stdout. */
  logger?: Logger;
}
