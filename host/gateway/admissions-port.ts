// The flags of the admissions port, checked, and the port wired to the log and the metrics.
import { BlockList } from 'node:net';
import { createSecureContext, type TlsOptions } from 'node:tls';
import type { Logger } from 'pino';
import { Counter, type Registry } from 'prom-client';
import { listenForAdmissions } from '../admissions/listener.js';
import { createReceiver, OUTCOMES, type MessageEvent } from '../admissions/receiver.js';
import type { Conventions } from '../hl7v2/incoming/received.js';
import { addPeer, type PeerPort } from '../hl7v2/mllp-server.js';
import { readWholeFile } from '../input/whole-file.js';
import type { Admissions } from '../model/admissions.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { isPatientRef } from '../model/names.js';
import { zoneNamed } from '../model/zone.js';
import { throttle } from './log.js';

export interface AdmissionsOptions {
  /** Takes ADT and PCIM on this port. By default there is none. */
  adtPort?: number;
  /** Loopback by default, whatever `host` is. */
  adtHost?: string;
  /** Addresses and networks that may connect. */
  adtPeers?: string[];
  /** Each `SYSTEM=AUTHORITY`: the identifier system that PID-3 means by that assigning authority. */
  adtAuthorities?: string[];
  /** Of times that give no offset. */
  adtZone?: string;
  /** Paths of PEM files. With `adtTlsCa`, a sender needs a certificate from it. */
  adtTlsCert?: string;
  adtTlsKey?: string;
  adtTlsCa?: string;
}

export interface AdmissionsPlan extends PeerPort {
  conventions: Conventions;
}

const NOTICES = {
  warned: 'took an admissions message that needs a look',
  refused: 'refused an admissions message',
  failed: 'an admissions message failed',
};
const LOOPBACK = ['127.0.0.0/8', '::1'];
const isLoopback = (address: string): boolean => /^(127\.|::1$)/.test(address);

function refuse(cause: string): never {
  throw new FhirwickError('input', cause);
}

function peersOf(listed: string[], address: string): BlockList {
  if (listed.length === 0 && !isLoopback(address)) {
    refuse('An --adt-host beyond loopback needs --adt-peer, as whoever can connect decides who wears what.');
  }
  const peers = new BlockList();
  for (const peer of listed.length > 0 ? listed : LOOPBACK) {
    try {
      addPeer(peers, peer);
    } catch (error) {
      refuse(`--adt-peer ${JSON.stringify(peer)} is invalid: ${messageOf(error)}.`);
    }
  }
  return peers;
}

function authoritiesOf(pairs: string[]): Record<string, string> {
  const authorities = new Map<string, string>();
  for (const pair of pairs) {
    const [, system = '', authority = ''] = /^(.+)=([^=]+)$/.exec(pair) ?? [];
    if (system !== 'Patient' && !isPatientRef(`${system}|1`)) {
      refuse(`--adt-authority ${JSON.stringify(pair)} is not SYSTEM=AUTHORITY, such as urn:oid:1.2.3=H or Patient=H.`);
    }
    if (authorities.has(system) || [...authorities.values()].includes(authority)) {
      refuse(`--adt-authority ${JSON.stringify(pair)} repeats a system or an authority.`);
    }
    authorities.set(system, authority);
  }
  return Object.fromEntries(authorities);
}

function tlsOf({ adtTlsCert, adtTlsKey, adtTlsCa }: AdmissionsOptions): TlsOptions | undefined {
  if (!adtTlsCert && !adtTlsKey && !adtTlsCa) return undefined;
  if (!adtTlsCert || !adtTlsKey) refuse('TLS on the ADT port needs both --adt-tls-cert and --adt-tls-key.');
  const [cert, key, ca] = [adtTlsCert, adtTlsKey, adtTlsCa].map((path) =>
    path ? readWholeFile(path, 'key') : undefined,
  );
  if (ca && !ca.includes('BEGIN CERTIFICATE')) refuse(`${adtTlsCa} holds no PEM certificate.`);
  try {
    createSecureContext({ cert, key, ca });
  } catch (error) {
    refuse(`${adtTlsCert} and ${adtTlsKey} are not a PEM certificate and its key: ${messageOf(error)}`);
  }
  return { cert, key, ca, requestCert: ca !== undefined };
}

/** `address` is what `adtHost` resolves to. Undefined without a port. */
export function planAdmissions(options: AdmissionsOptions, address: string): AdmissionsPlan | undefined {
  const { adtPort: port, adtHost, adtPeers = [], adtAuthorities = [], adtZone } = options;
  const tls = tlsOf(options);
  if (port === undefined) {
    const isStray = adtHost ?? adtPeers[0] ?? adtAuthorities[0] ?? adtZone ?? tls;
    return isStray ? refuse('The --adt- flags need --adt-port.') : undefined;
  }
  const conventions = { authorities: authoritiesOf(adtAuthorities), zone: adtZone ? zoneNamed(adtZone) : undefined };
  return { host: address, port, peers: peersOf(adtPeers, address), tls, conventions };
}

export function serveAdmissions(
  admissions: Admissions,
  plan: AdmissionsPlan,
  log: Logger,
  registry: Registry,
): ReturnType<typeof listenForAdmissions> {
  const messages = new Counter({
    name: 'fhirwick_admissions_messages_total',
    help: 'ADT and PCIM messages, by how they ended.',
    labelNames: ['outcome'],
    registers: [registry],
  });
  for (const outcome of OUTCOMES) messages.inc({ outcome }, 0);
  const isDue = throttle();
  function note(level: 'warn' | 'error', details: object, message: string): void {
    if (isDue(message)) log[level](details, message);
  }
  function observe({ outcome, ...details }: MessageEvent): void {
    messages.inc({ outcome });
    if (outcome !== 'accepted') note(outcome === 'failed' ? 'error' : 'warn', details, NOTICES[outcome]);
  }
  if (!plan.tls && !isLoopback(plan.host)) log.warn('the ADT port is open to the network without TLS');
  const receiver = createReceiver({ admissions, conventions: plan.conventions, observe });
  return listenForAdmissions(plan, receiver, (details, message) => note('warn', details, message));
}
