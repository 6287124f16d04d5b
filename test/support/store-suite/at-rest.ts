// What a store keeps of secrets and of an erased patient. `bytesOf` gives everything that a thief of the store would have.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openTimeline, type TimelineOptions } from '../../../host/gateway/open-timeline.js';
import type { DeviceKey } from '../../../host/model/access.js';
import { backUp } from '../../../host/store/backup.js';
import { openDatabase } from '../../../host/store/open.js';
import { secretsKeyFrom } from '../../../host/store/secret-envelope.js';
import { tempFolder } from '../scratch.js';
import { openBench, ramp, type NewStore } from './bench.js';

export function secretsSuite(newStore: NewStore, bytesOf: (data: string) => Promise<Buffer>): void {
  const [first, second] = [1, 2].map(() => secretsKeyFrom(randomBytes(32)));

  async function serve(data: string, options: TimelineOptions = {}) {
    const timeline = await openTimeline(data, { gateway: true, ...options });
    onTestFinished(() => timeline.close());
    return timeline;
  }
  async function inTheClear(data: string, keys: DeviceKey[]): Promise<number> {
    const bytes = await bytesOf(data);
    return keys.filter(({ secret }) => bytes.includes(Buffer.from(secret))).length;
  }

  describe('a secrets key', () => {
    it('encrypts the secrets that are there and those made later without it, and leaves none in the files', async () => {
      const bench = await openBench(newStore);
      const ox = await bench.device();
      const keys = [ox.key, ...(await bench.registry.provision(ramp(300).map((at) => ({ id: `d${at}` }))))];
      expect(await inTheClear(bench.data, keys)).toBe(301);

      ox.timeline = await serve(bench.data, { secretsKey: first, now: () => bench.clock.now });
      keys.push(...(await bench.registry.provision([{ id: 'later' }])), await bench.registry.rekey('d7'));
      expect(await inTheClear(bench.data, keys)).toBe(0);
      for (const { keyId, secret } of [keys[0]!, ...keys.slice(-3)]) {
        expect((await ox.timeline.intake.keyRing(keyId))?.secret).toEqual(Uint8Array.from(secret));
      }
      await ox.post(ox.record(0, 0, 97));
      expect(await bench.entries.count({})).toBe(1);

      const stolen = join(tempFolder(), 'backup');
      await backUp(bench.data, stolen);
      await expect(serve(stolen)).rejects.toThrow('Give its key with --secrets-key');
      await expect(serve(stolen, { secretsKey: second })).rejects.toThrow('--secrets-key is not the key');
      expect(await (await serve(stolen, { secretsKey: first })).intake.keyRing(ox.key.keyId)).toBeDefined();
    });

    it('can be changed, after which the old one reads nothing', async () => {
      const data = await newStore();
      const before = await serve(data, { secretsKey: first });
      const [key] = await before.registry.provision([{ id: 'ox' }]);
      await before.close();
      await expect(serve(data, { secretsKey: second, oldSecretsKey: second })).rejects.toThrow('Neither');
      for (let starts = 0; starts < 2; starts++) {
        const after = await serve(data, { secretsKey: second, oldSecretsKey: first });
        expect((await after.intake.keyRing(key!.keyId))?.secret).toEqual(Uint8Array.from(key!.secret));
        await after.close();
      }
      await expect(serve(data, { secretsKey: first })).rejects.toThrow('is not the key');
      const stillRunning = await serve(data, { secretsKey: first, gateway: false });
      await expect(stillRunning.intake.keyRing(key!.keyId)).rejects.toThrow('has been changed');
    });

    it("refuses one device's envelope in another's row", async () => {
      const data = await newStore();
      const timeline = await serve(data, { secretsKey: first });
      const [, other] = await timeline.registry.provision([{ id: 'a' }, { id: 'b' }]);
      const database = await openDatabase(data);
      await database.run('UPDATE keys SET secret = (SELECT secret FROM keys WHERE number = 1) WHERE number = 2');
      await database.close();
      await expect(timeline.intake.keyRing(other!.keyId)).rejects.toThrow('cannot be decrypted');
    });

    it('is replaced without the old one once every device is revoked', async () => {
      const data = await newStore();
      const before = await serve(data, { secretsKey: first });
      await before.registry.provision([{ id: 'ox' }]);
      await before.registry.revoke('ox');
      await before.close();
      const after = await serve(data, { secretsKey: second });
      expect(await after.intake.keyRing((await after.registry.rekey('ox')).keyId)).toBeDefined();
    });
  });

  it('wipes a revoked secret from the files', async () => {
    const bench = await openBench(newStore);
    const keys = await bench.registry.provision(ramp(300).map((at) => ({ id: `d${at}` })));
    const revoked = keys.filter((_, at) => at % 30 === 0);
    for (const { deviceId } of revoked) await bench.registry.revoke(deviceId);
    expect([await inTheClear(bench.data, revoked), await inTheClear(bench.data, keys)]).toEqual([0, 290]);
  });
}
