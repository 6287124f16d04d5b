// Wires the store, the link, delivery and the API into one running gateway.
import { lookup } from 'node:dns/promises';
import { existsSync } from 'node:fs';
import { isIPv6, type AddressInfo } from 'node:net';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Logger } from 'pino';
import { issuerOf } from '../api/access/issuer.js';
import { adminRoutes } from '../api/admin.js';
import { createApi } from '../api/api.js';
import { bulkExportRoutes } from '../api/bulk-export.js';
import { ExportProcesses } from '../api/bulk-export-process.js';
import { deliveryRoutes } from '../api/deliveries.js';
import { fleetRoutes } from '../api/fleet/routes.js';
import { RecentDatagrams } from '../api/fleet/wire.js';
import { openApiRoute } from '../api/openapi.js';
import { pageRoutes } from '../api/page.js';
import { refusedMessageRoutes } from '../api/refused-messages.js';
import { subscriptionRoutes } from '../api/subscriptions.js';
import { updateRoutes } from '../api/updates.js';
import { pruneDelivered } from '../deliver/deliveries.js';
import { planAdmissions, serveAdmissions } from './admissions-port.js';
import { startDelivery } from './delivery.js';
import { planDelivery } from './delivery-plan.js';
import { createEndpoint, type Endpoint } from '../link/endpoint.js';
import { listenHttp } from '../link/http.js';
import { listenSerial } from '../link/serial.js';
import { listenUdp } from '../link/udp.js';
import { FhirwickError, messageOf } from '../model/errors.js';
import { openTimeline } from './open-timeline.js';
import type { Timeline } from '../model/services.js';
import { zoneNamed } from '../model/zone.js';
import { readRelayPage } from '../relay/page-files.js';
import { secretsKeysOf } from './secrets-key-file.js';
import { isPostgres } from '../store/open.js';
import { repeat } from './repeat.js';
import { cannotListen } from './listen-error.js';
import { readPostedDeviceList } from '../registry/device-list.js';
import { linkLogger, serialLogger, stdoutLogger } from './log.js';
import { createMetrics } from './metrics.js';
import { DEFAULTS, type GatewayOptions } from './options.js';

const SWEEP_EVERY_MS = 2000;
const PRUNE_EVERY_MS = 60_000;
/** How long open HTTP responses, such as exports, may hold up a stop. */
const HTTP_GRACE_MS = 3000;

export interface Gateway {
  coapPort: number;
  httpPort: number;
  /** With no slash at the end. */
  coapUrl: string;
  httpUrl: string;
  /** With `relayPort`. */
  relayPort?: number;
  relayUrl?: string;
  /** With `adtPort`. */
  adtPort?: number;
  timeline: Timeline;
  /** Answers the requests that have arrived, and then lets go of the ports and the store. */
  close(): Promise<void>;
}

type Stop = () => Promise<unknown>;

/** Prefers IPv4, so that `localhost` means the same on every machine. */
async function addressOf(host: string): Promise<string> {
  const found = await lookup(host.replace(/^\[(.*)\]$/, '$1'), { all: true }).catch(() => []);
  const address = (found.find(({ family }) => family === 4) ?? found[0])?.address;
  if (!address) throw new FhirwickError('input', `The host "${host}" is no address, and no name that resolves.`);
  return address;
}

const urlOf = (scheme: string, address: string, port: number): string =>
  `${scheme}://${isIPv6(address) ? `[${address}]` : address}:${port}`;

async function serveRelays(
  endpoint: Endpoint,
  { host = DEFAULTS.host, relayHost, relayPort: port, tls }: GatewayOptions,
  timed: (ms: number) => void,
  stops: Stop[],
): Promise<Pick<Gateway, 'relayPort' | 'relayUrl'>> {
  if (port === undefined) {
    if (relayHost === undefined) return {};
    throw new FhirwickError('input', '--relay-host needs --relay-port.');
  }
  const address = await addressOf(relayHost ?? host);
  const link = await listenHttp(endpoint, { address, port, tls, timed, files: await readRelayPage() }).catch(
    cannotListen('relay', address, port),
  );
  stops.push(link.close);
  return { relayPort: link.port, relayUrl: urlOf(tls ? 'https' : 'http', address, link.port) };
}

/** The script lies beside the bundle, so there is none when run from source. A store in memory cannot be shared. */
function exportProcessesOver(data: string): ExportProcesses | undefined {
  const script = fileURLToPath(new URL('export-process.js', import.meta.url));
  if (data === ':memory:' || !existsSync(script)) return undefined;
  return new ExportProcesses(script, isPostgres(data) ? data : resolve(data));
}

