// A gateway in this process, so that a test can set its clock to the day on which the old stores were written.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startGateway } from '../../host/gateway/gateway.js';
import { fhirConsumer, httpConsumer, mllpConsumer, named } from './consumers.js';
import { tempFolder } from './scratch.js';
import { waitFor } from './wait.js';

const PUBLIC_URL = 'https://gateway.example.org';
const SUBSCRIPTION = '/fhir/r4/Subscription/hook';

export async function openGateway(data: string, token: string, options: object = {}) {
  const ports = { coapPort: 0, httpPort: 0 };
  const gateway = await startGateway({ data, ...ports, publicUrl: PUBLIC_URL, logLevel: 'silent', ...options });

  async function json(path: string, method = 'GET', body?: object): Promise<any> {
    const response = await fetch(gateway.httpUrl + path.replace(PUBLIC_URL, ''), {
      method,
      headers: {
        authorization: `Bearer ${token}`,
        accept: 'application/json',
        ...(body && { 'content-type': 'application/json' }),
      },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${await response.text()}`);
    return response.json();
  }

  /** The entries on every page of a search. */
  async function entries(path: string): Promise<any[]> {
    const page = await json(path);
    const next = page.link?.find((link: any) => (link.relation ?? link.rel) === 'next');
    return [...(page.entry ?? page.entries ?? []), ...(next ? await entries(next.url ?? next.href) : [])];
  }

  const search = async (path: string): Promise<any[]> => (await entries(path)).map(({ resource }) => resource);

  const delivered = () =>
    waitFor('every destination to catch up', async () =>
      (await json('/admin/deliveries')).destinations.every(
        ({ state, retrying }: any) => state === 'current' && retrying === 0,
      ),
    );

  return { ...gateway, json, entries, search, delivered };
}

export type OpenGateway = Awaited<ReturnType<typeof openGateway>>;

const versionOf = ({ id, status, subject }: any): string => `${id} ${status} ${subject?.reference}`;

/** The old stores' three destinations, at new addresses. The FHIR server holds `existing`, and refuses other links. */
export async function startConsumers(existing: string[]) {
  const [ehr, engine, hook] = [await fhirConsumer(...existing), await mllpConsumer(), await httpConsumer()];
  const file = join(tempFolder(), 'destinations.yaml');
  const destinations = [
    { name: 'ehr', push: ehr.url },
    { name: 'engine', mllp: engine.address },
  ];
  writeFileSync(file, JSON.stringify({ destinations, allowEndpoints: [hook.url] }));

  /** A line for each thing that each has taken, repeats included. */
  const taken = () => ({
    ehr: ehr.observations.map(versionOf).sort(),
    hook: hook.heard.map(({ text }) => versionOf(JSON.parse(text))).sort(),
    engine: engine.accepted
      .flatMap((message) => {
        const patient = named(message, 'PID')[0]?.[3]?.split('^')[0];
        let time: string | undefined;
        return message.flatMap((fields) => {
          if (fields[0] === 'OBR') time = fields[7];
          if (fields[0] !== 'OBX' || !['NM', 'NA'].includes(fields[2]!)) return [];
          return [[message[0]![8], patient, fields[14] || time, fields[3], fields[5], fields[11]].join(' ')];
        });
      })
      .sort(),
  });
  return { ehr, hook, taken, options: { destinations: file } };
}

/** A subscription keeps its place while it is off, and when its endpoint changes. */
export function subscribe(gateway: OpenGateway, endpoint: string, status: 'requested' | 'off'): Promise<unknown> {
  return gateway.json(SUBSCRIPTION, 'PUT', {
    resourceType: 'Subscription',
    id: 'hook',
    status,
    reason: 'Synthetic',
    criteria: 'Observation?device=Device/ox-1',
    channel: { type: 'rest-hook', endpoint, payload: 'application/fhir+json' },
  });
}
