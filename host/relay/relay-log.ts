import type { Logger } from 'pino';
import type { RelayEvent } from './supervisor.js';

/** Says each trouble once, and when it has passed, so that a night without a gateway is two lines. */
export function relayLogger(log: Logger): (event: RelayEvent) => void {
  const troubles = new Map<string, string>();

  function trouble(subject: string, message: string, details: object): void {
    const line = JSON.stringify([message, details]);
    if (troubles.get(subject) !== line) log.warn(details, message);
    troubles.set(subject, line);
  }

  return (event) => {
    if (event.type === 'no-adapter') return trouble('adapter', 'waiting for the adapter', { cause: event.reason });
    if (event.type === 'scanning') {
      troubles.clear();
      return log.info('scanning');
    }
    const { device, name } = event;
    if (event.type === 'unreachable') trouble('gateway', 'waiting for the gateway', { cause: event.reason });
    else if (event.type === 'carried') {
      const { upBytes, downBytes, answer } = event;
      log.debug({ device, upBytes, downBytes, answer }, 'datagram');
      if (troubles.delete('gateway')) log.info('the gateway answers again');
      if (answer === 'refused') trouble(device, 'the gateway refused a device', { device, name });
      else if (answer === 'accepted') troubles.delete(device);
    } else if (event.type === 'connected') {
      troubles.delete('connecting');
      log.info({ device, name }, 'connected');
    } else if (event.type === 'not-connected') {
      trouble('connecting', 'could not connect', { device, name, cause: event.reason });
    } else {
      troubles.delete(device);
      log.info({ device, name, cause: event.reason }, 'disconnected');
    }
  };
}
