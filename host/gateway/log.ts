import pino, { type Logger } from 'pino';
import type { LinkEvent, Outcome } from '../link/endpoint.js';
import type { SerialEvent } from '../link/serial.js';
import { messageOf } from '../model/errors.js';

const QUIET_MS = 10_000;
/** What the ports in boards/ print. */
const TRAPPED = 'the core trapped';
const UNWRITTEN_BYTES = 1 << 20;

/** JSON lines. A log that cannot be written, as on a full disk, drops lines and does not stop the gateway. */
export function stdoutLogger(level: string): Logger {
  const stdout = pino.destination({ sync: true, maxLength: UNWRITTEN_BYTES }).on('error', () => {});
  const formatters = { level: (name: string) => ({ level: name }) };
  return pino({ level, formatters, base: undefined, timestamp: pino.stdTimeFunctions.isoTime }, stdout);
}

const NOTICES: Partial<Record<Outcome, ['info' | 'warn' | 'error', string]>> = {
  committed: ['warn', 'set aside a record that cannot be read'],
  malformed: ['info', 'refused a malformed datagram'],
  'bad-option': ['info', 'refused a datagram with an unsupported option'],
  'too-large': ['warn', 'refused a datagram that is too large, or block-wise'],
  unprotected: ['warn', 'refused a request without OSCORE'],
  'unknown-key': ['warn', 'refused a request under an unknown or revoked key'],
  undecryptable: ['warn', 'refused a request that does not decrypt'],
  replayed: ['info', 'refused a replayed request'],
  'bad-request': ['warn', 'refused an authentic request that is no post of records'],
  'rate-limited': ['warn', 'a device sends too fast, and is told to wait'],
  overloaded: ['warn', 'overloaded: devices are told to wait'],
  'store-down': ['error', 'the store cannot commit: devices are told to wait'],
  failed: ['error', 'a request failed: the device is told to wait'],
};

/** True for each kind of trouble at most once in ten seconds, so that junk cannot fill a disk. The metrics count it all. */
export function throttle(): (kind: string) => boolean {
  const lastLogged = new Map<string, number>();
  return (kind) => {
    const now = performance.now();
    if (now - (lastLogged.get(kind) ?? -Infinity) < QUIET_MS) return false;
    lastLogged.set(kind, now);
    return true;
  };
}

export function linkLogger(log: Logger): (event: LinkEvent) => void {
  const isDue = throttle();
  const debugging = log.isLevelEnabled('debug');
  return ({ outcome, peer, deviceId, counts, error }) => {
    if (debugging) log.debug({ outcome, peer, device: deviceId, ...counts }, 'datagram');
    const notice = NOTICES[outcome];
    if (!notice || (outcome === 'committed' && !counts?.setAside)) return;
    if (!isDue(outcome)) return;
    const [level, message] = notice;
    log[level]({ outcome, peer, device: deviceId, cause: error === undefined ? undefined : messageOf(error) }, message);
  };
}

export function serialLogger(log: Logger, path: string): (event: SerialEvent) => void {
  return (event) => {
    if (event.type === 'opened') log.info({ path }, 'opened a serial port');
    else if (event.type === 'unavailable') log.warn({ path, cause: event.reason }, 'waiting for a serial port');
    else if (event.type === 'diagnostic' && event.text.startsWith(TRAPPED)) log.warn({ path }, TRAPPED);
    // Firmware may print anything, readings included, so its words appear only when asked for.
    else log.debug({ path, ...event }, 'serial line');
  };
}
