// What the demo prints. Every figure is taken from what has just gone over the wire.
import { setTimeout as sleep } from 'node:timers/promises';
import { resourcesOfEntry } from '../fhir/base.js';
import { settingId } from '../fhir/ids.js';
import { stringify } from '../fhir/json.js';
import { R4 } from '../fhir/r4/index.js';
import type { Gateway } from '../gateway/gateway.js';
import type { DeviceKey } from '../model/access.js';
import type { AlertEvent } from '../model/timeline.js';
import { BenchPeer } from '../simulator/bench-peer.js';
import { DEMO_OXIMETER, DEMO_PATIENT } from '../simulator/demo-fleet.js';

const LOOK_EVERY_MS = 250;
const CAUGHT_UP_MS = 30_000;

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
const counted = (count: number): string => count.toLocaleString('en');

export class Tour {
  /** The oximeter's datagrams that held one record, by that record's bytes. */
  private datagrams: Map<string, Uint8Array> | undefined = new Map();
  private boardTime = 0;
  private readonly peer: BenchPeer;
  private readonly curl: string;

  constructor(
    private readonly gateway: Gateway,
    private readonly token: string,
    oximeterKey: DeviceKey,
  ) {
    this.peer = new BenchPeer(oximeterKey);
    this.curl = `curl -H 'Authorization: Bearer ${token}'`;
  }

  overhear(datagram: Uint8Array, boardTime: number): void {
    this.boardTime = boardTime;
    const [record, another] = (this.datagrams && this.peer.open(datagram)?.records) ?? [];
    if (record && !another) this.datagrams?.set(hex(record), datagram);
  }

  /** False until the oximeter has reported. */
  private async showReport(): Promise<boolean> {
    const log = await this.gateway.timeline.upkeep.latestLog(DEMO_OXIMETER);
    const datagram = log && this.datagrams?.get(hex(log.bytes));
    if (!log || !datagram) return false;
    this.datagrams = undefined;
    const observations = log.entries.flatMap((entry) => resourcesOfEntry(R4, entry)).map(({ body }) => stringify(body));
    const fhirBytes = Buffer.byteLength(observations.join(''));
    const search = `patient=${DEMO_PATIENT}&_sort=-date&_count=2`;
    console.log(`
The oximeter sent ${observations.length} readings in ${datagram.length} bytes, with CoAP and encryption:

  ${hex(datagram)}

They became ${counted(fhirBytes)} bytes of FHIR R4, ${counted(Math.round(fhirBytes / datagram.length))} times as many. The first:

  ${observations[0]}

Ask for its newest readings:

  ${this.curl} '${this.gateway.httpUrl}/fhir/r4/Observation?${search}'

Or watch the ward: ${this.gateway.httpUrl}/#token=${this.token}`);
    return true;
  }

  private showAlert({ source, alert, priority, cause, threshold }: AlertEvent): void {
    const setting = source.capabilities.settings[alert.disableWith ?? -1];
    const why = cause ? `: ${cause.value} is ${alert.limit?.direction} ${threshold}` : '';
    console.log(`\nAlert from ${source.id}, ${priority} priority, ${alert.key}${why}.`);
    if (!setting) return;
    const url = `${this.gateway.httpUrl}/fhir/workflow/DeviceSetting/${settingId(source.id, setting.key)}`;
    const body = `-H 'Content-Type: application/json' -d '{"valueCode":"audio-paused"}'`;
    console.log(`Silence it:\n\n  ${this.curl} -X PUT ${body} ${url}`);
  }

  async run(stop: AbortSignal): Promise<void> {
    const { entries } = this.gateway.timeline;
    const shown = new Map<string, AlertEvent>();
    let reported = false;
    for (; !stop.aborted; await sleep(LOOK_EVERY_MS)) {
      reported ||= await this.showReport();
      // The history that each device starts with has alerts of its own, long over.
      if (!reported || this.boardTime < Date.now() - CAUGHT_UP_MS) continue;
      const active = await entries.activeAlerts([DEMO_OXIMETER]);
      for (const event of active) {
        const before = shown.get(event.episode);
        if (!before) this.showAlert(event);
        else if (before.inactivation !== event.inactivation)
          console.log(`${event.source.id} confirms: ${event.inactivation}.`);
        shown.set(event.episode, event);
      }
      for (const [episode, { source, alert }] of shown) {
        if (!active.some((event) => event.episode === episode) && shown.delete(episode)) {
          console.log(`${alert.key} on ${source.id} has ended.`);
        }
      }
    }
  }
}
