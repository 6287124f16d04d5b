// What must hold of a store that the first release wrote. Later releases may add to it, but not take away or change.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import { closeConsumers } from './consumers.js';
import { openGateway, startConsumers, subscribe, type OpenGateway } from './release-1-gateway.js';
import { oldJson, oldPath } from './release-1.js';
import { tempFolder } from './scratch.js';

const HAND_OVER = 'fhirwick (hand-over)';

/** Where `today` lacks or changes something of `old`. An object may gain fields, and a list items, in any place. */
export function losses(old: any, today: any, path = ''): string[] {
  if (Array.isArray(old) && Array.isArray(today)) {
    let next = 0;
    for (const [at, item] of old.entries()) {
      const found = today.findIndex((other, place) => place >= next && losses(item, other).length === 0);
      if (found < 0) return losses(item, today[next], `${path}[${at}]`);
      next = found + 1;
    }
    return [];
  }
  if (old && today && typeof old === 'object' && typeof today === 'object')
    return Object.keys(old).flatMap((key) => losses(old[key], today[key], `${path}.${key}`));
  return old === today ? [] : [`${path} was ${JSON.stringify(old)}, and is ${JSON.stringify(today)}`];
}

export async function oldSqliteStore(): Promise<string> {
  const data = join(tempFolder(), 'data');
  cpSync(oldPath('stores', 'sqlite'), data, { recursive: true });
  return data;
}

/** Starts each test's clock at `now`, or a pending setting would have expired. Gives a way to open gateways. */
export function gatewaysAt({ now, token }: { now: number; token: string }) {
  const open: OpenGateway[] = [];
  beforeEach(() => {
    const start = performance.now();
    vi.spyOn(Date, 'now').mockImplementation(() => now + Math.floor(performance.now() - start));
  });
  afterEach(async () => {
    for (const gateway of open.splice(0)) await gateway.close();
    closeConsumers();
    vi.restoreAllMocks();
  });
  return async (data: string, options?: object) => {
    open.push(await openGateway(data, token, options));
    return open.at(-1)!;
  };
}

export function oldStoreSuite(kind: 'sqlite' | 'postgres', copyOfStore: () => Promise<string>): void {
  const old = oldJson('stores', `${kind}.json.gz`);
  const open = gatewaysAt(old);

  it('serves the same resources under the same ids in every base, and follows the old paging links', async () => {
    const gateway = await open(await copyOfStore());
    const ids = (entries: any[]) => entries.map(({ fullUrl, id }) => fullUrl ?? id);
    const stored = new Set(Object.values<any[]>(old.searches).flatMap(ids));
    for (const [path, entries] of Object.entries<any[]>(old.searches)) {
      const found = await gateway.entries(path);
      // A limit left over from an earlier wearer is asked back to its default, which is a new version of it.
      const isReset = ({ resource }: any) => resource?.lastChange?.request?.requestedBy === HAND_OVER;
      const today = /_history|pending=true/.test(path) ? found.filter((entry) => !isReset(entry)) : found;
      for (const entry of today.filter(isReset)) {
        const { id, meta } = entry.resource;
        entry.resource = await gateway.json(`/fhir/workflow/DeviceSetting/${id}/_history/${meta.versionId - 1}`);
      }
      // The gateway's own Device gives the version that is running.
      const isVersion = (loss: string) => /version\[0\]\.value was "0\.1\.0"/.test(loss) && path.includes('/phd/');
      expect(
        losses(entries, today).filter((loss) => !isVersion(loss)),
        path,
      ).toEqual([]);
      // What is new may be found too, but nothing old that was not found then, and nothing twice.
      expect(
        ids(today).filter((id) => stored.has(id)),
        path,
      ).toEqual(ids(entries));
    }
  });

  it('lists the same devices, tokens, refused items and destinations', async () => {
    const gateway = await open(await copyOfStore());
    for (const [path, body] of Object.entries(old.reads))
      expect(losses(body, await gateway.json(path)), path).toEqual([]);
    // A lag grows with the clock, and with each new alert.
    const statuses = old.destinations.map(({ lag, ...status }: any) => status);
    expect(losses(statuses, (await gateway.json('/admin/deliveries')).destinations)).toEqual([]);
  });

  it('gives the same changes from each old cursor, and the same active alerts', async () => {
    const timeline = await openTimeline(await copyOfStore());
    try {
      for (const lane of ['urgent', 'routine'] as const) {
        let from: string | undefined;
        for (const page of old.feed[lane]) {
          const { entries, cursor } = await timeline.entries.changes(lane, from, 5);
          expect({ entries: entries.map(({ id, version }) => `${id} ${version}`), cursor }).toEqual(page);
          from = page.cursor;
        }
      }
      expect((await timeline.entries.activeAlerts()).map(({ id }) => id)).toEqual(old.activeAlerts);
    } finally {
      await timeline.close();
    }
  });

  it('delivers from the old cursors with no repeat or miss, and retries what was refused', async () => {
    const { held, before, after } = old.delivery;
    const consumers = await startConsumers(held);
    const gateway = await open(await copyOfStore(), consumers.options);
    await subscribe(gateway, consumers.hook.url, 'requested');
    await gateway.delivered();
    for (const [name, lines] of Object.entries(consumers.taken())) {
      const known = new Set([...before[name], ...after[name]]);
      expect(
        lines.filter((line) => known.has(line)),
        name,
      ).toEqual(after[name]);
    }

    const idsOfStranger = () =>
      consumers.ehr.observations.filter(({ subject }) => subject.reference === 'Patient/stranger').map(({ id }) => id);
    expect(idsOfStranger()).toEqual([]);
    consumers.ehr.resources.set('Patient/stranger', {});
    await gateway.json('/admin/deliveries/ehr/retry', 'POST');
    await gateway.delivered();
    const refused = old.reads['/admin/deliveries/ehr/refused'].items.flatMap(({ entries }: any) => entries);
    expect(idsOfStranger()).toEqual(expect.arrayContaining(refused.map(({ id }: any) => id)));
    expect((await gateway.json('/admin/deliveries/ehr/refused')).items).toEqual([]);
  });
}
