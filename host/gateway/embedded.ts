// The gateway as the library gives it. Each member named here is a promise, so the rest of the timeline stays inside.
import type { Entries, Registry, Settings, Tokens } from '../model/services.js';
import { startGateway, type Gateway } from './gateway.js';
import type { GatewayOptions } from './options.js';

export interface EmbeddedTimeline {
  registry: Pick<Registry, 'provision' | 'rekey' | 'assign' | 'describe' | 'revoke' | 'device' | 'devices'>;
  tokens: Pick<Tokens, 'create' | 'list' | 'revoke'>;
  entries: Pick<Entries, 'search' | 'count' | 'scan' | 'latest' | 'read' | 'history' | 'activeAlerts'>;
  settings: Pick<Settings, 'list' | 'history' | 'request'>;
  /** Calls back soon after anything changes, in any process. Returns the way to stop. */
  watch(listener: () => void): () => void;
}

export interface EmbeddedGateway extends Omit<Gateway, 'timeline'> {
  timeline: EmbeddedTimeline;
}

/** Resolves once both ports are open. */
export async function embedGateway(options: GatewayOptions): Promise<EmbeddedGateway> {
  const { timeline, ...gateway } = await startGateway(options);
  const { registry, tokens, entries, settings } = timeline;
  return {
    ...gateway,
    timeline: { registry, tokens, entries, settings, watch: (listener) => timeline.watch(listener) },
  };
}
