// A bench against the real gateway logic.
import { expect, onTestFinished } from 'vitest';
import { timelineOver } from '../../../host/gateway/open-timeline.js';
import { createEndpoint } from '../../../host/link/endpoint.js';
import type { Entry } from '../../../host/model/timeline.js';
import * as images from '../../../host/store/images.js';
import { openDatabase } from '../../../host/store/open.js';
import { sha256 } from '../../../host/wire/mcuboot.js';
import { Bench, T0 } from './bench.js';
import type { TestBoard } from './test-board.js';

export const OPERATOR = { via: 'local', name: 'operator' } as const;
export const ID = 'ox-1';

/** `ox-1`, switched on and introduced. */
export async function wear(board: TestBoard, settings: Partial<Bench> = {}, data = ':memory:') {
  let bench: Bench | undefined = undefined;
  const now = () => bench?.time ?? T0;
  const database = await openDatabase(data, { now });
  const timeline = timelineOver(database, now);
  onTestFinished(() => timeline.close());
  const endpoint = createEndpoint({ intake: timeline.intake, now });
  const [key] = await timeline.registry.provision([{ id: ID, patient: 'Patient/A' }]);
  const worn = Object.assign(
    (bench = new Bench(board, key!, (datagram) => endpoint.receive(datagram, 'peer'))),
    settings,
    {
      timeline,
      endpoint,
      deviceKey: key!,
      status: async () => (await timeline.updates.list({ limit: 1 }))[0]!,
      trail: async () => (await timeline.audit.list({ limit: 100 })).filter(({ activity }) => activity === 'update'),

      /** Past the gateway's own checks, as one that had been taken over would. The device hears of it at once. */
      async offer(file: Buffer, version = '1.1.0'): Promise<string> {
        const hash = sha256(file).toString('hex');
        const image = { id: hash.slice(0, 8), sha256: hash, bytes: file.length, version };
        await database.transaction((sql) => images.add(sql, image, file));
        await timeline.updates.offer(image.id, [ID], OPERATOR);
        await worn.run(1000);
        await worn.call('flush');
        return image.id;
      },

      /** Until the gateway has heard it. */
      async untilOffer(state: string): Promise<void> {
        await worn.until(async () => (await worn.status()).offer?.state === state);
      },

      async expectEveryReadingOnce(toleranceMs = 0): Promise<void> {
        await worn.drain();
        const served: Entry[] = [];
        for await (const entries of timeline.entries.scan({})) served.push(...entries);
        expect(served.filter(({ kind }) => kind === 'gap')).toEqual([]);
        const readings = served
          .flatMap((entry) => (entry.kind === 'reading' && entry.metric.key === 'spo2' ? [entry] : []))
          .sort((a, b) => a.when.at - b.when.at);
        expect(readings.length).toBe(worn.recorded.length);
        const wrong = readings.filter(({ when, patient, value }, at) => {
          const truth = worn.recorded[at]!;
          const isRight = patient === 'Patient/A' && JSON.stringify(value).includes(`"${truth.value}"`);
          return !isRight || !(Math.abs(when.at - truth.time) <= toleranceMs);
        });
        expect(wrong.slice(0, 2).map(({ id, when, patient, value }) => ({ id, when, patient, value }))).toEqual([]);
      },
    },
  );
  await worn.powerOn();
  await worn.run(3000);
  return worn;
}
