// The stores that release 0.2 wrote: test/golden/release-2/README.md.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import type { Timeline } from '../../host/model/services.js';
import { secretsKeyFrom } from '../../host/store/secret-envelope.js';
import { releasePath } from './releases.js';

export const SECRETS_KEY = secretsKeyFrom(Buffer.alloc(32, 'synthetic'));

/** What a store shows, with a description's parts cut down to their names. */
export async function contentsOf(timeline: Timeline): Promise<unknown> {
  const { entries, registry, settings, tokens, audit, updates, admissions, intake } = timeline;
  const all = [];
  for await (const some of entries.scan({})) all.push(...some);
  const devices = await registry.devices({ limit: 10 });
  const contents = {
    entries: all,
    activeAlerts: (await entries.activeAlerts()).map(({ id }) => id),
    devices,
    settings: await settings.history(devices[0]!.id, 'spo2_low'),
    tokens: await tokens.list(),
    audit: await audit.list({ limit: 100 }),
    updates: await updates.list({ limit: 10 }),
    refusedMessages: await admissions.refused(10),
    secret: Buffer.from((await intake.keyRing(Uint8Array.of(1)))!.secret).toString('hex'),
  };
  return JSON.parse(JSON.stringify(contents, (_, value) => value?.hash ?? value?.key ?? value));
}

/** What a copy of one of those stores shows today, and what it showed then. */
export async function releasedAndShown(data: string): Promise<{ released: any; shown: unknown }> {
  const { time, contents } = JSON.parse(
    gunzipSync(readFileSync(releasePath(2, 'stores', 'contents.json.gz'))).toString(),
  );
  const timeline = await openTimeline(data, { now: () => time, gateway: true, secretsKey: SECRETS_KEY });
  const shown = await contentsOf(timeline).finally(() => timeline.close());
  return { released: contents, shown };
}
