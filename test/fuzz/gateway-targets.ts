// Each throws unless its input is either taken, and then readable in every form, or refused with a plain error.
import { resourcesOfEntry } from '../../host/fhir/base.js';
import { stringify } from '../../host/fhir/json.js';
import { R4 } from '../../host/fhir/r4/index.js';
import { createEndpoint } from '../../host/link/endpoint.js';
import { FhirwickError } from '../../host/model/errors.js';
import { measureUplink } from '../../host/simulator/measure.js';
import { syntheticSignal } from '../../host/simulator/synthetic.js';
import { openTimeline } from '../../host/gateway/open-timeline.js';
import { decodeCapabilities, encodeCapabilities } from '../../host/wire/capabilities.js';
import { frameReader } from '../../host/wire/slipmux.js';
import { START, type Firmware } from '../support/rig.js';
import { admissionsTarget } from './admissions-target.js';

export interface Target {
  run(input: Buffer): unknown;
  /** Valid inputs to start from. */
  seeds: Buffer[];
}

async function realTraffic({ capabilities, mtu }: Firmware) {
  // The first value of each metric is far enough off to raise its alerts.
  const signal = [...syntheticSignal(capabilities, { start: START, end: START + 12_000 })].map((event) =>
    'column' in event && event.column === 0 ? { ...event, value: 700 } : event,
  );
  return measureUplink(capabilities, signal, { start: START, mtu });
}

export async function recordsTarget(firmware: Firmware): Promise<Target> {
  const { introduction, datagrams } = await realTraffic(firmware);
  const payloadOf = ({ records }: (typeof datagrams)[number]) => Buffer.concat(records.map(({ bytes }) => bytes));
  let timeline = await openTimeline(':memory:', { now: () => START });
  let devices = 0;
  return {
    seeds: [...introduction, ...datagrams].map(payloadOf),
    async run(input) {
      if (++devices % 500 === 0) {
        await timeline.close();
        timeline = await openTimeline(':memory:', { now: () => START });
      }
      const id = `fuzzed-${devices}`;
      const [{ keyId }] = (await timeline.registry.provision([{ id, patient: 'Patient/1' }])) as any;
      const post = (payload: Buffer, sequenceNumber: number) =>
        timeline.intake.accept({ keyId, idContext: Buffer.alloc(16), sequenceNumber, payload });
      await post(Buffer.concat(introduction.map(payloadOf)), 0);
      if ((await post(input, 1)).outcome !== 'committed') throw new Error('A bad record blocks the queue.');
      for await (const entries of timeline.entries.scan({ devices: [id] })) {
        for (const entry of entries) resourcesOfEntry(R4, entry).forEach(({ body }) => JSON.parse(stringify(body)));
      }
      await Promise.all([
        timeline.settings.list(id),
        timeline.entries.activeAlerts([id]),
        timeline.registry.device(id),
      ]);
    },
  };
}

export async function datagramsTarget(firmware: Firmware): Promise<Target> {
  const { introduction } = await realTraffic(firmware);
  const timeline = await openTimeline(':memory:');
  await timeline.registry.provision([{ id: 'stranger' }]);
  let outcome = '';
  const endpoint = createEndpoint({ intake: timeline.intake, observe: (event) => (outcome = event.outcome) });
  return {
    seeds: introduction.map(({ bytes }) => Buffer.from(bytes)),
    async run(input) {
      frameReader()(input);
      const reply = await endpoint.receive(input, 'peer');
      if (outcome === 'failed' || outcome === 'committed') throw new Error(`A datagram with no key was ${outcome}.`);
      if (reply && reply.length > 3 * input.length) throw new Error('The reply is more than three times the request.');
    },
  };
}

export async function capabilitiesTarget({ capabilities }: Firmware): Promise<Target> {
  return {
    seeds: [Buffer.from(encodeCapabilities(capabilities))],
    run(input) {
      let decoded;
      try {
        decoded = decodeCapabilities(input);
      } catch (error) {
        if (error instanceof FhirwickError) return;
        throw error;
      }
      decodeCapabilities(encodeCapabilities(decoded));
    },
  };
}

export const GATEWAY_TARGETS = {
  records: recordsTarget,
  datagrams: datagramsTarget,
  capabilities: capabilitiesTarget,
  admissions: admissionsTarget,
};