/** Pushes onto `stops` the way to undo each step, so that a start which fails halfway leaves nothing behind. */
async function assemble(options: GatewayOptions, log: Logger, stops: Stop[]): Promise<Omit<Gateway, 'close'>> {
  const { host = DEFAULTS.host, coapPort = DEFAULTS.coapPort, httpPort = DEFAULTS.httpPort } = options;
  const { tls, corsOrigins, publicUrl, retainMs, retainAuditMs } = options;
  const issuer = issuerOf(options, (cause) => log.warn({ cause }, "the issuer's keys cannot be fetched"));
  const zone = options.zone === undefined ? undefined : zoneNamed(options.zone);
  const [coapAddress, httpAddress] = [await addressOf(host), await addressOf(options.httpHost ?? host)];
  const plan = await planDelivery(options);
  const admissionsPlan = planAdmissions(options, await addressOf(options.adtHost ?? DEFAULTS.host));

  const timeline = await openTimeline(options.data, { gateway: true, ...secretsKeysOf(options) });
  stops.push(() => timeline.close());

  const metrics = createMetrics();
  const logDatagram = linkLogger(log);
  const recent = new RecentDatagrams();
  const endpoint = createEndpoint({
    intake: timeline.intake,
    observe(event) {
      metrics.countDatagram(event);
      logDatagram(event);
      if (event.counts?.stored && event.deviceId && event.datagram) recent.keep(event.deviceId, event.datagram);
    },
  });
  const udp = await listenUdp(endpoint, {
    address: coapAddress,
    port: coapPort,
    timed: metrics.timeReply,
    onError: (error) => log.error({ cause: messageOf(error) }, 'the UDP socket failed'),
  }).catch(cannotListen('CoAP', coapAddress, coapPort));
  stops.push(udp.close);
  const relays = await serveRelays(endpoint, options, metrics.timeReply, stops);

  const delivery = await startDelivery(timeline, plan, log);
  stops.push(delivery.stop);
  metrics.watchDeliveries(delivery.deliveries);

  const adt = admissionsPlan && (await serveAdmissions(timeline.admissions, admissionsPlan, log, metrics.registry));
  if (adt) stops.push(adt.close);

  const plugins = [
    openApiRoute,
    adminRoutes(readPostedDeviceList),
    fleetRoutes(recent, delivery.deliveries),
    pageRoutes,
    updateRoutes,
    deliveryRoutes(delivery.deliveries),
    subscriptionRoutes(delivery.subscriptions),
    bulkExportRoutes(exportProcessesOver(options.data)),
    refusedMessageRoutes,
  ];
  const api = await createApi({
    timeline,
    logger: log,
    tls,
    corsOrigins,
    publicUrl,
    issuer,
    zone,
    metrics: metrics.registry,
    plugins,
  });
  stops.push(() => {
    const cutOff = setTimeout(() => api.server.closeAllConnections(), HTTP_GRACE_MS);
    return api.close().finally(() => clearTimeout(cutOff));
  });
  await api.listen({ host: httpAddress, port: httpPort }).catch(cannotListen('HTTP', httpAddress, httpPort));

  for (const path of options.serial ?? []) {
    stops.push(
      (await listenSerial(endpoint, { path, baudRate: options.baud, observe: serialLogger(log, path) })).close,
    );
  }
  stops.push(repeat('the sweep', SWEEP_EVERY_MS, log, () => timeline.upkeep.sweep()));
  if (retainMs !== undefined) {
    const prune = async (): Promise<void> => metrics.countPruned(await pruneDelivered(timeline, Date.now() - retainMs));
    stops.push(repeat('retention', Math.min(PRUNE_EVERY_MS, retainMs), log, prune));
  }
  if (retainAuditMs !== undefined) {
    const prune = (): Promise<void> => timeline.audit.prune(Date.now() - retainAuditMs);
    stops.push(repeat('audit retention', Math.min(PRUNE_EVERY_MS, retainAuditMs), log, prune));
  }

  const ports = { coapPort: udp.port, httpPort: (api.server.address() as AddressInfo).port };
  const coapUrl = urlOf('coap', coapAddress, ports.coapPort);
  const httpUrl = urlOf(tls ? 'https' : 'http', httpAddress, ports.httpPort);
  if (!tls && !/^(127\.|::1$)/.test(httpAddress))
    log.warn('HTTP is open to the network without TLS: tokens and readings travel in the clear');
  log.info(
    { coap: coapUrl, http: httpUrl, relay: relays.relayUrl, pcd02Port: delivery.pcd02Port, adtPort: adt?.port },
    'listening',
  );
  return { ...ports, ...relays, coapUrl, httpUrl, adtPort: adt?.port, timeline };
}

/** Resolves once its ports are open. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  const log = options.logger ?? stdoutLogger(options.logLevel ?? DEFAULTS.logLevel);
  const stops: Stop[] = [];
  async function unwind(): Promise<void> {
    for (const stop of stops.toReversed())
      await stop().catch((error) => log.error({ cause: messageOf(error) }, 'a part failed to stop'));
  }
  try {
    const gateway = await assemble(options, log, stops);
    let closed: Promise<void> | undefined;
    return { ...gateway, close: () => (closed ??= unwind().then(() => log.info('stopped'))) };
  } catch (error) {
    await unwind();
    throw error;
  }
}
